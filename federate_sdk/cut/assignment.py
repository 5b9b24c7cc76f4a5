"""Which federate takes which actor."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from federate_sdk.actors.hla import HlaActor
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import actors_of, composites_of
from federate_sdk.kernel.model import Model
from rti_protocol.names import listing, suggest


def assign(
    model: Model,
    patterns: Mapping[str, Sequence[str]],
    companions: Mapping[str, str] = {},
    homes: Mapping[str, str] = {},
) -> dict[str, str]:
    """Map each actor's name to the first federate that has a pattern for it.

    An actor among the `companions` goes wherever the one goes that is named there. `homes` has the
    federates of those actors that need no pattern.
    """
    assignment = dict(homes)
    problems = [
        f"The actor {name!r} talks to the RTI, and a cut model needs no such actor. Use a wire."
        for name, actor in actors_of(model).items()
        if isinstance(actor, HlaActor)
    ]
    for federate, own in patterns.items():
        for pattern in own:
            names = [name for name in actors_of(model) if _matches(name, pattern)]
            if not names:
                known = [*actors_of(model), *sorted(composites_of(model))]
                problems.append(
                    f"federates.{federate}.actors: {pattern!r} matches no actor. "
                    f"{suggest(pattern, known)}"
                )
            assignment = dict.fromkeys(names, federate) | assignment
    for name, other in companions.items():
        assignment[name] = assignment.get(other, next(iter(patterns)))
    if unassigned := [name for name in actors_of(model) if name not in assignment]:
        problems.append(
            f"No federate takes {listing(unassigned)}. Add them to a federate's `actors`, or give "
            'the last federate "*".'
        )
    if problems:
        raise ModelError("\n".join(problems))
    return assignment


def _matches(name: str, pattern: str) -> bool:
    """What matches a composite takes all that is inside it."""
    parts = name.split(".")
    outer = (".".join(parts[:depth]) for depth in range(1, len(parts) + 1))
    return any(each == pattern or fnmatchcase(each, pattern) for each in outer)
