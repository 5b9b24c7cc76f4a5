"""Federates on a real rtig, for tests written as scenarios."""

import asyncio
import contextlib
import itertools
from pathlib import Path

import federate_sdk as hla
from tests.support.commands import PATIENCE

FOM = Path(__file__).with_name("test.fed")

_names = itertools.count()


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
        await self._federation.settle()
        found = []
        while ready := await self.rti.tick(0):
            found += ready
        return found

    async def got(self):
        return [brief(callback) for callback in await self.callbacks()]

    async def until(self, kind=hla.TimeAdvanceGrant):
        found = []
        async with asyncio.timeout(PATIENCE):
            while not any(isinstance(callback, kind) for callback in found):
                found += await self.rti.tick()
        return found


class Federation:
    def __init__(self, address, rtia, **access):
        self.address, self.rtia, self.access = address, rtia, access
        self.name = f"test {next(_names)}"
        self.fom, self.time = FOM, "float64"
        self.stack = contextlib.AsyncExitStack()
        self._federates = []

    async def connect(self):
        rti = await self.stack.enter_async_context(
            hla.connect(self.address, self.rtia, **self.access)
        )
        self._federates.append(Federate(rti, self))
        return self._federates[-1]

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

    async def __aenter__(self):
        return self

    async def __aexit__(self, *error):
        return await self.stack.__aexit__(*error)

    async def settle(self):
        # Links are FIFO. After one round trip each, the rtig has seen every call; after a second,
        # every federate has all that those calls caused.
        for federate in self._federates * 2:
            with contextlib.suppress(hla.errors.FederateNotExecutionMember):
                await federate.query_galt()
