"""Looks for a ball every second, and returns it one second later. Driven by steps (TAR)."""

import asyncio
from contextlib import suppress

import federate_sdk as hla


async def main(end: float = 10) -> None:
    async with hla.connect() as rti:
        with suppress(hla.errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution("ping-pong", "ping-pong.fed")
        await rti.join_federation_execution("pong", "ping-pong")
        await rti.publish_interaction_class("Ball")
        await rti.subscribe_interaction_class("Ball")
        await rti.enable_time_constrained()
        await rti.enable_time_regulation(1)
        # Each player registers itself when it is ready, and starts when it discovers the other.
        await rti.publish_object_class_attributes("Player", ["ready"])
        await rti.register_object_instance("Player", "pong")
        await rti.subscribe_object_class_attributes("Player", ["ready"])
        while True:
            for callback in await rti.tick():
                match callback:
                    case hla.DiscoverObjectInstance():
                        await rti.time_advance_request(1)
                    case hla.ReceiveInteraction(values={"hits": hits}, time=float(time)):
                        print(f"pong gets ball {int(hits)} at {time}")
                        await rti.send_interaction(
                            "Ball", {"hits": b"%d" % (int(hits) + 1)}, time=time + 1
                        )
                    case hla.TimeAdvanceGrant(time) if time < end:
                        await rti.time_advance_request(time + 1)
                    case hla.TimeAdvanceGrant():
                        return


asyncio.run(main())
