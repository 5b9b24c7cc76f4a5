"""Federations of a few actors, which a test describes in place."""

import csv
import json
from dataclasses import replace

from federate_sdk.actors import Recorder
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.ports import Output
from tests.support.models import Script
from tests.support.runs import toml

_SCENES = {}


class Role:
    """One federate: an actor, the events for its inputs, and the keys of its table."""

    def __init__(self, *actors, keys=(), records=("output",), **events):
        self.actors, self.keys, self.records, self.events = actors, dict(keys), records, events


def build(model, scene):
    role = _SCENES[scene][model.name]
    actors = [model.add(f"actor{n}", make()) for n, make in enumerate(role.actors)]
    for port, events in role.events.items():
        model.connect(model.add(f"{port}s", Script(*events)).output, getattr(actors[0], port))
    for number, actor in enumerate(actors):
        for port in role.records:
            if isinstance(output := getattr(actor, port, None), Output):
                model.connect(output, model.add(f"{port}{number or ''}", Recorder()).input)


def scene(folder, head=(), programs=(), **roles):
    _SCENES[str(folder)] = roles
    model = {"model": f"{__name__}:build", "params": {"scene": str(folder)}, "lookahead": 0.5}
    federates = {name: model | role.keys for name, role in roles.items()}
    federates |= {name: {"outside": True} for name in programs}
    head = {"name": "scene", "stop_time": 10, "resolution": 0.25} | dict(head)
    (file := folder / "scene.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(federates)}\n"
    )
    return replace(read_federation_file(file), has_own_rtig=True)


def rows(out, federate, recorder="output"):
    _, *lines = csv.reader((out / federate / f"{recorder}.csv").read_text().splitlines())
    return [(float(time), json.loads(value)) for time, _, value in lines]
