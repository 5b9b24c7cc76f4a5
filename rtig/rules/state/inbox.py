"""The messages that wait at the rtig for one federate."""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import Final, Protocol

import msgpack

from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import DELETE, RECEIVE, encode
from rtig.rules.monitoring.counters import Tally
from rtig.rules.state.message import SHARED_WEIGHT, Post
from rtig.rules.state.outbox import Session

_ORDER_FIELD = 5
# The least quota. Below it, flow control has nothing to decide.
_NOTABLE: Final = 2**20
_PREVIEW_WEIGHT: Final = 4 * 2**20


def in_receive_order(data: bytes) -> bytes:
    message = msgpack.unpackb(data)
    message[_ORDER_FIELD] = RECEIVE
    return encode(message)


class Sampler(Protocol):
    """Puts off the posts of a federate that subscribes with a period."""

    def due(self, post: Post, stamp: Time) -> Time: ...

    def sample(self, stamp: Time, posts: list[Post]) -> list[Post]: ...


class Inbox:
    """A queue in time-stamp order, and the other messages held until the federate advances.

    Withdrawn copies stay in the queue, and are skipped when they reach its head.
    """

    __slots__ = ("_queue", "_session", "_tally", "expendable", "held", "name", "sampler", "weight")

    def __init__(self, name: str, session: Session, tally: Tally) -> None:
        self.name = name
        self.weight = 0
        """Roughly the bytes that wait here."""
        self.expendable = 0
        """The weight of the best-effort messages that wait here."""
        self.sampler: Sampler | None = None
        self._session = session
        self._tally = tally
        # Equal stamps go by sender's name, then send order: never by arrival.
        self._queue: list[tuple[Time, str, int, Post]] = []
        self.held: list[Post] = []

    def enqueue(self, stamp: Time, post: Post, data: bytes) -> None:
        self.load(post, data)
        if self.sampler is not None:
            stamp = self.sampler.due(post, stamp)
        heapq.heappush(self._queue, (stamp, post.sender, post.number, post))

    def enqueue_behind(self, stamp: Time, last: Post, post: Post, data: bytes) -> None:
        """Queue a newer post after `last`, which is due at `stamp`, whoever sent either."""
        self.load(post, data)
        heapq.heappush(self._queue, (stamp, last.sender, post.number, post))

    def reschedule(self, due: Callable[[Post, Time], Time]) -> None:
        self._queue[:] = sorted((due(e[3], e[0]), *e[1:]) for e in self._queue)

    def hold(self, post: Post, data: bytes) -> None:
        self.load(post, data)
        self.held.append(post)

    def sizes(self) -> tuple[int, int]:
        """How many messages are queued and held. Those withdrawn count until they are reached."""
        self.earliest()
        return len(self._queue), len(self.held)

    def deliver(self, post: Post, data: bytes) -> None:
        post.copies[self] = None
        self._session.send(data)
        self._tally.received[post.kind, post.sender] += post.count
        if post.kind == DELETE and post.instance:
            post.instance.forget(self)

    def earliest(self) -> Time:
        """The least stamp queued, or infinity."""
        queue = self._queue
        while queue:
            if self._due(queue[0][3]):
                return queue[0][0]
            self._hand_over(heapq.heappop(queue)[3])
        return math.inf

    def release(self, through: Time) -> None:
        """Deliver the queued messages stamped `through` or less."""
        if self.sampler is not None:
            self._release_samples(self.sampler, through)
            return
        queue = self._queue
        while queue and queue[0][0] <= through:
            post = heapq.heappop(queue)[3]
            instance = post.instance
            if post.best_effort or post.kind == DELETE:
                self._hand_over(post)
                continue
            # `_hand_over` for the usual post. Under a stream of updates, its calls would show.
            self.weight -= post.weight - SHARED_WEIGHT * post.count
            if (data := post.copies.get(self)) and (instance is None or self in instance.knowers):
                post.copies[self] = None
                self._session.send(data)
                self._tally.received[post.kind, post.sender] += post.count

    def release_held(self) -> None:
        held, self.held = self.held, []
        for post in held:
            self._hand_over(post)

    def release_as_receive_order(self) -> None:
        self.release_held()
        for _, post in list(self.queued()):
            post.copies[self] = in_receive_order(post.copies[self] or b"")
        self.release(math.inf)

    def preview(self, limit: Time, most: int) -> tuple[Time, list[Post]]:
        """The first posts, which stay queued, and a limit up to `limit` below which they are all.

        It ends before a removal, which voids what is queued of its instance.
        """
        queue, room = self._queue, _PREVIEW_WEIGHT
        entries: list[tuple[Time, str, int, Post]] = []
        while queue and queue[0][0] < limit:
            post = queue[0][3]
            room -= post.weight
            if not self._due(post):
                self._hand_over(heapq.heappop(queue)[3])
            elif post.kind == DELETE or len(entries) == most or room < 0:
                limit = queue[0][0]
            else:
                entries.append(heapq.heappop(queue))
        for entry in entries:
            heapq.heappush(queue, entry)
        # A post whose copy was withdrawn and placed anew is in the queue twice.
        return limit, list(dict.fromkeys(entry[3] for entry in entries))

    def pass_lent(self, through: Time, lent: set[Post]) -> int:
        """The federate has advanced by itself, with copies of `lent`. Returns how many it passed.

        Any other post that it passed came too late, and is held for its next advance.
        """
        queue, count = self._queue, 0
        while queue and queue[0][0] <= through:
            post = heapq.heappop(queue)[3]
            if post in lent:
                lent.remove(post)
                self.unload(post)
                post.copies[self] = None
                self._tally.received[post.kind, post.sender] += post.count
                count += 1
            elif data := self._due(post):
                post.copies[self] = in_receive_order(data)
                self.held.append(post)
            else:
                self.unload(post)
        return count

    def queued(self) -> Iterator[tuple[Time, Post]]:
        return ((stamp, post) for stamp, _, _, post in self._queue if self._due(post))

    def waiting(self) -> list[Post]:
        posts = [*(entry[3] for entry in self._queue), *self.held]
        return [post for post in posts if post.copies.get(self)]

    def load(self, post: Post, data: bytes) -> None:
        post.copies[self] = data
        self.weight += post.weight - SHARED_WEIGHT * post.count
        if post.best_effort:
            self.expendable += post.weight
        elif self.weight > _NOTABLE:
            self._session.press()
        if post.kind == DELETE and post.instance:
            post.instance.notices += (post,)

    def unload(self, post: Post) -> None:
        self.weight -= post.weight - SHARED_WEIGHT * post.count
        if post.best_effort:
            self.expendable -= post.weight

    def _release_samples(self, sampler: Sampler, through: Time) -> None:
        queue = self._queue
        while queue and (stamp := queue[0][0]) <= through:
            posts: dict[Post, None] = {}
            while queue and queue[0][0] == stamp:
                self.unload(post := heapq.heappop(queue)[3])
                if self._due(post):
                    posts[post] = None
            for post in sampler.sample(stamp, list(posts)):
                if data := self._due(post):
                    self.deliver(post, data)

    def _hand_over(self, post: Post) -> None:
        self.unload(post)
        if data := self._due(post):
            self.deliver(post, data)

    def _due(self, post: Post) -> bytes | None:
        # Nothing of an instance is delivered after its removal.
        if post.instance is not None and self not in post.instance.knowers:
            return None
        return post.copies.get(self)
