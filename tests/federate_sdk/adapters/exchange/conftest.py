import itertools

import pytest

import federate_sdk
from federate_sdk.checks.file_check import FileCheck
from tests.federate_sdk.adapters.exchange import simulators
from tests.federate_sdk.adapters.exchange.fmus import Fmus
from tests.support.runs import toml


@pytest.fixture(scope="session")
def fmus(tmp_path_factory):
    return Fmus(tmp_path_factory.mktemp("fmus"))


class Rig:
    """Writes, checks and runs files that have `[connections]`. Its FMUs share the process."""

    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()
        self.head = {"name": "rig", "stop_time": 3, "step": 1}
        self.changes = []

    @staticmethod
    def stepper(name="Affine", **params):
        return {"stepper": f"{simulators.__name__}:{name}", "params": params}

    @staticmethod
    def simpy(name, **params):
        return {"simpy": f"{simulators.__name__}:{name}", "params": params}

    def file(self, connections, **federates):
        tables = {n: {"isolate": False} | t if "fmu" in t else t for n, t in federates.items()}
        parts = {"federation": self.head, "federates": tables, "changes": self.changes}
        parts |= {} if connections is None else {"connections": connections}
        path = self.folder / f"rig{next(self._numbers)}.toml"
        path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in parts.items()))
        return path

    def run(self, connections, **federates):
        return federate_sdk.run(self.file(connections, **federates), centralized=True)

    def check(self, connections, **federates):
        (check := FileCheck()).check(self.file(connections, **federates))
        return check

    def findings(self, connections, **federates):
        return "\n".join(map(str, self.check(connections, **federates).findings))


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)
