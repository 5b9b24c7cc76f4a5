"""Objects that refer to each other, as a flat table of plain values, and back.

A number, a text or None stands for itself, and `[n]` for the object in row n. A row is its kind,
its mark among the initial objects or None, its facts, and its parts. Nothing here is recursive, so
a chain of objects may have any length.
"""

import contextlib
import zlib
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, Final

from federate_sdk.cut import values
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.director import Event
from federate_sdk.kernel.graph import actor_of, inputs_of, is_bound, name_of, outputs_of
from federate_sdk.kernel.pending import firing_for, number_of
from federate_sdk.kernel.ports import Port
from federate_sdk.kernel.values import SCALARS
from federate_sdk.state import kinds
from federate_sdk.state.initial_objects import InitialObjects, is_given, pieces_of

Row = list[Any]
_UNMADE: Final = object()
_HASHING: Final = (dict, set)


def ports_of(actor: Actor) -> dict[str, Any]:
    """Its ports by name. The two sides of a DEVS output share one, so the second gets a prime."""
    ports: dict[str, Port] = {}
    for port in (*inputs_of(actor), *outputs_of(actor)):
        name = name_of(port)
        ports[f"{name}'" if name in ports else name] = port
    return ports


class Writer:
    """Fills the table for one actor."""

    def __init__(
        self, actor: Actor, initial_objects: Sequence[InitialObjects], pending: Sequence[int] = ()
    ) -> None:
        """`pending` has the sequence numbers of the actor's pending events, in order."""
        self.rows: list[Row] = []
        self.refused: dict[str, str] = {}
        """For each root in which something cannot be saved: what that is."""
        self._actor, self._initial_objects = actor, initial_objects
        self._places = {number: place for place, number in enumerate(pending)}
        self._numbers: dict[int, int] = {}
        self.objects: list[object] = []
        """Those of the rows, and those that wait for one. Kept, or an id could be used again."""

    def write(self, root: str, value: object) -> Any:
        """Add all that the value leads to, and return what stands for it."""
        reference = self._refer(value)
        while len(self.rows) < len(self.objects):
            each = self.objects[len(self.rows)]
            if (row := self._row(each)) is None:
                self.refused.setdefault(root, ("is " if each is value else "holds ") + _what(each))
            self.rows.append(row or [])
        return reference

    def _refer(self, value: object) -> Any:
        if type(value) in SCALARS:
            return value
        number = self._numbers.setdefault(id(value), len(self.objects))
        if number == len(self.objects):
            self.objects.append(value)
        return [number]

    def _row(self, value: Any) -> Row | None:
        actor = self._actor
        if value is actor:
            return ["actor", None, None, []]
        if isinstance(value, Port) and is_bound(value) and actor_of(value) is actor:
            name = name_of(value)
            is_second = name not in vars(actor) or vars(actor)[name] is not value
            if is_second:
                name = next(n for n, port in ports_of(actor).items() if port is value)
            return ["port", None, name, []]
        is_event = type(value) is tuple and len(value) == 6 and value[3] is actor
        if isinstance(value, Firing) or (is_event and callable(value[4])):
            place = self._places.get(number_of(value))  # type: ignore[arg-type]
            return ["event" if is_event else "firing", None, place, []]
        mark = next((m for each in self._initial_objects if (m := each.marks.get(id(value)))), None)
        if is_given(value):
            return ["given", mark, _label(value), []] if mark else None
        pieces = pieces_of(value)
        if pieces is None or (pieces.kind == "function" and not mark):
            return None
        parts = pieces.parts
        if not SCALARS.issuperset(map(type, parts)):
            parts = [self._refer(each) for each in parts]
        return [pieces.kind, mark, pieces.facts, parts]


def digest_of(actor: Actor, initial_objects: Sequence[InitialObjects], value: object) -> int:
    """It is equal for equal values, also in another process."""
    writer = Writer(actor, initial_objects)
    return zlib.crc32(values.pack([writer.write("", value), writer.rows]))


def _label(value: object) -> str:
    name = value.name if isinstance(value, Actor) else getattr(value, "__name__", None)
    return name if isinstance(name, str) else type(value).__name__


def _what(value: object) -> str:
    if is_given(value) or type(value) is type(_what):
        return f"the {type(value).__name__} {_label(value)!r}, which came to it during the run"
    module = type(value).__module__
    name = ("" if module == "builtins" else f"{module}.") + type(value).__qualname__
    return f"an object of the type {name}"


class Reader:
    """Makes the objects of a table. Those with a mark are put into the fresh actor's own."""

    def __init__(
        self,
        actor: Actor,
        initial_objects: Sequence[InitialObjects],
        rows: list[Row],
        events: Mapping[int, Event] = {},
    ) -> None:
        self.has_reordered = False
        """Whether a set now gives its members in another order."""
        self._actor, self._initial_objects, self._rows, self._events = (
            actor,
            initial_objects,
            rows,
            events,
        )
        self._ports = ports_of(actor)
        self._classes: dict[str, type] = {
            name: kind for each in reversed(initial_objects) for name, kind in each.classes.items()
        }
        self._made: list[Any] = [_UNMADE] * len(rows)
        self._unfilled: deque[int] = deque()
        self._to_hash: list[tuple[int, list[Any]]] = []
        """Dicts and sets wait for the rest, since a key's hash may depend on its attributes."""

    def read(self, reference: Any) -> Any:
        value = self._get(reference)
        self._fill_all()
        self._hash_all()
        return value

    def _get(self, reference: Any) -> Any:
        if type(reference) is not list:
            return reference
        stack, opened = [reference[0]], set()
        while stack:
            number = stack[-1]
            if self._made[number] is _UNMADE and number not in opened:
                self._made[number] = self._begin(number)
            if self._made[number] is _UNMADE:
                parts = [each[0] for each in self._rows[number][3] if type(each) is list]
                if unmade := [each for each in parts if self._made[each] is _UNMADE]:
                    if number in opened:
                        raise ValueError("an immutable object is a part of itself")
                    opened.add(number)
                    stack += unmade
                    continue
                self._make(number)
            stack.pop()
        return self._made[reference[0]]

    def _begin(self, number: int) -> Any:
        """The object, if it can be had before its parts."""
        kind, mark, facts, _ = self._rows[number]
        fresh = next((e.objects[mark] for e in self._initial_objects if mark in e.objects), None)
        match kind:
            case "actor":
                return self._actor
            case "port":
                return port_named(self._ports, facts)
            case "event" | "firing":
                event = None if facts is None else self._events[facts]
                return event if kind == "event" else firing_for(self._actor, event)
            case "given" if fresh is not None and is_given(fresh) and _label(fresh) == facts:
                return fresh
            case "function" if type(fresh) is type(_what) and fresh.__code__.co_qualname == facts:
                made = fresh
            case "given" | "function":
                raise ModelError(f"it held {facts!r}, which it no longer gets from the model")
            case _:
                made = kinds.make_empty(kind, facts, fresh, self._classes)
        if made is None:
            return _UNMADE
        self._unfilled.append(number)
        return made

    def _make(self, number: int) -> None:
        kind, mark, facts, references = self._rows[number]
        is_frozenset = kind == "object" and facts[0] == "builtins.frozenset"
        is_on_buffer = kind in ("view", "row") and self._rows[references[0][0]][0] == "object"
        if kind in ("iterator", "dict iterator") or is_frozenset or is_on_buffer:
            self._fill_all()  # These look into their parts, and that may make this one too.
        if kind == "dict iterator":
            self._hash_now(references[0][0])
        if self._made[number] is _UNMADE:
            parts = [self._get(each) for each in references]
            made = kinds.make(kind, facts, parts, self._classes)
            # A constant of the model may be told by its identity.
            for initial_objects in self._initial_objects:
                fresh = initial_objects.objects.get(mark)
                if type(fresh) is type(made) and isinstance(made, tuple | frozenset):
                    with contextlib.suppress(ValueError):
                        pairs = zip(fresh, made, strict=True)  # type: ignore[arg-type]
                        made = fresh if all(_is_same(*pair) for pair in pairs) else made
            self._made[number] = made

    def _fill_all(self) -> None:
        while self._unfilled:
            number = self._unfilled.popleft()
            kind, _, facts, references = self._rows[number]
            parts = [self._get(each) if type(each) is list else each for each in references]
            if isinstance(self._made[number], _HASHING):
                self._to_hash.append((number, parts))
            elif kind != "function":  # Its parts have marks, and so are filled where they are.
                kinds.fill(kind, facts, self._made[number], parts)

    def _hash_now(self, number: int) -> None:
        for place, (waiting, parts) in enumerate(self._to_hash):
            if waiting == number:
                del self._to_hash[place]
                kinds.fill("object", self._rows[number][2], self._made[number], parts)
                return

    def _hash_all(self) -> None:
        while self._to_hash:
            number, parts = self._to_hash.pop()
            kind, _, facts, _ = self._rows[number]
            kinds.fill(kind, facts, made := self._made[number], parts)
            if type(made) is set and not all(map(_is_same, made, parts)):
                self.has_reordered = True


def port_named(ports: Mapping[str, Any], name: str) -> Any:
    if name not in ports:
        raise ModelError(f"it had a port {name!r}, and has none now")
    return ports[name]


def _is_same(one: object, other: object) -> bool:
    return one is other or (type(one) in SCALARS and repr(one) == repr(other))
