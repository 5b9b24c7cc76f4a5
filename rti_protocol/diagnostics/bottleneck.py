"""Naming the federate that set the pace of a run."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Final, TypedDict

from rti_protocol.diagnostics.status import FederateStatistics, few

_NOTICEABLE: Final = 0.05
"""The least share of a federate's time that counts as waiting."""
_CLEAR_LEAD: Final = 1.2
"""How many times as long as the runner-up a federate must compute to stand out."""


class Bottleneck(TypedDict):
    """The federate that set the pace, and a sentence that gives the evidence."""

    federate: str
    sentence: str


def find_bottleneck(
    statistics: Mapping[str, FederateStatistics], paced: Collection[str] = ()
) -> Bottleneck | None:
    """The federate that computed longest. Those that are `paced` keep to the wall clock.

    Going by who was waited for would mislead: a slow federate that only receives holds up no other,
    and still makes the run long.
    """
    # For each federate, the seconds that others have waited for it.
    caused = defaultdict[str, float](float)
    for name, each in statistics.items():
        if each["blocked_seconds"] > _NOTICEABLE * _active(each):
            for by, seconds in each["blocked_by"].items():
                if by and by != name:
                    caused[by] += seconds
    # A federate that never asks for time seems to compute even while it is idle, so it counts only
    # if others have waited for it.
    computing = {
        name: each["computing_seconds"]
        for name, each in statistics.items()
        if name in caused or any(each["requests"].values())
    }
    # `federate start` has statistics for its own federates only. Of one started elsewhere, it knows
    # just how long they waited for it.
    if elsewhere := [name for name in caused if name not in statistics]:
        name = max(elsewhere, key=caused.__getitem__)
        longest = max(each["blocked_by"].get(name, 0.0) for each in statistics.values())
        if len(statistics) == 1 or longest > max(computing.values(), default=0.0):
            waiters = few([n for n, each in statistics.items() if name in each["blocked_by"]])
            sentence = f"{waiters} waited most for {name}: {duration(caused[name])}."
            return {"federate": name, "sentence": sentence}
    if len(statistics) < 2 or not any(computing.values()):
        return None
    name, *others = sorted(computing, key=lambda n: (-computing[n], n))
    did = "computed, or kept to the wall clock," if name in paced else "computed"
    sentence = (
        f"The bottleneck is {name}: it {did} for {duration(computing[name])} "
        f"({computing[name] / _active(statistics[name]):.0%} of its time)"
    )
    if name in caused:
        # Say how many waited, since the sum of their waits may be far longer than the run.
        count = sum(name in each["blocked_by"] for n, each in statistics.items() if n != name)
        sentence += f", and others waited {duration(caused[name])} for it"
        sentence += f", added up over {count} federates" if count > 1 else ""
    sentence += "."
    close = [each for each in others if computing[each] * _CLEAR_LEAD > computing[name]]
    if len(close) == 1:
        sentence += f" {close[0]} is close behind, with {duration(computing[close[0]])}."
    elif close:
        sentence += f" {len(close)} others are close behind, so a faster {name} would gain little."
    return {"federate": name, "sentence": sentence}


def duration(seconds: float) -> str:
    if seconds >= 0.9995 or not seconds:
        return f"{seconds:,.1f} s"
    return f"{seconds * 1000:.3g} ms" if seconds >= 1e-4 else f"{seconds * 1000:.3f} ms"


def _active(statistics: FederateStatistics) -> float:
    return statistics["computing_seconds"] + statistics["blocked_seconds"]
