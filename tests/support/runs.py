"""The federates of a federation file as tasks of the test, with their time histories."""

import asyncio
import itertools
import json
from collections import defaultdict

from federate_sdk import Ambassador
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.failures import PeerLost
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.regulators.base import InstantRegulator
from federate_sdk.runtime.federate import run_federate

_names = itertools.count()


def TAR(step):
    return {"advance": "TAR", "time_step": step}


def federate(model, module="tests.federate_sdk.regulators.paper_models", **keys):
    return {"model": f"{module}:{model}", "lookahead": 0.1} | keys


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


class Run:
    def __init__(self, address, rtia, folder, monkeypatch):
        self.address, self.out = address, folder
        self.head = {"name": f"run {next(_names)}", "fom": "signal.fed", "rtia": rtia}
        self.calls = defaultdict(list)
        """For each federate, its requests with their grants: "NMR(33) 27"."""
        self.times = defaultdict(list)
        self.updates = []
        update = Ambassador.update_attribute_values
        advance, next_instant = HlaBindings.advance, InstantRegulator.advance

        async def noting_advance(bindings, request, time):
            granted = await advance(bindings, request, time)
            call = f"{request.name}({time / 1e9:g}) {granted / 1e9:g}"
            self.calls[asyncio.current_task().get_name()].append(call)
            return granted

        async def noting_firing(regulator):
            safe = await next_instant(regulator)
            self.times[asyncio.current_task().get_name()] += [key[0] / 1e9 for key in safe or ()]
            return safe

        def noting_update(rti, instance, values, *arguments):
            self.updates.append((instance, sorted(values)))
            return update(rti, instance, values, *arguments)

        monkeypatch.setattr(Ambassador, "update_attribute_values", noting_update)
        monkeypatch.setattr(HlaBindings, "advance", noting_advance)
        monkeypatch.setattr(InstantRegulator, "advance", noting_firing)

    async def __call__(self, **federates):
        file = self.out / "federation.toml"
        file.write_text(f"federation = {toml(self.head)}\nfederates = {toml(federates)}\n")
        spec = read_federation_file(file)
        victims = []

        async def take_part(name):
            try:
                await run_federate(spec, name, self.address, self.out, lambda time: None)
            except PeerLost as loss:
                # As under `federate run`, a victim must not cut the culprit's report short.
                victims.append(loss)

        async with asyncio.TaskGroup() as group:
            for name in federates:
                group.create_task(take_part(name), name=name)
        assert not victims
