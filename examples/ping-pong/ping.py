"""Serves, and returns each ball one second later. Driven by events (NER), with tick()."""

import asyncio
from contextlib import suppress

import federate_sdk as hla


async def main(end: float = 10) -> None:
    async with hla.connect() as rti:
        with suppress(hla.errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution("ping-pong", "ping-pong.fed")
        await rti.join_federation_execution("ping", "ping-pong")
        await rti.publish_interaction_class("Ball")
        await rti.subscribe_interaction_class("Ball")
        await rti.enable_time_regulation(1)
        await rti.enable_time_constrained()
        await rti.wait_for_federates(["ping", "pong"])
        now, hits = 0.0, 0
        while now < end:
            await rti.send_interaction("Ball", {"hits": b"%d" % (hits + 1)}, time=now + 1)
            await rti.next_event_request(end)
            asked_at = now
            while now == asked_at:
                for callback in await rti.tick():
                    match callback:
                        case hla.ReceiveInteraction(values=ball, time=time):
                            hits = int(ball["hits"])
                            print(f"ping gets ball {hits} at {time}")
                        case hla.TimeAdvanceGrant(time):
                            now = time


asyncio.run(main())
