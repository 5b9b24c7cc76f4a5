"""One federate of the lockstep ring, through the public API alone.

Each step sends one 8-byte update to the next federate and requests the next time, with a
lookahead of 1. It checks that the neighbour's update came, with the right value, before the grant.
"""

import contextlib
import struct
import sys
from time import perf_counter

from federate_sdk import (
    Ambassador,
    DiscoverObjectInstance,
    ReflectAttributeValues,
    TimeAdvanceGrant,
    connect,
    errors,
)
from rti_protocol import eventloop

WARM_UP = 200
_VALUE = struct.Struct(">d")


async def _join(rti: Ambassador, fom: str, index: int, size: int) -> None:
    with contextlib.suppress(errors.FederationExecutionAlreadyExists):
        await rti.create_federation_execution("ring", fom)
    await rti.join_federation_execution(f"f{index}", "ring")
    await rti.enable_time_regulation(1)
    await rti.enable_time_constrained()
    await rti.publish_object_class_attributes(f"Link{index}", ["val"])
    await rti.register_object_instance(f"Link{index}", f"link{index}")
    await rti.subscribe_object_class_attributes(f"Link{(index - 1) % size}", ["val"])
    await rti.publish_object_class_attributes("Ready", ["val"])
    await rti.subscribe_object_class_attributes("Ready", ["val"])
    await rti.register_object_instance("Ready")
    ready = 1
    while ready < size:
        found = [c for c in await rti.tick() if isinstance(c, DiscoverObjectInstance)]
        ready += sum(each.object_class == "Ready" for each in found)


async def run(address: str, rtia: str, fom: str, index: int, size: int, steps: int) -> float:
    async with connect(address, rtia) as rti:
        await _join(rti, fom, index, size)
        instance, began = f"link{index}", 0.0
        for step in range(1, WARM_UP + steps + 1):
            if step == WARM_UP + 1:
                began = perf_counter()
            time, value = float(step), _VALUE.pack(step)
            await rti.update_attribute_values(instance, {"val": value}, time=time)
            await rti.time_advance_request(time)
            callbacks = await rti.tick()
            while type(callbacks[-1]) is not TimeAdvanceGrant:
                callbacks += await rti.tick()
            update = callbacks[0]
            if type(update) is not ReflectAttributeValues or update.values["val"] != value:
                raise AssertionError(f"Step {step} brought {callbacks}.")
        return steps / (perf_counter() - began)


if __name__ == "__main__":
    address, rtia, fom, index, size, steps = sys.argv[1:]
    print(eventloop.run(run(address, rtia, fom, int(index), int(size), int(steps))))
