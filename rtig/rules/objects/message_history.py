"""The time-stamp-ordered messages that may still matter after they were routed.

A message is kept while its sender may retract it, and while a constrained federate may still
subscribe as of its stamp. So the memory is reclaimed as time passes.
"""

import itertools
import math

from rti_protocol.errors import QuotaExceeded
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import OFF
from rtig.rules.limits import Limits
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage


class MessageHistory:
    """The kept messages in the order of their numbers, found by sender, serial and stamp.

    Every time-stamp-ordered message with a stamp above `reclaimed` is here, unless it was
    retracted.
    """

    def __init__(self, members: dict[str, Member], limits: Limits) -> None:
        self._limits = limits
        self._members = members
        # A send has at most two parts in time-stamp order: a reliable one and a best-effort one.
        self._posts: dict[tuple[int, int | None, Time | None, bool], RoutedMessage] = {}
        self._weight = 0
        self._sweep_at = self._limits.sweep_bytes
        self.sweeps = 0
        """How often it has been swept, so that whoever indexes it knows when to start over."""
        self.heavy = False
        """The last sweep could free little, and `check_quota` has not looked since."""
        self.reclaimed: Time = -math.inf
        """The greatest stamp among the messages that are no longer kept."""

    def __len__(self) -> int:
        return len(self._posts)

    def add(self, message: RoutedMessage) -> None:
        self._posts[message.origin, message.serial, message.time, message.best_effort] = message
        self._weight += message.weight
        if self._weight > self._sweep_at:
            self._sweep()

    def insert(self, messages: list[RoutedMessage]) -> None:
        """Put the further updates of a bundle, whose weight is counted already, in their places."""
        later = self.after(messages[0].number) if messages else []
        for message in later:
            self.remove(message)
        for message in sorted(messages + later, key=lambda each: each.number):
            self._posts[message.origin, message.serial, message.time, message.best_effort] = message

    def parts(self, sender: Member, serial: int, stamp: Time) -> list[RoutedMessage]:
        """The messages that one send became."""
        found = (self._posts.get((sender.number, serial, stamp, lossy)) for lossy in (False, True))
        return [message for message in found if message]

    def remove(self, message: RoutedMessage) -> None:
        del self._posts[message.origin, message.serial, message.time, message.best_effort]

    def holds(self, message: RoutedMessage) -> bool:
        return (
            self._posts.get((message.origin, message.serial, message.time, message.best_effort))
            is message
        )

    def after(self, number: int) -> list[RoutedMessage]:
        """The messages that came after the one with this number, latest first."""
        latest_first = reversed(self._posts.values())
        return list(itertools.takewhile(lambda message: message.number > number, latest_first))

    def since(self, time: Time) -> list[RoutedMessage]:
        """The messages stamped `time` or later, in the order of their arrival."""
        return [message for message in self._posts.values() if message.stamp >= time]

    def check_quota(self, member: Member) -> None:
        """Refuse a member that has sent more than the quota ahead of its own time.

        What a sender may still retract must be kept, so stopping it is the only remedy.
        """
        quota = self._limits.quota
        self.heavy, floor = False, member.clock.floor[0]
        own = (message for message in self._posts.values() if message.origin == member.number)
        if (weight := sum(message.weight for message in own if message.stamp > floor)) > quota:
            raise QuotaExceeded(
                f"{member.name!r} has sent {weight / 2**20:,.0f} MiB ahead of its time, and the "
                f"quota is {quota / 2**20:,.0f} MiB. Advance time between sends, or raise the "
                "rtig's --quota."
            )

    def _latest_that_fit(self) -> Time:
        """The stamp from which to keep messages, when not all that may be wanted can be.

        One federate that waits long for its next event is enough for that. The others' regions
        must still move as of their own, later times.
        """
        kept_from: Time = math.inf
        if any(member.regions.by_name for member in self._members.values()):
            room = self._limits.history_bytes // 2
            for message in sorted(self._posts.values(), key=lambda each: each.stamp, reverse=True):
                if (room := room - message.weight) < 0:
                    return kept_from
                if message.stamp < kept_from:
                    kept_from = message.stamp
        return kept_from

    def _sweep(self) -> None:
        """Drop the messages that nobody can retract, or subscribe to, any more."""
        clocks = {member.number: member.clock for member in self._members.values()}
        wanted_from = min(
            (c.time for c in clocks.values() if c.constraint is not OFF), default=math.inf
        )
        wanted = (
            message.weight for message in self._posts.values() if message.stamp >= wanted_from
        )
        if self._weight > self._limits.history_bytes and sum(wanted) > self._limits.history_bytes:
            wanted_from = self._latest_that_fit()
        final = {number: c.floor[0] for number, c in clocks.items() if c.regulation is not OFF}
        kept, weight, reclaimed = {}, 0, self.reclaimed
        for key, message in self._posts.items():
            stamp: Time = message.time
            if stamp >= wanted_from or stamp > final.get(message.origin, math.inf):
                kept[key] = message
                weight += message.weight
            elif stamp > reclaimed:
                reclaimed = stamp
        self._posts, self._weight, self.reclaimed = kept, weight, reclaimed
        self.sweeps += 1
        self.heavy = self._weight > 2 * self._limits.sweep_bytes
        # Doubling keeps the cost of sweeping constant for each message.
        self._sweep_at = max(2 * self._weight, self._limits.sweep_bytes)
