"""The ways of running a federation that must give the same result."""

import dataclasses
import enum
import glob
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.hash_seed import seed_variable
from rti_protocol.names import counted

# Each other seed has an even chance of turning a set of two names round.
_OTHER_HASH_SEEDS: Final = 5
_UNLIMITED_ROUNDS: Final = 10**9


class Change(enum.Enum):
    """What sets a way apart from the file's own, besides its hash seed."""

    NOTHING = enum.auto()
    TIMING = enum.auto()
    WHOLE = enum.auto()
    CUT = enum.auto()


@dataclass(frozen=True)
class Way:
    """One way to run the federation."""

    title: str
    federation: FederationSpec
    hash_seed: int
    change: Change = Change.NOTHING
    isolates: bool = False
    """Whether every FMU has a process of its own, whatever its `isolate`."""
    is_centralized: bool = False

    def __str__(self) -> str:
        return f"{self.title}, hash seed {self.hash_seed}"


def own_way(federation: FederationSpec) -> Way:
    """As the file has it, except that a lost federate fails the run, and models are not paced.

    Beside a program they keep their pace, since it may count on that.
    """
    federates = federation.federates
    if not any(each.is_program for each in federates.values()):
        federates = {n: dataclasses.replace(each, realtime=None) for n, each in federates.items()}
    federation = dataclasses.replace(federation, federates=federates, continues_on_loss=False)
    (hash_seed,) = seed_variable().values()
    return Way("as the file has it", federation, int(hash_seed))


def isolated(way: Way) -> Way:
    return dataclasses.replace(way, title=f"{way.title}, each FMU alone", isolates=True)


def centralized(own: Way) -> Way | None:
    """For federates with models of their own, whose FMUs meet only under `--centralized`."""
    federates = own.federation.federates.values()
    if own.federation.cut_model or len(federates) < 2 or any(f.is_program for f in federates):
        return None
    return dataclasses.replace(own, title="in one kernel", is_centralized=True)


def other_ways(own: Way, cuts: Sequence[Sequence[Sequence[str]]]) -> list[Way]:
    """Each has a hash seed of its own, so that few runs try many. A cut lists its actors' names."""
    federation = own.federation
    ways = [dataclasses.replace(own, title="with disturbed timing", change=Change.TIMING)]
    if federation.cut_model:
        whole = _recut(federation, {"whole": ["*"]})
        ways.append(Way("whole, in one kernel", whole, 0, Change.WHOLE))
    for cut in cuts:
        patterns = {f"part{n}": [*map(glob.escape, names)] for n, names in enumerate(cut, 1)}
        # The file's own cut has shown that every instant ends.
        spec = dataclasses.replace(
            _recut(federation, patterns | {f"part{len(cut)}": ["*"]}), max_rounds=_UNLIMITED_ROUNDS
        )
        ways.append(Way(f"cut anew into {counted(len(cut), 'federate')}", spec, 0, Change.CUT))
    ways += [dataclasses.replace(own, title="again")] * (_OTHER_HASH_SEEDS - len(ways))
    return [
        dataclasses.replace(way, hash_seed=(own.hash_seed + number) % 2**32)
        for number, way in enumerate(ways, 1)
    ]


def _recut(federation: FederationSpec, patterns: dict[str, list[str]]) -> FederationSpec:
    """With no DEVS algorithm, which gives the same result but lets only some wires cross."""
    any_one = next(iter(federation.federates.values()))
    federates = {
        name: dataclasses.replace(any_one, name=name, actors=actors, table=None)
        for name, actors in patterns.items()
    }
    return dataclasses.replace(federation, federates=federates, algorithm=None)
