"""The actor that creates, updates, hands over and deletes the instances of a class.

It keeps the model's account of what the federate owns, and refuses whatever the RTI might refuse.
So a mistake shows at its model time, in one kernel too, and never depends on a race.
"""

import enum
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from federate_sdk.actors.hla import Parameters, Publishing, Values, object_subject
from federate_sdk.actors.hla_space import Cell, Ranges
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import director_of, sources_of, wires_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Traits, declare
from rti_protocol.names import NAME_LIMIT, listing, suggest


class Kind(enum.Enum):
    """What an `Operation` does."""

    ACQUIRE = enum.auto()
    CREATE = enum.auto()
    UPDATE = enum.auto()
    HAND_OVER = enum.auto()
    DELETE = enum.auto()


class Handover(NamedTuple):
    """What a new owner is told of an instance."""

    values: dict[str, bytes | None]
    """The attributes that it gets, each with its latest value if it has had one."""
    attributes: list[str]
    """All that the instance has."""


class Operation(NamedTuple):
    """One thing that a publisher does to an instance, for the bindings to carry out."""

    kind: Kind
    instance: str
    values: Values | None = None
    cell: Cell | None = None
    owned: Sequence[str] = ()
    """These three are of a creation or an update."""
    handover: Handover | None = None
    """Of a hand-over or an acquisition."""
    federate: str = ""
    """The one that a hand-over is for."""


@dataclass
class _Owned:
    """An instance of which the federate owns something."""

    attributes: list[str]
    """All that the instance has."""
    owned: list[str]
    latest: dict[str, Any] = field(default_factory=dict)


class HlaObjectPublisher(Publishing):
    """Create, update, hand over and delete instances of `object_class` during the run.

    `attributes` lists their names or maps them to types. `instances` names those that exist from
    the start. `create` and `input` take {instance: {attribute: value}}, and `delete` a name or a
    list of names. `hand_over` takes {instance: federate} or {instance: {attribute: federate}}.
    That federate's publisher of the class then sends {instance: latest values} on `acquired`.

    With `space`, the range of each coordinate as in {"x": (0, 100)}, an update reaches only the
    regions in which the instance lies. Its position is in the attributes of those names, or is
    what the function `position` returns for its latest values.

    Timing: the inputs are seen a microstep late, so they may answer `acquired`. Simultaneous events
    count in the order create, input, hand_over, delete. All is stamped as by `HlaPublisher`. The
    sender stops owning at once, and the receiver owns from when a value with that stamp would fire.
    """

    create = Input[Mapping[str, Mapping[str, Any]]](many=True, delayed=True)
    input = Input[Any](many=True, delayed=True)
    hand_over = Input[Mapping[str, Any]](many=True, delayed=True)
    delete = Input[str | Iterable[str]](many=True, delayed=True)
    acquired = Output[dict[str, dict[str, Any]]]()

    _perform: Callable[[Operation], None]
    _receivers: Collection[str]

    def __init__(
        self,
        object_class: str,
        attributes: Parameters,
        instances: str | Iterable[str] = (),
        *,
        space: Ranges | None = None,
        position: Callable[[dict[str, Any]], Any] | None = None,
    ) -> None:
        self._subject = subject = object_subject(object_class, attributes, space)
        self._instances = sorted(set(map(_checked_name, _names(instances, "`instances`"))))
        self._position = position
        if position is not None and not (subject.space and callable(position)):
            raise ModelError("`position` is a function of an instance's values, and needs `space`.")
        coordinates = subject.space.ranges if subject.space and not position else ()
        if lacking := [name for name in coordinates if name not in subject.types]:
            raise ModelError(
                f"`space` has {listing(lacking)}, and the attributes are {listing(subject.types)}. "
                "Name the coordinates after attributes, or give a function as `position`."
            )

    def initialize(self) -> None:
        self._owned = {name: self._new() for name in self._instances}
        self._created = dict.fromkeys(self._instances, True)
        """The names that it has used, each with whether the instance may still exist."""
        self._handovers: list[tuple[str, Handover]] = []

    def fire(self) -> None:
        if self._handovers:
            self._acquire()
        for name, values in _entries(self.create, "{instance: {attribute: value}}"):
            if _checked_name(name) in self._created or name in self._owned:
                raise ModelError(f"{name!r} has been created before. Give each a new name.")
            self._created[name], self._owned[name] = True, self._new()
            self._update(Kind.CREATE, name, values)
        for name, values in _entries(self.input, "{instance: {attribute: value}}"):
            self._update(Kind.UPDATE, name, values)
        for name, target in _entries(self.hand_over, "{instance: federate}"):
            self._hand_over(name, target)
        for event in self.delete.values():
            for name in _names(event, "An event of `delete`"):
                self._delete(name)

    def _new(self) -> _Owned:
        return _Owned(sorted(self._subject.types), sorted(self._subject.types))

    def _acquire(self) -> None:
        acquired: dict[str, dict[str, Any]] = {}
        for name, handover in self._handovers:
            if unknown := sorted(handover.values.keys() - self._subject.types.keys()):
                raise ModelError(
                    f"It is handed {listing(unknown)} of {name!r}. Add that to its `attributes`."
                )
            sent = {key: value for key, value in handover.values.items() if value is not None}
            held = self._owned.setdefault(name, _Owned(handover.attributes, []))
            held.owned = sorted({*held.owned, *handover.values})
            held.latest |= self._subject.decode(sent)
            acquired.setdefault(name, {}).update(self._subject.decode(sent))
            self._perform(Operation(Kind.ACQUIRE, name, handover=handover))
        self._handovers = []
        self.acquired.send(acquired)

    def _update(self, kind: Kind, name: str, values: object) -> None:
        if not isinstance(values, Mapping) or not values:
            raise ModelError(
                f"The values of {name!r} must be a dict with one or more of "
                f"{listing(self._subject.types)}, not {values!r:.60}."
            )
        held, space, cell = self._owner_of(name, values, "update"), self._subject.space, None
        encoded = {each: self._subject.encode(each, values[each]) for each in sorted(values)}
        held.latest |= values
        if space:
            position = self._position(dict(held.latest)) if self._position else held.latest
            cell = space.cell_of(space.point(position, f"The position of {name!r}"))
        self._perform(Operation(kind, name, encoded, cell, held.owned))

    def _hand_over(self, name: str, target: object) -> None:
        held = self._owner_of(name, target if isinstance(target, Mapping) else (), "hand over")
        targets = target if isinstance(target, Mapping) else dict.fromkeys(held.owned, target)
        shares: dict[str, dict[str, bytes | None]] = {}
        for attribute, federate in sorted(targets.items()):
            if not isinstance(federate, str) or federate not in self._receivers:
                raise ModelError(
                    f"It cannot hand {name!r} over to {federate!r:.60}. That must be another "
                    f"federate, with an HlaObjectPublisher of {self._subject.class_name!r} whose "
                    f"`acquired` has a wire. {suggest(federate, sorted(self._receivers))}"
                )
            shares.setdefault(federate, {})[attribute] = (
                self._subject.encode(attribute, held.latest.pop(attribute))
                if attribute in held.latest
                else None
            )
        held.owned = [each for each in held.owned if each not in targets]
        if self._subject.space and shares and (held.owned or len(shares) > 1):
            raise ModelError(
                f"{name!r} has a position, which only one federate can know. Hand all its "
                "attributes over to one, or leave out `space`."
            )
        if not held.owned:
            del self._owned[name]
        for federate, values in sorted(shares.items()):
            handover = Handover(values, held.attributes)
            self._perform(Operation(Kind.HAND_OVER, name, handover=handover, federate=federate))

    def _delete(self, name: str) -> None:
        # Were another federate to own a part, its updates would race with the delete.
        self._owner_of(name, self._owner_of(name, (), "delete").attributes, "delete")
        del self._owned[name]
        if name in self._created:
            self._created[name] = False
        self._perform(Operation(Kind.DELETE, name))

    def _owner_of(self, name: str, attributes: Iterable[str], verb: str) -> _Owned:
        if (held := self._owned.get(name)) is None:
            if name in self._created:
                cause = "it has handed it over" if self._created[name] else "it has deleted it"
                raise ModelError(f"It cannot {verb} {name!r}: {cause}.")
            raise ModelError(
                f"It cannot {verb} {name!r}, which it does not own. Send it on `create` first, "
                "list it in `instances`, or wait until it comes on `acquired`."
            )
        for attribute in attributes:
            if attribute not in held.attributes:
                raise ModelError(
                    f"{name!r} has no attribute {attribute!r}. "
                    f"{suggest(attribute, held.attributes)}"
                )
            if attribute not in held.owned:
                raise ModelError(
                    f"It cannot {verb} {name!r}: another federate owns {attribute!r}, or is being "
                    "handed it. Wait until that comes on `acquired`."
                )
        return held


declare(HlaObjectPublisher, Traits(rebuilt=("_perform", "_receivers", "_position", "_instances")))


def perform_through(
    publisher: HlaObjectPublisher, perform: Callable[[Operation], None], receivers: Collection[str]
) -> None:
    """`receivers` are the federates to which it can hand over."""
    publisher._perform, publisher._receivers = perform, receivers


def hand_to(publisher: HlaObjectPublisher, instance: str, handover: Handover) -> None:
    """An event's action: the publisher acquires in this microstep."""
    publisher._handovers.append((instance, handover))
    director_of(publisher).make_ready(publisher)


def hands_over(publisher: HlaObjectPublisher) -> bool:
    return bool(sources_of(publisher.hand_over))


def acquires(publisher: HlaObjectPublisher) -> bool:
    return bool(wires_of(publisher.acquired))


def first_instances(publisher: HlaObjectPublisher) -> list[str]:
    """Those that exist from the start."""
    return publisher._instances


def created_by(publisher: HlaObjectPublisher) -> Mapping[str, bool]:
    """The names that it has used, each with whether the instance may still exist."""
    return publisher._created


def owned_by(publisher: HlaObjectPublisher, instance: str) -> list[str]:
    held = publisher._owned.get(instance)
    return held.owned if held else []


def _entries(port: Input[Any], form: str) -> Iterator[tuple[str, Any]]:
    for event in port.values():
        if not isinstance(event, Mapping) or not all(isinstance(name, str) for name in event):
            raise ModelError(f"{port!r} takes a dict of the form {form}, not {event!r:.60}.")
        yield from sorted(event.items())


def _names(given: object, what: str) -> list[str]:
    names: list[Any] = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    if not all(isinstance(name, str) for name in names):
        raise ModelError(f"{what} must be a name or a list of names, not {given!r:.60}.")
    return sorted(names)


def _checked_name(name: str) -> str:
    if not 0 < len(name) <= NAME_LIMIT or name.startswith("HLA"):
        raise ModelError(
            f"An instance's name has 1 to {NAME_LIMIT:,} characters and does not begin with HLA. "
            f"Rename {name!r:.60}."
        )
    return name
