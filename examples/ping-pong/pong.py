"""Looks for a ball every second, and returns it a second later. Driven by steps (TAR)."""

import asyncio
from contextlib import suppress

import federate_sdk as hla


async def main(end: int = 10) -> None:
    async with hla.connect() as rti:
        with suppress(hla.errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution("ping-pong", "ping-pong.fed")
        await rti.join_federation_execution("pong", "ping-pong")
        await rti.publish_interaction_class("Ball")
        await rti.subscribe_interaction_class("Ball")
        await rti.enable_time_regulation(1)
        await rti.enable_time_constrained()
        await rti.wait_for_federates(["ping", "pong"])
        for second in range(1, end + 1):
            now, callbacks = await rti.advance(second)
            for ball in callbacks:
                if isinstance(ball, hla.ReceiveInteraction):
                    hits = int(ball.values["hits"])
                    print(f"pong gets ball {hits} at {now}")
                    await rti.send_interaction("Ball", {"hits": b"%d" % (hits + 1)}, time=now + 1)


asyncio.run(main())
