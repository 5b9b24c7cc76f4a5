"""Warnings of units that nothing converts, for the checks and for a run in one kernel.

The adapters are imported only if a model has done so.
"""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Final

from federate_sdk.actors.hla import HlaPublisher, HlaSubscriber, arrivals_of, subject_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actor_of, sources_of, wires_of
from federate_sdk.kernel.ports import Port

if TYPE_CHECKING:
    from federate_sdk.adapters.units import Unit

_ADAPTERS: Final = "federate_sdk.adapters"

Units = tuple[tuple[str, "Unit"], ...]
"""FMUs' variables, each with its unit."""


def of_wires(actor: Actor) -> list[str]:
    """Those of the wires that end at the actor."""
    if _ADAPTERS not in sys.modules:
        return []
    from federate_sdk.adapters.exchange.converting import Converting

    return actor.warnings if isinstance(actor, Converting) else []


def units_at(endpoint: Actor) -> Units:
    """Of the variables that are wired straight to a publisher or a subscriber."""
    if _ADAPTERS not in sys.modules:
        return ()
    from federate_sdk.adapters.exchange.member import Member

    ports: list[Port] = []
    if isinstance(endpoint, HlaPublisher):
        ports += sources_of(endpoint.input)
    elif isinstance(endpoint, HlaSubscriber):
        ports += [port for port, _ in wires_of(endpoint.output)]
    return tuple(
        (name, unit)
        for port in ports
        if isinstance(member := actor_of(port), Member)
        for name, each in (*member.inputs.items(), *member.outputs.items())
        if each is port and (unit := member.quantity(name).unit)
    )


def of_attribute(
    subject: str, outputs: Iterable[tuple[str, "Unit"]], inputs: Units
) -> Iterator[str]:
    for output, unit in dict.fromkeys(outputs) if inputs else ():
        from federate_sdk.adapters.units import mismatch

        for name, own in inputs:
            if problem := mismatch(unit, own):
                yield (
                    f"{subject} goes from the FMU's output {output!r} to the input {name!r}. "
                    f"{problem} Wire the FMUs in [connections], which converts units."
                )


def of_one_kernel(actors: Iterable[Actor]) -> Iterator[str]:
    """Once the publishers are wired to their subscribers."""
    for actor in actors if _ADAPTERS in sys.modules else ():
        yield from of_wires(actor)
        if isinstance(actor, HlaSubscriber):
            publishers = map(actor_of, sources_of(arrivals_of(actor)))
            outputs = (each for publisher in publishers for each in units_at(publisher))
            yield from of_attribute(subject_of(actor).describe(), outputs, units_at(actor))
