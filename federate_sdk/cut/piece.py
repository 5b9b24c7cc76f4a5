"""One federate's share of a cut model."""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from federate_sdk.cut import values
from federate_sdk.cut.plan import Channel, Plan
from federate_sdk.cut.region import Key, Region
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from rti_protocol.time.superdense import SuperdenseTime


class _Tap(Input[Any]):
    """Stands at the end of an output's wire in place of the receivers that are elsewhere."""

    def __init__(self, forward: Callable[[Any], None]) -> None:
        super().__init__()
        self._forward = forward

    def _receive(self, wire: int, value: Any) -> None:
        self._forward(value)


class Piece:
    """Runs the federate's actors in the order of their keys, as far as its caller allows."""

    def __init__(self, plan: Plan, federate: str) -> None:
        self.outgoing: list[tuple[Channel, SuperdenseTime, bytes]] = []
        """What is to be sent, in order. The caller empties it."""
        self.end = SuperdenseTime((plan.stop + 1, 0, 0))
        """The first HLA time at which nothing more happens."""
        self._plan = plan
        by_lead: dict[int, list[Actor]] = defaultdict(list)
        for name, actor in plan.model._actors.items():
            if plan.homes[name] == federate:
                by_lead[plan.leads[name]].append(actor)
        self.regions = {
            lead: Region(plan.model._part(federate, actors), plan.resolution, lead, plan.depths)
            for lead, actors in sorted(by_lead.items())
        }
        self._entries: dict[str, tuple[Channel, Callable[[Any], None]]] = {}
        for channel in plan.channels:
            if channel.target[0] == federate:
                self._entries[channel.name] = (channel, _entry(channel))
            if channel.source[0] == federate:
                self._divert(channel)

    def next_key(self) -> Key:
        keys = (region.next_key() for region in self.regions.values())
        return min(filter(None, keys), default=self.end)

    def step(self) -> None:
        """Do all that has the next key in one region. The key must be below `end`."""
        regions = self.regions.values()
        min(regions, key=lambda region: region.next_key() or self.end).step()

    def receive(self, name: str, stamp: Key, data: bytes) -> None:
        self._enter(name, stamp, values.unpack(data))

    def _enter(self, name: str, stamp: Key, value: object) -> None:
        channel, action = self._entries[name]
        receiver = channel.wires[0][0]._actor
        self.regions[channel.target[1]].inject(stamp[0], stamp[1], receiver, action, value)

    def _divert(self, channel: Channel) -> None:
        output = channel.output
        for wire in channel.wires:
            output._wires.remove(wire)
        if channel.delay:
            output._heralds.append(lambda time, value: self._leave(channel, (time, 1, 0), value))
        else:
            output._wires.append((_Tap(functools.partial(self._leave_now, channel)), 0))

    def _leave_now(self, channel: Channel, value: object) -> None:
        actor = channel.output._actor
        time, microstep = actor._director.tag
        depth = 0 if channel.microsteps else self._plan.depths[actor.name] + 1
        self._leave(channel, (time, microstep + channel.microsteps, depth), value)

    def _leave(self, channel: Channel, stamp: Key, value: object) -> None:
        if stamp[0] >= self.end[0]:
            return
        if not channel.is_cut:
            self._enter(channel.name, stamp, value)
            return
        try:
            self.outgoing.append((channel, SuperdenseTime(stamp), values.pack(value)))
        except (TypeError, ValueError, RecursionError) as error:
            raise ModelError(
                f"A value cannot cross the cut wire {channel}: {error}. Send numbers, text, bytes, "
                "NumPy arrays, or lists, tuples and dicts of them; or cut elsewhere."
            ) from None


def _entry(channel: Channel) -> Callable[[Any], None]:
    """What hands a value to the channel's receivers, as its output would in one kernel."""
    if channel.delay:
        # The value came ahead of its time, so its microstep is still to be found.
        stand_in = Output[Any]()
        stand_in._bind(channel.wires[0][0]._actor, "stand-in")
        stand_in._wires = channel.wires
        return stand_in._emit

    def hand_over(value: object) -> None:
        for port, number in channel.wires:
            port._receive(number, value)

    return hand_over
