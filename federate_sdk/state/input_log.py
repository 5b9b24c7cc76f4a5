"""Bringing an actor back by firing it again, alone, on the events that its inputs had."""

import contextlib
import functools
import zlib
from collections.abc import Callable, Sequence
from typing import Any, Final

from federate_sdk.cut import values
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import LAST
from federate_sdk.kernel.graph import director_of, events_of, inputs_of, name_of, outputs_of
from federate_sdk.kernel.pending import hand_in
from federate_sdk.kernel.values import SCALARS
from federate_sdk.state import numpy_kinds
from federate_sdk.state.initial_objects import InitialObjects, is_given
from federate_sdk.state.kinds import take_apart
from federate_sdk.state.object_graph import Reader, Writer, port_named, ports_of

_OBJECTS_CHECKED: Final = 100
"""Of one value that is sent. It may have cycles, or lead to a whole simulator."""


class InputLog:
    """All that has come to one actor from outside: the events of its inputs, and changes.

    An entry is packed at once, since the actor may change the value. It has the time, the
    microstep, the input's name, the wire, and the value with the rows of its table. For a change
    it has the name that was set, and neither microstep nor wire.
    """

    def __init__(self, actor: Actor, initial_objects: Sequence[InitialObjects]) -> None:
        self.entries: list[bytes] = []
        self.firings = 0
        self.sent = 0
        """A running checksum of what the actor has sent, whatever its wires are."""
        self.refused: dict[str, str] = {}
        """For each input that had a value that cannot be saved: what that is."""
        self._actor, self._initial_objects, self._director = (
            actor,
            initial_objects,
            director_of(actor),
        )
        self._inputs = [(name_of(port), events_of(port)) for port in inputs_of(actor)]
        # On the actor and not in the director, so that no other actor pays for it.
        self._fire, vars(actor)["fire"] = actor.fire, self._note_and_fire
        for port in outputs_of(actor):
            vars(port)["send"] = functools.partial(self._sum_and_send, name_of(port), port.send)

    def close(self) -> None:
        """Log no more."""
        vars(self._actor)["fire"] = self._fire
        for port in outputs_of(self._actor):
            vars(port)["send"] = vars(port)["send"].args[1]

    def note_change(self, name: str, value: object) -> None:
        self._note(None, name, None, value)

    def replay(self, entries: list[bytes], time: int, change: Callable[[str, Any], None]) -> None:
        """Fire the actor through `time`. That logs the entries again."""
        director, ports = self._director, ports_of(self._actor)
        for entry in entries:
            due, microstep, name, wire, reference, rows = values.unpack(entry)
            if due > time or (due, microstep or LAST) <= director.now:
                raise ValueError("its log is out of order")
            value = reference
            if rows:
                value = Reader(self._actor, self._initial_objects, rows).read(reference)
            if microstep is None:
                director.run_through(due)
                change(name, value)
            else:
                director.fire_through((due, microstep - 1, LAST))
                hand_in(port_named(ports, name), due, microstep, wire, value)
        director.run_through(time)

    def _note_and_fire(self) -> None:
        self.firings += 1
        for name, events in self._inputs:
            for wire in sorted(events):
                self._note(self._director.microstep, name, wire, events[wire])
        self._fire()

    def _sum_and_send(self, name: str, send: Callable[..., None], value: Any, **when: Any) -> None:
        send(value, **when)
        contents = value if type(value) in SCALARS else _contents(value)
        self.sent = zlib.crc32(values.pack([self._director.time, name, contents]), self.sent)

    def _note(self, microstep: int | None, name: str, wire: int | None, value: object) -> None:
        rows = []
        if type(value) not in SCALARS:
            # With no initial objects, so that no event is put into an object that the actor has.
            writer = Writer(self._actor, ())
            value, rows = writer.write(name, value), writer.rows
            self.refused = writer.refused | self.refused
        self.entries.append(values.pack([self._director.time, microstep, name, wire, value, rows]))


def _contents(value: object) -> list[object]:
    """Its numbers and texts. Not what a replay may alter: sharing, layout, the order of a set."""
    found: list[object] = []
    objects: list[Any] = [value]
    for each in objects:
        with contextlib.suppress(Exception):  # A check must not fail the run.
            if isinstance(each, set | frozenset):
                found.append(len(each))
            elif (data := numpy_kinds.bytes_of(each)) is not None:
                found.append(data)
            elif not is_given(each) and (pieces := take_apart(each)):
                found += [part for part in pieces.parts if type(part) in SCALARS]
                others = [part for part in pieces.parts if type(part) not in SCALARS]
                objects += others[: _OBJECTS_CHECKED - len(objects)]
    return found
