"""How long the measured stretch would take under a cut.

The constants are those of Tickgate's own work with sidecars, on the machine of
docs/deploying/performance.md.
"""

import bisect
from collections import defaultdict
from typing import Final

from federate_sdk.cut.plan import Plan
from federate_sdk.kernel.director import LAST, Key
from federate_sdk.kernel.graph import actor_of
from federate_sdk.partitioning.profile import Profile

START_SECONDS: Final = 0.4
"""What it takes to start the processes of a cut, beyond one kernel's start."""
_REQUEST_SECONDS: Final = 250e-6
"""A round trip to the rtig. It takes as much CPU time."""
_MESSAGE_SECONDS: Final = 25e-6
"""In each of the sender, the receiver, and what lies between them."""
_BUNDLED_SECONDS: Final = 4e-6
_BYTE_SECONDS: Final = 3e-9


def seconds_under(plan: Plan, profile: Profile, cores: int) -> float:
    """Each federate fires its keys in order, and waits for what any sender may yet bring."""
    work, relayed = _work_by_key(plan, profile)
    lookaheads = {n: own[0] for n in plan.federates if (own := plan.lookahead(n)) is not None}
    ends: dict[str, list[float]] = {name: [] for name in plan.federates}
    keys: dict[str, list[Key]] = {name: [] for name in plan.federates}
    horizons: dict[str, Key] = {}
    total = relayed
    for (key, name), seconds in sorted(work.items()):
        start = ends[name][-1] if ends[name] else 0.0
        if plan.inputs(name) and (name not in horizons or key > horizons[name]):
            senders = {other: ahead for other, ahead in lookaheads.items() if other != name}
            for other, ahead in senders.items():
                needed = (key[0] - ahead, LAST, LAST) if ahead else key
                if done := bisect.bisect_left(keys[other], needed):
                    start = max(start, ends[other][done - 1])
            # A sender that receives nothing has run ahead, and bounds no horizon.
            answer = min((a for other, a in senders.items() if plan.inputs(other)), default=None)
            if answer is None or name not in lookaheads:
                horizons[name] = (key[0] + profile.ticks // 50, LAST, LAST)
            elif trip := lookaheads[name] + answer:
                horizons[name] = (key[0] + max(trip // 2, 1) - 1, LAST, LAST)
            else:
                horizons[name] = key
            start, total = start + _REQUEST_SECONDS, total + _REQUEST_SECONDS
        keys[name].append(key)
        ends[name].append(start + seconds)
        total += seconds
    longest = max((each[-1] for each in ends.values() if each), default=0)
    # Work that fits beside the longest path still disturbs it a little.
    return max(longest, total / cores, relayed) + 0.02 * total


def _work_by_key(plan: Plan, profile: Profile) -> tuple[dict[tuple[Key, str], float], float]:
    """The seconds of each federate at each HLA time, and those that the rtig needs for values."""
    more, relayed = defaultdict[str, float](float), 0.0
    for group in (each for each in plan.groups if each.is_cut):
        traffic = profile.traffic[repr(group.output)]
        each = _BUNDLED_SECONDS if group.bundle else _MESSAGE_SECONDS
        seconds = traffic.events * (each + traffic.size * _BYTE_SECONDS)
        more[actor_of(group.output).name] += seconds
        more[actor_of(group.wires[0][0]).name] += seconds
        relayed += seconds / 4 if group.bundle else seconds
    counts = defaultdict[str, int](int)
    for firing in profile.firings if more else ():
        counts[firing.actor] += 1
    work = defaultdict[tuple[Key, str], float](float)
    for actor, time, microstep, seconds in profile.firings:
        key = (time - plan.leads[actor], microstep, plan.depths[actor])
        share = more[actor] / counts[actor] if actor in more else 0
        work[key, plan.assignment[actor]] += seconds + share
    return work, relayed
