"""One federate's share of a cut model."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, Final

import msgpack

from federate_sdk.cut import values
from federate_sdk.cut.plan import Bundle, Plan, WireGroup
from federate_sdk.cut.reach import Reach
from federate_sdk.kernel import rewiring, start_phase
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director, Key
from federate_sdk.kernel.graph import actor_of, director_of
from federate_sdk.kernel.values import CannotCross
from rti_protocol.time.superdense import SuperdenseTime

_BUNDLE_BYTES: Final = 1 << 18

_First = tuple[Key, int, Director | None]
"""The least key, and the lead and director that have it. A postponed value has no director."""


class Piece:
    """The kernel of a cut federate: a director for each lead, fired in the order of HLA time.

    The keys that it takes and gives are in HLA time, which is a director's own less its lead. When
    the `reach` changes, so do the leads, and with them the keys of what is still to be done.
    """

    def __init__(self, plan: Plan, federate: str, max_rounds: int | None = None) -> None:
        self._unsent: list[tuple[WireGroup | Bundle, SuperdenseTime, bytes]] = []
        self._bundled: dict[tuple[Bundle, Key], list[tuple[int, bytes]]] = {}
        """What has left in the present firing of a director, by the message that it will be."""
        self.has_sent_first = False
        """Set when a value leaves that others could work on while this piece does. See `Plan`."""
        self.end = SuperdenseTime((plan.stop + 1, 0, 0))
        """The first HLA time at which nothing more happens."""
        self._end_key: Key = (plan.stop + 1, 0, 0)
        """The same as a plain tuple, which compares much faster."""
        self.time = 0
        """The model time of the last firing."""
        self._held_after: float = math.inf
        """No actor fires past this model time for now. Postponed values leave in their order."""
        self.reach = Reach(plan.stop)
        self._plan = plan
        self._shift = start_phase.length_of(plan.model)
        """What HLA time adds to every microstep but 0."""
        self._full_lookahead = plan.lookahead(federate)
        by_lead: dict[int, list[Actor]] = defaultdict(list)
        for actor in plan.actors[federate]:
            by_lead[plan.leads[actor.name]].append(actor)
        self._full_leads = sorted(by_lead)
        parts = (plan.part(federate, by_lead[n]) for n in self._full_leads)
        self.directors = [Director([p], plan.resolution, plan.depths, max_rounds) for p in parts]
        self._leads = list(zip(self._full_leads, self.directors, strict=True))
        """Each director with the lead that is in force. Invariant: the leads rise strictly."""
        self._now = 0
        """The HLA time of the last firing."""
        self._postponed: list[tuple[int, int, WireGroup, bytes]] = []
        """A heap of the values whose time is beyond the reach, by time and order of sending."""
        self._numbers = itertools.count()
        self._known_first: _First | None = None
        """What `_first` gave, until something changes it."""
        self._ranks = {director: rank for rank, director in enumerate(self.directors)}
        self._keys: list[Key | None] = [None] * len(self.directors)
        """The next of each director, unless its rank is among `_stale`."""
        self._stale = set(self._ranks.values())
        self._heap: list[tuple[Key, int]] = []
        """Has each of `_keys` with its rank, and keys that are out of date."""
        self._bundles = {g.bundle.name: g.bundle for g in plan.inputs(federate) if g.bundle}
        self._entries: dict[str, tuple[Actor, Callable[[Any], None]]] = {}
        """For each group of wires that ends here: one of its receivers, and how a value enters."""
        for group in plan.groups:
            if group.target[0] == federate:
                self._entries[group.name] = _entry(group)
            if group.source[0] == federate:
                self._divert(group)

    @property
    def unsent(self) -> list[tuple[WireGroup | Bundle, SuperdenseTime, bytes]]:
        """What is to be sent to other federates, in order. The caller empties it."""
        if self._bundled:
            self._close_bundles()
        return self._unsent

    def lookahead(self) -> SuperdenseTime | None:
        """What the piece can promise, once it has fired all before the time that it is granted."""
        full, reach = self._full_lookahead, self.reach.ticks
        return full if full is None or full[0] <= reach else SuperdenseTime((reach, 0, 0))

    def next_key(self) -> Key:
        """The key of what is to be done next, or `end`."""
        return self._first()[0]

    def fire_through(self, limit: Key) -> None:
        """Do all whose key is `limit` or less. That must be below `end`."""
        # A key at a time, since each director may send to the others.
        while (first := self._first())[0] <= limit and first[0] < self._end_key:
            (self._now, microstep, depth), lead, director = first
            self._known_first = None
            if director:
                self.time = self._now + lead
                self._stale.add(self._ranks[director])
                director.fire_through((self.time, microstep and microstep - self._shift, depth))
            else:
                time, _, group, data = heappop(self._postponed)
                self._put_out(group, (time, 1, 0), data)
            if self._bundled:
                self._close_bundles()
            if self.reach.update(self._now):
                self.note_events()
                # Adding the rank keeps the leads apart, and so the order among the directors.
                ranked = enumerate(zip(self._full_leads, self.directors, strict=True))
                self._leads = [(min(n, self.reach.ticks + r), d) for r, (n, d) in ranked]

    def end_before(self, time: int) -> None:
        """Drop all that is due at the model time `time` or later."""
        self.note_events()
        self._end_key = min(self._end_key, (time, 0, 0))
        self.end = SuperdenseTime(self._end_key)
        self._postponed = sorted(each for each in self._postponed if each[0] < time)
        for director in self.directors:
            director.end_before(time)

    def hold_at(self, time: int | None) -> None:
        self.note_events()
        self._held_after = math.inf if time is None else time

    def note_events(self) -> None:
        """A director may have been given events from outside."""
        self._known_first = None
        self._stale.update(self._ranks.values())

    def receive(self, name: str, stamp: Key, data: bytes) -> None:
        """Take in a value that another federate has sent on a group of wires."""
        self._known_first = None
        if self._shift:
            stamp = stamp[0], stamp[1] - self._shift, stamp[2]
        if (bundle := self._bundles.get(name)) is None:
            self._enter(name, stamp, values.unpack(data))
            return
        for number, packed in msgpack.unpackb(data):
            self._enter(bundle.groups[number].name, stamp, values.unpack(packed))

    def _first(self) -> _First:
        if self._known_first:
            return self._known_first
        first: _First = (self._end_key, 0, None)
        if self._postponed:
            first = ((self._postponed[0][0] - self.reach.ticks, 0, 0), 0, None)
        keys, heap = self._keys, self._heap
        while self._stale:
            rank = self._stale.pop()
            lead, director = self._leads[rank]
            if (key := director.next_key()) and key[0] <= self._held_after:
                key = (key[0] - lead, key[1] and key[1] + self._shift, key[2])
                if key != keys[rank]:
                    heappush(heap, (key, rank))
                keys[rank] = key
            else:
                keys[rank] = None
        if len(heap) > 2 * len(keys) + 16:
            heap[:] = sorted([(key, rank) for rank, key in enumerate(keys) if key])
        while heap and heap[0][0] != keys[heap[0][1]]:
            heappop(heap)
        if heap and heap[0][0] < first[0]:
            first = (heap[0][0], *self._leads[heap[0][1]])
        self._known_first = first
        return first

    def _enter(self, name: str, stamp: Key, value: object) -> None:
        receiver, action = self._entries[name]
        director = director_of(receiver)
        self._stale.add(self._ranks[director])
        director.inject(stamp[0], stamp[1], receiver, action, value)

    def _divert(self, group: WireGroup) -> None:
        """Make the output's values go to `_leave`, and no longer down the group's wires."""
        rewiring.remove_wires(group.output, group.wires)
        if group.delay:
            rewiring.forward_early(
                group.output, lambda time, value: self._leave(group, (time, 1, 0), value)
            )
            return
        actor = actor_of(group.output)
        director = director_of(actor)
        depth = 0 if group.microsteps else self._plan.depths[actor.name] + 1
        sends_first = actor.name in self._plan.sends_first

        def leave_now(value: object) -> None:
            self.has_sent_first |= sends_first
            self._leave(group, (director.time, director.microstep + group.microsteps, depth), value)

        rewiring.forward(group.output, leave_now)

    def _leave(self, group: WireGroup, stamp: Key, value: object) -> None:
        if stamp[0] >= self.end[0]:
            return
        if not group.is_cut:
            self._enter(group.name, stamp, value)
            return
        try:
            data = values.pack(value)
        except (TypeError, ValueError, RecursionError) as error:
            raise CannotCross(
                f"A value cannot cross the cut wire {group}: {error}. Send numbers, text, bytes, "
                "NumPy arrays, or lists, tuples and dicts of them; or cut elsewhere."
            ) from None
        if group.delay and stamp[0] - self._now > self.reach.ticks:
            heappush(self._postponed, (stamp[0], next(self._numbers), group, data))
        else:
            self._put_out(group, stamp, data)

    def _put_out(self, group: WireGroup, stamp: Key, data: bytes) -> None:
        if self._shift:
            stamp = stamp[0], stamp[1] + self._shift, stamp[2]
        if group.bundle:
            self._bundled.setdefault((group.bundle, stamp), []).append((group.number, data))
        else:
            self._add_message(group, stamp, data)

    def _close_bundles(self) -> None:
        for (bundle, stamp), items in self._bundled.items():
            start = size = 0
            for end, (_, data) in enumerate(items):
                if size and size + len(data) > _BUNDLE_BYTES:
                    self._add_message(bundle, stamp, msgpack.packb(items[start:end]))
                    start, size = end, 0
                size += len(data) + 8
            self._add_message(bundle, stamp, msgpack.packb(items[start:]))
        self._bundled.clear()

    def _add_message(self, carrier: WireGroup | Bundle, stamp: Key, data: bytes) -> None:
        self._unsent.append((carrier, SuperdenseTime(stamp), data))
        if stamp[0] > self._now:
            self.reach.note(stamp[0], len(data))


def _entry(group: WireGroup) -> tuple[Actor, Callable[[Any], None]]:
    """A receiver, and what hands it and the others a value as the output would in one kernel."""
    receiver = actor_of(group.wires[0][0])
    if group.delay:
        # The value came ahead of its time, so its microstep is still to be found.
        stand_in = rewiring.hidden_output(receiver, "stand-in", group.wires)
        return receiver, functools.partial(rewiring.emit, stand_in)
    return receiver, functools.partial(rewiring.deliver, group.wires)
