"""Update rates: a subscriber's wish for fewer reflections than the owners send.

The standard's *rate* is in wall time, and drops best-effort updates as they are sent. Our *period*
is in logical time. A time-stamp-ordered update waits for the end of its period, and there only the
freshest value of each attribute is delivered. That is decided at delivery, when all of the period
has come and nothing of it can be retracted, so it depends on stamps alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from rti_protocol import dimensions, errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import DELETE, TIMESTAMP
from rtig.rules.state.counters import WallTime
from rtig.rules.state.instance import Instance
from rtig.rules.state.message import Copy, RoutedMessage
from rtig.rules.state.subscriptions import AnyClass

if TYPE_CHECKING:
    from rtig.rules.state.member import Member


class RateChoice(NamedTuple):
    """The rate and the period that one subscription asks for."""

    hertz: float
    """0 for no limit."""
    period: Time | None
    """None keeps the class's period, and 0 ends it."""


class Rates:
    """One federate's update rates and periods. With a period, it is its inbox's `Sampler`."""

    __slots__ = ("_hertz", "_periods", "_wall", "member")

    def __init__(self, member: Member, wall: WallTime) -> None:
        self.member = member
        self._wall = wall
        self._hertz: dict[tuple[AnyClass, str], float] = {}
        self._periods: dict[AnyClass, Time] = {}

    def check(self, model: ObjectModel, rate: str | None, period: object) -> RateChoice:
        """Check a subscription's arguments, and change nothing."""
        hertz = dimensions.update_rate(model, rate)
        if period is None:
            return RateChoice(hertz, None)
        clock = self.member.clock
        if not clock.type.is_number or (length := clock.type.check(period)) < 0:
            raise errors.InvalidLogicalTime(
                f"{clock.name!r} cannot subscribe with a period of {quoted(period, 40)}. Use "
                "float64 or integer64 time and a period above 0, or 0 for every update."
            )
        # A shorter period could wake it earlier than its peers have been promised.
        clock.check_not_advancing()
        return RateChoice(hertz, length)

    def choose(self, cls: AnyClass, attributes: Iterable[str], choice: RateChoice | None) -> None:
        if choice is None:
            return
        member = self.member
        for attribute in attributes:
            if choice.hertz:
                self._hertz[cls, attribute] = choice.hertz
            else:
                self._hertz.pop((cls, attribute), None)
        member.subscriptions.set_thinned(bool(self._hertz))
        if choice.hertz or choice.period:
            member.local_grants.bar()
        if choice.period is not None and choice.period != self._periods.get(cls, 0):
            self._periods[cls] = choice.period
            member.inbox.sample_by(self, self._due_anew)

    def drop_unsubscribed(self) -> None:
        if self._hertz or self._periods:
            subscriptions = self.member.subscriptions
            wanted = subscriptions.ever()
            self._hertz = {k: v for k, v in self._hertz.items() if k[1] in wanted.get(k[0], ())}
            self._periods = {cls: each for cls, each in self._periods.items() if cls in wanted}
            subscriptions.set_thinned(bool(self._hertz))

    def hertz(self, cls: AnyClass, attribute: str) -> float:
        return self._hertz.get((cls, attribute), 0.0)

    def thin(self, message: RoutedMessage, values: dict[str, bytes]) -> dict[str, bytes]:
        """Of a best-effort update, the values that do not come too soon after the last."""
        if not self._hertz or (instance := message.instance) is None:
            return values
        cls, now, kept = instance.known_by[self.member], self._wall.now, {}
        for attribute, value in values.items():
            if hertz := self._hertz.get((cls, attribute)):
                passed = instance.known_state(self.member).passed
                if now < passed.get(attribute, -math.inf) + 1 / hertz:
                    continue
                passed[attribute] = now
            kept[attribute] = value
        return values if len(kept) == len(values) else kept

    def due(self, message: RoutedMessage, stamp: Time) -> Time:
        """When a queued message is to be delivered: at the least k * period from `stamp` on."""
        if not (period := self._period_of(message)):
            return stamp
        count = stamp // period
        # In floats a product may be rounded either way, and a tiny period be lost in the stamp.
        ends = (end for k in (count, count + 1) if stamp <= (end := k * period) < math.inf)
        return min(next(ends, stamp), self.member.clock.type.final)

    def sample(self, stamp: Time, due: dict[RoutedMessage, Copy]) -> dict[RoutedMessage, Copy]:
        """What to deliver of the messages that are due at `stamp`, the end of a period.

        Each attribute keeps only its freshest value. An instance's removal comes after its updates,
        and voids those that were stamped later.
        """
        # One that was put off under a period that has since ended must be stamped anew too.
        sampled = [m for m in due if self._period_of(m) or m.time not in (None, stamp)]
        sampled.sort(key=lambda m: (math.inf if m.time is None else m.time, m.sender, m.number))
        copies = dict(due)
        removals: dict[Instance | None, RoutedMessage] = {}
        updates = []
        for message in sampled:
            if message.instance in removals:
                del copies[message]
            elif message.kind == DELETE:
                removals[message.instance] = message
                copies[message] = _restamped(due[message], stamp, due[message].values)
            else:
                updates.append(message)
        superseded: dict[Instance | None, set[str]] = {}
        for message in reversed(updates):
            later = superseded.setdefault(message.instance, set())
            if values := {k: v for k, v in due[message].values.items() if k not in later}:
                later.update(values)
                copies[message] = _restamped(due[message], stamp, values)
            else:
                del copies[message]
        removals_last = sorted(copies, key=lambda each: removals.get(each.instance) is each)
        return {message: copies[message] for message in removals_last}

    def _due_anew(self, message: RoutedMessage, before: Time) -> Time:
        """When a message that was due at `before` is due after a change of period.

        It is treated as if it came now, so that it makes no difference whether it or the change
        came first.
        """
        if message.time is None:
            return self.due(message, before)
        member = self.member
        kind = member.clock.type
        return self.due(
            message,
            max(message.time, min(before, kind.least_start(member.advance.delivered_bound, 0))),
        )

    def _period_of(self, message: RoutedMessage) -> Time:
        instance = None if message.is_directed else message.instance
        cls = instance.known_by.get(self.member) if instance else None
        return self._periods.get(cls, 0) if cls else 0


def _restamped(copy: Copy, stamp: Time, values: dict[str, bytes]) -> Copy:
    time = stamp if copy.order == TIMESTAMP else copy.time
    return Copy(copy.subject, values, time, copy.order, copy.extra)
