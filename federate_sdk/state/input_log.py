"""Bringing an actor back by firing it again, alone, on the events that its inputs had."""

from collections.abc import Callable, Sequence
from typing import Any

from federate_sdk.cut import values
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import LAST
from federate_sdk.kernel.graph import director_of, events_of, inputs_of, name_of
from federate_sdk.kernel.pending import hand_in
from federate_sdk.kernel.values import SCALARS
from federate_sdk.state.initial_objects import InitialObjects
from federate_sdk.state.object_graph import Reader, Writer, port_named, ports_of


class InputLog:
    """All that has come to one actor from outside: the events of its inputs, and changes.

    An entry is packed at once, since the actor may change the value. It has the time, the
    microstep, the input's name, the wire, and the value with the rows of its table. For a change
    it has the name that was set, and neither microstep nor wire.
    """

    def __init__(self, actor: Actor, initial_objects: Sequence[InitialObjects]) -> None:
        self.entries: list[bytes] = []
        self.firings = 0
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

    def close(self) -> None:
        """Log no more."""
        vars(self._actor)["fire"] = self._fire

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

    def _note(self, microstep: int | None, name: str, wire: int | None, value: object) -> None:
        rows = []
        if type(value) not in SCALARS:
            # With no initial objects, so that no event is put into an object that the actor has.
            writer = Writer(self._actor, ())
            value, rows = writer.write(name, value), writer.rows
            self.refused = writer.refused | self.refused
        self.entries.append(values.pack([self._director.time, microstep, name, wire, value, rows]))
