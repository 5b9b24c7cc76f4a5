"""The state of the rules as plain data, for a federation save.

docs/operating/saves.md defines the format.

A `Layout` says of every field of a class whether it is saved. The stored names are the layouts'
own, so classes, modules and attributes can be renamed, moved or compiled. Reading runs no code of
the data's choosing, and changes nothing until the caller installs what was read.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from rti_protocol.errors import RTIError
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.fom.module import OrderAndTransport
from rti_protocol.time.superdense import SuperdenseTime
from rti_protocol.time.time_state import REQUESTS, Enablement, Request, TimeState

_SCALARS: Final = frozenset({type(None), bool, int, float, str, bytes})
_SEQUENCES: Final[dict[str, type]] = {"l": list, "t": tuple, "s": set, "f": frozenset}
_TAGS: Final = {kind: tag for tag, kind in _SEQUENCES.items()}

MALFORMED: Final = (ValueError, TypeError, LookupError, AttributeError, RecursionError, RTIError)
"""What reading raises if the data is not as a release has written it."""


@dataclass(frozen=True)
class Layout:
    """What a save does with each field of one class. Each text lists attributes, parted by spaces.

    An attribute is stored under its name, less any leading underscore. After renaming one, write
    `stored=attribute`. A field that earlier saves lack needs an entry in `defaults`.
    """

    name: str
    cls: type
    saved: str = ""
    parts: str = ""
    """Objects with layouts that live as long as this one. A restore fills them in place."""
    derived: str = ""
    """Caches and indices, which `rebuild` makes anew."""
    transient: str = ""
    """What a restore leaves alone: the wiring, and what belongs to the link or the process."""
    rebuild: Callable[[Any, Any], object] | None = None
    """Takes the object and the root, once all saved fields are back."""
    defaults: Mapping[str, Callable[[], object]] = field(default_factory=dict)
    setters: Mapping[str, Callable[[Any, Any], object]] = field(default_factory=dict)
    """For a saved attribute that cannot simply be refilled. Each takes the object and the value."""

    def attributes(self) -> dict[str, str]:
        """Those that are saved and the parts, by their stored names."""
        pairs = (each.rpartition("=") for each in f"{self.saved} {self.parts}".split())
        return {stored or attribute.lstrip("_"): attribute for stored, _, attribute in pairs}


class Value(NamedTuple):
    """A type that is stored by value or by a key, such as an enumeration or a class of the FOM."""

    name: str
    cls: type
    to_plain: Callable[[Any], object]
    from_plain: Callable[[Any], object]


def tuple_value(name: str, cls: type) -> Value:
    """For a named tuple. A field that it gains needs a default."""
    return Value(name, cls, tuple, lambda fields: cls(*fields))


def enum_value(name: str, cls: Any) -> Value:
    return Value(name, cls, lambda each: each.name, cls.__getitem__)


CLOCK: Final = Layout(
    "clock",
    TimeState,
    saved="name time regulation constraint asynchronous request requested lookahead target "
    "_first_lookahead floor earliest",
    transient="type _class",
)


def common_values(model: ObjectModel) -> list[Value]:
    """Those that both the rtig and an rtia keep."""
    return [
        Value("object class", ObjectClass, lambda cls: cls.name, model.object_class),
        Value("interaction class", InteractionClass, lambda c: c.name, model.interaction_class),
        Value("request", Request, lambda request: request.code, REQUESTS.__getitem__),
        Value("superdense", SuperdenseTime, tuple, SuperdenseTime),
        tuple_value("order and transport", OrderAndTransport),
        enum_value("enablement", Enablement),
    ]


def to_plain(roots: list[object], layouts: Iterable[Layout], values: Iterable[Value]) -> list[Any]:
    """The roots and all that they refer to. Equal states give equal data."""
    writer = _Writer(layouts, values)
    rows = [writer.row(root) for root in roots]
    # The list grows meanwhile, so a long chain of references needs no recursion.
    objects = [writer.row(each) for each in writer.referred]
    return [writer.fields, rows, objects]


class _Writer:
    """Turns objects into rows. One that is referred to from several places gets one row."""

    def __init__(self, layouts: Iterable[Layout], values: Iterable[Value]) -> None:
        self.fields: dict[str, list[str]] = {}
        self.referred: list[object] = []
        self._places: dict[int, int] = {}
        self._values = {each.cls: each for each in values}
        self._layouts = {
            each.cls: (each.name, each.attributes(), _part_names(each)) for each in layouts
        }

    def row(self, thing: object) -> list[Any]:
        name, attributes, parts = self._layouts[type(thing)]
        if name not in self.fields:
            self.fields[name] = list(attributes)
        return [
            name,
            *(
                (self.row if a in parts else self._plain)(getattr(thing, a))
                for a in attributes.values()
            ),
        ]

    def _plain(self, value: Any) -> object:
        kind = type(value)
        if kind in _SCALARS:
            return value
        if kind in self._values:
            known = self._values[kind]
            return [known.name, self._plain(known.to_plain(value))]
        if kind in (set, frozenset):
            value = sorted(value, key=lambda each: str(getattr(each, "name", each)))
        if kind in _TAGS:
            return [_TAGS[kind], *map(self._plain, value)]
        if isinstance(value, dict):
            return ["d", *(self._plain(each) for pair in value.items() for each in pair)]
        if isinstance(value, str):
            return str.__str__(value)  # A program may give a name as a member of a `StrEnum`.
        if id(value) not in self._places:
            self._places[id(value)] = len(self.referred)
            self.referred.append(value)
        return ["r", self._places[id(value)]]


class ReadState:
    """What `to_plain` gave, read for these roots and ready to be installed in them."""

    def __init__(
        self, data: Any, roots: list[Any], layouts: Iterable[Layout], values: Iterable[Value]
    ) -> None:
        """Raises one of `MALFORMED`."""
        self._fields, rows, objects = data
        self._layouts = {
            each.name: (each, each.attributes(), _part_names(each)) for each in layouts
        }
        self._values = {each.name: each.from_plain for each in values}
        self._root = roots[-1]
        self._changes: list[tuple[Layout, object, str, object]] = []
        self._filled: list[tuple[Layout, object]] = []
        classes: list[Any] = [self._layouts[row[0]][0].cls for row in objects]
        self._objects = [cls.__new__(cls) for cls in classes]
        for thing, row in zip(self._objects, objects, strict=True):
            self._read(thing, row, is_new=True)
        for root, row in zip(roots, rows, strict=True):
            self._read(root, row, is_new=False)

    def install(self) -> None:
        """Parts are rebuilt before their owners, and the roots in their order."""
        for layout, thing, attribute, value in self._changes:
            if attribute in layout.setters:
                layout.setters[attribute](thing, value)
            elif not _refill(getattr(thing, attribute), value):
                setattr(thing, attribute, value)
        for layout, thing in self._filled:
            if layout.rebuild:
                layout.rebuild(thing, self._root)

    def _read(self, thing: object, row: list[Any], *, is_new: bool) -> None:
        layout, attributes, parts = self._layouts[row[0]]
        stored = dict(zip(self._fields[layout.name], row[1:], strict=True))
        if type(thing) is not layout.cls or not stored.keys() <= attributes.keys():
            raise ValueError(f"it has a {layout.name} that this release does not know")
        for name, attribute in attributes.items():
            if attribute in parts:
                if name in stored:
                    self._read(getattr(thing, attribute), stored[name], is_new=is_new)
                continue
            if name not in stored and attribute not in layout.defaults:
                raise ValueError(f"its {layout.name} lacks {name!r}, which has no default")
            value = self._value(stored[name]) if name in stored else layout.defaults[attribute]()
            if is_new:
                setattr(thing, attribute, value)
            else:
                self._changes.append((layout, thing, attribute, value))
        self._filled.append((layout, thing))

    def _value(self, plain: Any) -> object:
        if type(plain) in _SCALARS:
            return plain
        tag, *items = plain
        if tag == "r":
            return self._objects[items[0]]
        items = [*map(self._value, items)]
        if tag == "d":
            return dict(zip(items[::2], items[1::2], strict=True))
        return _SEQUENCES[tag](items) if tag in _SEQUENCES else self._values[tag](*items)


def _part_names(layout: Layout) -> set[str]:
    return {each.rpartition("=")[2] for each in layout.parts.split()}


def _refill(container: Any, content: Any) -> bool:
    """Others may share a container, so it stays the same object. False if it is none."""
    if isinstance(container, list) and isinstance(content, list):
        container[:] = content
    elif isinstance(container, dict | set) and isinstance(content, dict | set):
        container.clear()
        container.update(content)
    else:
        return False
    return True
