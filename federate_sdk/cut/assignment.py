"""Which federate takes which actor."""

import bisect
import fnmatch
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Final

from federate_sdk.actors.hla import HlaActor
from federate_sdk.cut.dealing import deal
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import actors_of, composites_of
from federate_sdk.kernel.model import Model
from rti_protocol.names import listing, suggest

_WILDCARD: Final = re.compile(r"[*?[]")


class NameIndex:
    """Finds the actors that a pattern takes, with no look at those that begin otherwise."""

    def __init__(self, names: Iterable[str]) -> None:
        self._within = defaultdict[str, list[str]](list)
        """What matches a composite takes all that is inside it."""
        for name in names:
            for outer in itertools.accumulate(name.split("."), lambda a, b: f"{a}.{b}"):
                self._within[outer].append(name)
        self._sorted = sorted(self._within)

    def matching(self, pattern: str) -> list[str]:
        found = list(self._within.get(pattern, ()))
        if wildcard := _WILDCARD.search(pattern):
            start, matches = (
                pattern[: wildcard.start()],
                re.compile(fnmatch.translate(pattern)).match,
            )
            for place in range(bisect.bisect_left(self._sorted, start), len(self._sorted)):
                if not (outer := self._sorted[place]).startswith(start):
                    break
                found += self._within[outer] if matches(outer) else ()
        return found


def assign(
    model: Model,
    patterns: Mapping[str, Sequence[str]],
    companions: Mapping[str, str] = {},
    homes: Mapping[str, str] = {},
    tables: Mapping[str, str] = {},
) -> dict[str, str]:
    """Map each actor's name to the first federate that has a pattern for it.

    An actor among the `companions` goes wherever the one goes that is named there. `homes` has the
    federates of those actors that need no pattern. Federates that have one of the `tables` in
    common share its actors.
    """
    assignment, index = dict(homes), NameIndex(actors_of(model) if any(patterns.values()) else ())
    problems = [
        f"The actor {name!r} talks to the RTI, and a cut model needs no such actor. Use a wire."
        for name, actor in actors_of(model).items()
        if isinstance(actor, HlaActor)
    ]
    sharing = defaultdict[str, list[str]](list)
    for federate in patterns:
        sharing[tables.get(federate, federate)].append(federate)
    for table, federates in sharing.items():
        taken = set[str]()
        for pattern in patterns[federates[0]]:
            if not (names := index.matching(pattern)):
                known = [*actors_of(model), *sorted(composites_of(model))]
                problems.append(
                    f"federates.{table}.actors: {pattern!r} matches no actor. "
                    f"{suggest(pattern, known)}"
                )
            taken.update(name for name in names if name not in assignment)
        shares = [sorted(taken)]
        if len(federates) > 1:
            own = (name for name in actors_of(model) if name in taken and name not in companions)
            shares = deal(model, dict.fromkeys(own), len(federates))
        for federate, share in zip(federates, shares, strict=True):
            assignment |= dict.fromkeys(share, federate)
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
