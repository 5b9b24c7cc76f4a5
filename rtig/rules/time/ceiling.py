"""The ceiling keeps every model within about a second's work of the slowest.

A model that nothing holds back, such as the source of a cut, would otherwise reach its stop time
long before the others. A pause holds at the time of the one that is furthest ahead, and so would
never come. The ceiling only delays grants to models, and changes nothing that they receive.

It lies one *span* past the slowest model, and is raised whenever that has covered half of it. The
span is what the slowest has lately covered in a second, but at least a few of its advances, so that
the stages of a pipeline still work side by side when each step takes long. The span grows by a
bounded factor at a time, so that one long gap between events does not pass for speed.
"""

import math
from typing import Final

from rti_protocol.time.logical_time import ROUND, Time, TimeType
from rtig.rules.limits import Limits
from rtig.rules.state.counters import WallTime
from rtig.rules.state.member import Member

_SECONDS: Final = 1.0
_GROWTH: Final = 4
_MOST_STAGES: Final = 16


class Ceiling:
    """The last time that a model may be granted now, and those that wait for it to rise."""

    def __init__(self, time_type: TimeType, wall: WallTime, limits: Limits) -> None:
        self.time: Time = math.inf
        self.deferred: dict[Member, Time] = {}
        """With the time that each would be granted."""
        self.hold: Time = math.inf
        """A request past it says nothing of when its federate has work to do."""
        self._type, self._wall = time_type, wall
        self._heavy = min(limits.inbox_backlog, limits.quota // 2) // 2
        self._models: dict[Member, None] = {}
        self._span = self._least_span = 1e-9 if type(time_type.zero) is float else 1
        self._base: float = 0
        """The time of the slowest model when the ceiling was last raised."""
        self._raised_at = 0.0
        self._laggard: Member | None = None
        """Who kept it from rising when that was last tried, and most likely still does."""

    def add(self, member: Member, start: float) -> None:
        self._models[member] = None
        self._base, self._raised_at = start, self._wall.now
        self.time = self._type.through(start) if len(self._models) > 1 else math.inf

    def leave(self, member: Member) -> None:
        self._models.pop(member, None)
        self.deferred.pop(member, None)
        self._laggard = None
        if len(self._models) < 2:
            self.time = math.inf

    def skip(self, seconds: float) -> None:
        """The run was held for so long, which says nothing of its speed."""
        self._raised_at += seconds

    def time_for(self, member: Member) -> Time:
        """The last time that the member may be granted, once the ceiling is as high as it can be.

        One whose inbox fills up goes on, or its senders would wait for it and it for them.
        """
        if member.model is None or member.inbox.weight > self._heavy:
            return math.inf
        self._raise()
        return self.time

    def defers(self, member: Member, goal: Time) -> bool:
        """Whether a grant of `goal`, which is past `time`, must wait. If so, it is noted."""
        # A round brings the same values on every run only if all begin it together.
        request = member.clock.request
        if request is None or request.level == ROUND or goal <= self.time_for(member):
            return False
        self.deferred[member] = goal
        return True

    def freed(self) -> list[Member]:
        """Those whose grants need wait no longer."""
        if not self._raise() and not self._is_work_going_on():
            # The slowest waits for a program, which might in turn wait for one of these.
            self.time = max(self.time, min(self.deferred.values()))
        deferred = self.deferred.items()
        freed = [m for m, goal in deferred if goal <= self.time or m.inbox.weight > self._heavy]
        for member in freed:
            del self.deferred[member]
        return freed

    def waiting_for(self) -> list[str]:
        """For whom those that are deferred wait."""
        return [self._laggard.name] if self._laggard else []

    def _raise(self) -> bool:
        halfway = self._base + self._span / 2
        if self.time == math.inf or (self._laggard and position(self._laggard) < halfway):
            return False
        counted = [each for each in self._models if each.model and each.model.holds_back]
        self._laggard = slowest = min(counted or self._models, key=position)
        least = position(slowest)
        if not halfway <= least < math.inf or least > self.hold:
            return False
        self._set(least, slowest)
        return True

    def _set(self, base: float, slowest: Member) -> None:
        seconds, most = self._wall.now - self._raised_at, _GROWTH * self._span
        covered = (base - self._base) * _SECONDS / seconds if seconds > 0 else most
        if slowest.model and slowest.model.last_advance:
            start, end = map(self._type.number, slowest.model.last_advance)
            covered = max(covered, (end - start) * min(len(self._models), _MOST_STAGES))
        span = max(min(covered, most, self._type.number(self._type.final)), self._least_span)
        self._span = type(self._least_span)(span)
        self._base, self._raised_at = base, self._wall.now
        self.time = max(self.time, self._type.through(base + self._span))

    def _is_work_going_on(self) -> bool:
        """Whether a model that counts is computing, so that the ceiling will rise by itself."""

        def computes(member: Member) -> bool:
            model = member.model
            is_active = model is not None and model.holds_back and model.reached is None
            return is_active and member.clock.request is None

        return bool(self._laggard and computes(self._laggard)) or any(map(computes, self._models))


def position(member: Member) -> float:
    """The time at which the member has work to do, as a plain number."""
    clock = member.clock
    if member.model and member.model.reached is not None:
        return math.inf
    if member.advance.wait is not None:
        return clock.type.number(member.advance.goal_and_need()[0])
    return clock.type.number(clock.requested if clock.request else clock.time)
