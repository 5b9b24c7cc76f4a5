"""The time-stamp-ordered posts that may still matter after they were routed.

A post is kept while its sender may retract it, and while a constrained federate may still
subscribe as of its stamp. So the memory is reclaimed as time passes.
"""

import itertools
import math
from typing import Final

from rti_protocol.errors import QuotaExceeded
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import OFF
from rtig.rules.state.member import Member
from rtig.rules.state.message import Post

HISTORY_LIMIT: Final = 32 * 2**20
"""Beyond this weight, posts are no longer kept for a federate that lags behind."""
_LEAST_SWEEP: Final = 2**19


class Ledger:
    def __init__(self, members: dict[str, Member]) -> None:
        self._members = members
        # A send has at most two parts in time-stamp order: a reliable one and a best-effort one.
        self._posts: dict[tuple[str, int | None, Time | None, bool], Post] = {}
        self._weight = 0
        self._sweep_at = _LEAST_SWEEP
        self.sweeps = 0
        self.heavy = False
        """The last sweep left much, and `check_quota` has not looked since."""
        self.reclaimed: Time = -math.inf
        """The greatest stamp among the posts that are no longer kept."""

    def __len__(self) -> int:
        return len(self._posts)

    def add(self, post: Post) -> None:
        self._posts[post.sender, post.serial, post.time, post.best_effort] = post
        self._weight += post.weight
        if self._weight > self._sweep_at:
            self._sweep()

    def insert(self, posts: list[Post]) -> None:
        """Put posts, whose weight is counted already, where their rising numbers belong."""
        later = self.after(posts[0].number) if posts else []
        for post in later:
            self.remove(post)
        for post in sorted(posts + later, key=lambda each: each.number):
            self._posts[post.sender, post.serial, post.time, post.best_effort] = post

    def parts(self, sender: str, serial: int, stamp: Time) -> list[Post]:
        found = (self._posts.get((sender, serial, stamp, lossy)) for lossy in (False, True))
        return [post for post in found if post]

    def remove(self, post: Post) -> None:
        del self._posts[post.sender, post.serial, post.time, post.best_effort]

    def holds(self, post: Post) -> bool:
        return self._posts.get((post.sender, post.serial, post.time, post.best_effort)) is post

    def after(self, number: int) -> list[Post]:
        """The posts that came after the one with this number, latest first."""
        latest_first = reversed(self._posts.values())
        return list(itertools.takewhile(lambda post: post.number > number, latest_first))

    def since(self, time: Time) -> list[Post]:
        """The posts stamped `time` or later, in the order of their arrival."""
        return [post for post in self._posts.values() if post.stamp >= time]

    def check_quota(self, member: Member, quota: int) -> None:
        """What its sender may still retract must be kept, so only the sender can be stopped."""
        self.heavy, floor = False, member.clock.floor[0]
        own = (post for post in self._posts.values() if post.sender == member.name)
        if (weight := sum(post.weight for post in own if post.stamp > floor)) > quota:
            raise QuotaExceeded(
                f"{member.name!r} has sent {weight / 2**20:,.0f} MiB ahead of its time, and the "
                f"quota is {quota / 2**20:,.0f} MiB. Advance time between sends, or raise the "
                "rtig's --quota."
            )

    def _sweep(self) -> None:
        clocks = {name: member.clock for name, member in self._members.items()}
        wanted_from = min(
            (c.time for c in clocks.values() if c.constraint is not OFF), default=math.inf
        )
        wanted = (post.weight for post in self._posts.values() if post.stamp >= wanted_from)
        if self._weight > HISTORY_LIMIT and sum(wanted) > HISTORY_LIMIT:
            wanted_from = math.inf
        final = {name: c.floor[0] for name, c in clocks.items() if c.regulation is not OFF}
        kept, weight, reclaimed = {}, 0, self.reclaimed
        for key, post in self._posts.items():
            stamp: Time = post.time
            if stamp >= wanted_from or stamp > final.get(post.sender, math.inf):
                kept[key] = post
                weight += post.weight
            elif stamp > reclaimed:
                reclaimed = stamp
        self._posts, self._weight, self.reclaimed = kept, weight, reclaimed
        self.sweeps += 1
        self.heavy = self._weight > 2 * _LEAST_SWEEP
        # Doubling keeps the cost of sweeping constant for each post.
        self._sweep_at = max(2 * self._weight, _LEAST_SWEEP)
