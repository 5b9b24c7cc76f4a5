"""Resuming with a later stop time, where an actor may have ended at the old one.

`Sampler(until=model.stop_time)` takes the new value when it is restored, but it does not begin
again once it has ended. So a part notes the numbers that each actor was built with, and such a
checkpoint is refused before the run.
"""

from collections.abc import Iterable, Iterator, Mapping

from federate_sdk.checkpoints.part import Head
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.state.classes import attributes_of
from federate_sdk.state.object_graph import ports_of


def stops_of(federation: FederationSpec) -> dict[str, int]:
    if federation.cut_model:
        return {"": federation.latest_stop}
    return {name: each.stop_time for name, each in federation.federates.items()}


def as_built(actor: Actor) -> dict[str, float]:
    """Those of its own and its ports' numbers that could be a time. Call it before it begins."""
    owners = {"": actor, **{f"{name}.": port for name, port in ports_of(actor).items()}}
    return {
        prefix + name: value
        for prefix, owner in owners.items()
        for name, value in attributes_of(owner).items()
        if (isinstance(value, float) or type(value) is int) and 0 <= value < 1e300
    }


def passed_ends(
    federation: FederationSpec, heads: Iterable[Head], actors: Mapping[str, Actor]
) -> Iterator[str]:
    """Each `ACTOR.NAME` that the checkpoint had reached, and that the new stop time puts later."""
    for head in heads:
        if head.stops != stops_of(federation):
            seconds = federation.resolution.seconds(head.time)
            for key in sorted(head.built.keys() & actors.keys()):
                for name, now in as_built(actors[key]).items():
                    if head.built[key].get(name, now) <= seconds < now:
                        yield f"{key}.{name}"
