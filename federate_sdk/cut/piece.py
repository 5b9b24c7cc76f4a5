"""One federate's share of a cut model."""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from federate_sdk.cut import values
from federate_sdk.cut.plan import Plan, WireGroup
from federate_sdk.errors import ModelError
from federate_sdk.kernel import rewiring
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director, Key
from federate_sdk.kernel.graph import actor_of, actors_of, director_of
from rti_protocol.time.superdense import SuperdenseTime


class Piece:
    """The kernel of a cut federate: a director for each lead, fired in the order of HLA time.

    The keys that it takes and gives are in HLA time, which is a director's own less its lead.
    """

    def __init__(self, plan: Plan, federate: str) -> None:
        self.unsent: list[tuple[WireGroup, SuperdenseTime, bytes]] = []
        """What is to be sent to other federates, in order. The caller empties it."""
        self.end = SuperdenseTime((plan.stop + 1, 0, 0))
        """The first HLA time at which nothing more happens."""
        self._end_key: Key = (plan.stop + 1, 0, 0)
        """The same as a plain tuple, which compares much faster."""
        self._plan = plan
        by_lead: dict[int, list[Actor]] = defaultdict(list)
        for name, actor in actors_of(plan.model).items():
            if plan.assignment[name] == federate:
                by_lead[plan.leads[name]].append(actor)
        self._by_lead = {
            lead: Director(
                [rewiring.split_off(plan.model, federate, actors)], plan.resolution, plan.depths
            )
            for lead, actors in sorted(by_lead.items())
        }
        self.directors = list(self._by_lead.values())
        self._entries: dict[str, tuple[Actor, Callable[[Any], None]]] = {}
        """For each group of wires that ends here: one of its receivers, and how a value enters."""
        for group in plan.groups:
            if group.target[0] == federate:
                self._entries[group.name] = _entry(group)
            if group.source[0] == federate:
                self._divert(group)

    def next_key(self) -> Key:
        """The key of what is to be done next, or `end`."""
        return self._first()[0]

    def fire_through(self, limit: Key) -> None:
        """Do all whose key is `limit` or less. That must be below `end`."""
        if len(self.directors) == 1:
            ((lead, director),) = self._by_lead.items()
            director.fire_through((limit[0] + lead, limit[1], limit[2]))
            return
        # A key at a time, since each director may send to the others.
        while (first := self._first())[0] <= limit:
            (time, microstep, depth), lead = first
            self._by_lead[lead].fire_through((time + lead, microstep, depth))

    def receive(self, name: str, stamp: Key, data: bytes) -> None:
        """Take in a value that another federate has sent on a group of wires."""
        self._enter(name, stamp, values.unpack(data))

    def _first(self) -> tuple[Key, int]:
        """The least key, and the least lead that has it."""
        least, its_lead = self._end_key, 0
        for lead, director in self._by_lead.items():
            if (key := director.next_key()) and (key := (key[0] - lead, key[1], key[2])) < least:
                least, its_lead = key, lead
        return least, its_lead

    def _enter(self, name: str, stamp: Key, value: object) -> None:
        receiver, action = self._entries[name]
        director_of(receiver).inject(stamp[0], stamp[1], receiver, action, value)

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

        def leave_now(value: object) -> None:
            self._leave(group, (director.time, director.microstep + group.microsteps, depth), value)

        rewiring.forward(group.output, leave_now)

    def _leave(self, group: WireGroup, stamp: Key, value: object) -> None:
        if stamp[0] >= self.end[0]:
            return
        if not group.is_cut:
            self._enter(group.name, stamp, value)
            return
        try:
            self.unsent.append((group, SuperdenseTime(stamp), values.pack(value)))
        except (TypeError, ValueError, RecursionError) as error:
            raise ModelError(
                f"A value cannot cross the cut wire {group}: {error}. Send numbers, text, bytes, "
                "NumPy arrays, or lists, tuples and dicts of them; or cut elsewhere."
            ) from None


def _entry(group: WireGroup) -> tuple[Actor, Callable[[Any], None]]:
    """A receiver, and what hands it and the others a value as the output would in one kernel."""
    receiver = actor_of(group.wires[0][0])
    if group.delay:
        # The value came ahead of its time, so its microstep is still to be found.
        stand_in = rewiring.hidden_output(receiver, "stand-in", group.wires)
        return receiver, functools.partial(rewiring.emit, stand_in)
    return receiver, functools.partial(rewiring.deliver, group.wires)
