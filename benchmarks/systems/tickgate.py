"""The workloads on Tickgate, through the public API alone."""

import asyncio
import contextlib
import tempfile
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, Final

from benchmarks.workloads import SPARSE_LOOKAHEAD, Federate, Role, WrongDelivery
from federate_sdk import (
    Ambassador,
    Callback,
    DiscoverObjectInstance,
    ReflectAttributeValues,
    TimeAdvanceGrant,
    connect,
    errors,
)

_REGISTRATIONS_AT_ONCE: Final = 500


def values_in(callbacks: list[Callback]) -> list[bytes]:
    return [each.values["val"] for each in callbacks if type(each) is ReflectAttributeValues]


class _Member:
    def __init__(self, rti: Ambassador, role: Role) -> None:
        self.rti, self.role, self.instance = rti, role, f"link{role.index}"


class _Stepped(_Member):
    async def run(self, first: int, last: int) -> None:
        rti, role = self.rti, self.role
        for step in range(first, last + 1):
            if role.pauses and (pause := role.pauses[step % len(role.pauses)]):
                time.sleep(pause)
            if role.sends:
                stamp = float(step + role.lookahead - 1)
                for value in role.values(step):
                    await rti.update_attribute_values(self.instance, {"val": value}, time=stamp)
            await rti.time_advance_request(float(step))
            callbacks = await rti.tick()
            while type(grant := callbacks[-1]) is not TimeAdvanceGrant:
                callbacks += await rti.tick()
            role.check_grant(grant.time, step)
            role.check(step, values_in(callbacks))


class _Sparse(_Member):
    async def run(self, first: int, last: int) -> None:
        role, end = self.role, last + 0.5
        if role.index == 0:
            await self._pass_on(first)
        for step in role.turns(first, last):
            role.check(step, await self._wait(end, step))
            if step < last:
                await self._pass_on(step + 1)
        role.check(0, await self._wait(end, end))

    async def _pass_on(self, step: int) -> None:
        (value,) = self.role.values(step)
        await self.rti.update_attribute_values(self.instance, {"val": value}, time=float(step))

    async def _wait(self, end: float, expected: float) -> list[bytes]:
        await self.rti.next_event_request(end)
        callbacks = await self.rti.tick()
        while type(grant := callbacks[-1]) is not TimeAdvanceGrant:
            callbacks += await self.rti.tick()
        self.role.check_grant(grant.time, expected)
        return values_in(callbacks)


class _Ping(_Member):
    async def run(self, first: int, last: int) -> None:
        rti, role = self.rti, self.role
        for step in range(first, last + 1):
            (value,) = role.values(step)
            if role.index == 0:
                await rti.update_attribute_values(self.instance, {"val": value})
            while not (received := values_in(await rti.tick())):
                pass
            role.check(step, received)
            if role.index == 1:
                await rti.update_attribute_values(self.instance, {"val": value})


class _Instances(_Member):
    """A step is one instance, which the sender registers and the subscriber discovers."""

    async def run(self, first: int, last: int) -> None:
        names = [f"thing{step}" for step in range(first, last + 1)]
        if self.role.sends:
            register = self.rti.register_object_instance
            for start in range(0, len(names), _REGISTRATIONS_AT_ONCE):
                batch = names[start : start + _REGISTRATIONS_AT_ONCE]
                await asyncio.gather(*(register(f"Link{self.role.index}", n) for n in batch))
            return
        found: list[str] = []
        while len(found) < len(names):
            found += [
                each.instance
                for each in await self.rti.tick()
                if type(each) is DiscoverObjectInstance and each.instance.startswith("thing")
            ]
        if found != names:
            raise WrongDelivery(f"The discoveries were {found!s:.60}, and not {names!s:.60}.")


def object_model(federates: int) -> str:
    classes = (f"(class Link{n} (attribute val reliable timestamp))" for n in range(federates))
    return f"(FED (objects {''.join(classes)}))"


async def _create(rti: Ambassador, federation: str, role: Role, options: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (fom := Path(folder, "links.fed")).write_text(object_model(role.federates))
        await rti.create_federation_execution(federation, str(fom), **options)


async def declare(rti: Ambassador, role: Role, federation: str, creation: dict[str, Any]) -> None:
    """Join, declare what the role needs, and wait for the others."""
    if role.index == 0:
        await _create(rti, federation, role, creation)
    while True:
        with contextlib.suppress(errors.FederationExecutionDoesNotExist):
            await rti.join_federation_execution(f"f{role.index}", federation)
            break
        await asyncio.sleep(0.05)
    if role.kind != "ping":
        lookahead = SPARSE_LOOKAHEAD if role.kind == "sparse" else role.lookahead
        await rti.enable_time_regulation(lookahead)
        await rti.enable_time_constrained()
    if role.sends:
        await rti.publish_object_class_attributes(f"Link{role.index}", ["val"])
        await rti.register_object_instance(f"Link{role.index}", f"link{role.index}")
    if role.source is not None:
        await rti.subscribe_object_class_attributes(f"Link{role.source}", ["val"])
    await rti.wait_for_federates([f"f{index}" for index in range(role.federates)])


@contextlib.asynccontextmanager
async def join(
    role: Role,
    address: str,
    rtia: str = "inline",
    federation: str = "bench",
    instances: bool = False,
    **creation: Any,
) -> AsyncIterator[Federate]:
    async with connect(address, rtia, timeout=60) as rti:
        await declare(rti, role, federation, creation)
        kinds = {"stepped": _Stepped, "sparse": _Sparse, "ping": _Ping}
        member: Any = _Instances if instances else kinds[role.kind]
        yield member(rti, role)
