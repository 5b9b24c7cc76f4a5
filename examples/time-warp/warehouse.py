"""Optimistic: it makes goods and reports its stock without waiting for the orders."""

import asyncio
import sys
from contextlib import suppress
from dataclasses import dataclass

from common import END, FEDERATES, FEDERATION, FOM, save

import federate_sdk as hla
from federate_sdk.timewarp import Event, TimeWarp


@dataclass
class Warehouse:
    stock: int = 0


def handle(warehouse: Warehouse, event: Event) -> None:
    if isinstance(event.payload, hla.ReceiveInteraction):
        warehouse.stock -= int(event.payload.values["amount"])
    else:
        warehouse.stock += 3
        event.send_interaction("Stock", {"amount": b"%d" % warehouse.stock}, event.time + 1)
        event.schedule(event.time + 2, "make")
    event.output((event.time, warehouse.stock))


async def main(window: float) -> None:
    async with hla.connect() as rti:
        with suppress(hla.errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution(FEDERATION, FOM)
        await rti.join_federation_execution("warehouse", FEDERATION)
        await rti.publish_interaction_class("Stock")
        await rti.subscribe_interaction_class("Order")
        await rti.enable_time_regulation(0.5)  # below the delay of 1, so reports can be retracted
        await rti.enable_time_constrained()
        await rti.wait_for_federates(FEDERATES)
        warp = TimeWarp(rti, Warehouse(), handle, window=window)
        warp.schedule(0.5, "make")
        save("stock.csv", await warp.run(until=END))
    print(f"{warp.rollbacks} rollbacks undid {warp.undone} events and {warp.retractions} reports")


asyncio.run(main(float(sys.argv[1]) if len(sys.argv) > 1 else 20))
