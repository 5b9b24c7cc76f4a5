"""Federates on a real rtig, for tests written as scenarios."""

import asyncio
import contextlib
from pathlib import Path

import federate_sdk as hla
from pytest_tickgate.federation import AsyncFederation
from tests.support.commands import PATIENCE

FOM = Path(__file__).with_name("test.fed")


async def in_both_modes(scenario):
    """Run `scenario(rtia)` for the two modes at once, so that they wait out a time-out together."""
    async with asyncio.TaskGroup() as group:
        for mode in ("inline", "sidecar"):
            group.create_task(scenario(mode), name=mode)


def brief(callback):
    """A callback in the notation of the scenarios: "x@5", "grant 5"."""
    at = "" if getattr(callback, "time", None) is None else f"@{callback.time:g}"
    match callback:
        case hla.TimeAdvanceGrant(time):
            return f"grant {time:g}"
        case hla.ReceiveInteraction(values=values):
            return values.get("v", b"").decode() + at
        case hla.ReflectAttributeValues(instance, values):
            return f"{instance}({','.join(f'{k}={v.decode()}' for k, v in values.items())}){at}"
        case hla.DiscoverObjectInstance(instance, object_class):
            return f"discover {instance}:{object_class}"
        case hla.RemoveObjectInstance(instance):
            return f"remove {instance}{at}"
        case hla.RequestRetraction(handle):
            return f"retract {handle.sender}@{handle.time:g}"
        case hla.FederateLost(name):
            return f"lost {name}"
        case hla.TimeRegulationEnabled(time):
            return f"regulating {time:g}"
        case hla.TimeConstrainedEnabled(time):
            return f"constrained {time:g}"
    return callback


class Federate:
    """An ambassador, with ways to look at what it has received."""

    def __init__(self, rti, federation):
        self.rti, self._federation = rti, federation

    def __getattr__(self, service):
        return getattr(self.rti, service)

    async def send(self, name, time=None, cls="X"):
        return await self.rti.send_interaction(cls, {"v": name.encode()}, time=time)

    async def callbacks(self):
        """All that the federation's calls so far have caused; an empty list proves that none is."""
        return await self._federation.callbacks(self.rti)

    async def got(self):
        return [brief(callback) for callback in await self.callbacks()]

    async def until(self, kind=hla.TimeAdvanceGrant):
        found = []
        async with asyncio.timeout(PATIENCE):
            while not any(isinstance(callback, kind) for callback in found):
                found += await self.rti.tick()
        return found


class Federation(AsyncFederation):
    """The plugin's federation, with the object model and the notation of the scenarios."""

    def __init__(self, address, rtia, **access):
        super().__init__(address, rtia, **access)
        self.fom = FOM
        self.stack = self._stack = contextlib.AsyncExitStack()

    async def connect(self):
        return Federate(await super().connect(), self)

    async def join(self, name, lookahead=None, constrained=False, hears=("X", "Chat")):
        """A federate that publishes every interaction, with its time services already enabled."""
        federate = await self.connect()
        with contextlib.suppress(hla.errors.FederationExecutionAlreadyExists):
            await federate.create_federation_execution(self.name, self.fom, time=self.time)
        await federate.join_federation_execution(name, self.name)
        if self.fom == FOM:
            for cls in ("X", "X.Sub", "Chat", "Noise"):
                await federate.publish_interaction_class(cls)
            for cls in hears:
                await federate.subscribe_interaction_class(cls)
        if lookahead is not None:
            await federate.enable_time_regulation(lookahead)
            await federate.until(hla.TimeRegulationEnabled)
        if constrained:
            await federate.enable_time_constrained()
            await federate.until(hla.TimeConstrainedEnabled)
        return federate

    async def both(self, lookahead, names="AB"):
        return [await self.join(name, lookahead, constrained=True) for name in names]

    async def settle(self):
        await self._settle()
