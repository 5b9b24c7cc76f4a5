"""The order in which actors fire within one microstep."""

import graphlib

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor


def by_depth(actors: list[Actor]) -> list[Actor]:
    """Sort so that each actor follows all that feed it without delay. Others are ignored."""
    index = {id(actor): number for number, actor in enumerate(actors)}
    feeders = {
        index[id(actor)]: [
            index[id(source._actor)]
            for port in actor._inputs
            if not port._delayed
            for source in port._sources
            if not source.delay and id(source._actor) in index
        ]
        for actor in actors
    }
    try:
        return [actors[number] for number in graphlib.TopologicalSorter(feeders).static_order()]
    except graphlib.CycleError as error:
        loop = [actors[number] for number in error.args[1]]
        several = len({actor._model for actor in loop}) > 1
        path = " -> ".join(f"{a._model.name}.{a.name}" if several else a.name for a in loop)
        raise ModelError(
            f"The loop {path} has no delay, so none of its actors can fire first. Put a "
            "TimeDelay or a MicrostepDelay in it."
        ) from None
