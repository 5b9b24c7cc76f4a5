"""What modelled federates tell each other of their instances, in ordinary HLA.

A federate with the object actors, or with a period, brings a module with what it needs of these.
docs/building/objects.md has the formats.

    TickgateHandover.CLASS@FEDERATE   tells that federate to acquire; ownership has no stamps
    TickgateRepeat                    an update or a delete that a resumed run sends again
    TickgateMovingRegion              never sent; under declared coupling it holds senders back
    TickgateRange.X=LOW..HIGH         a dimension that states the range of the coordinate X
    TickgatePeriod=TICKS              a dimension that states a subscriber's period
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, Final
from urllib.parse import unquote

import msgpack

from federate_sdk.actors.hla import HlaActor, Subscribing, Values, period_of, subject_of
from federate_sdk.actors.hla_object_publisher import Handover, HlaObjectPublisher, acquires
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber, moves
from federate_sdk.actors.hla_space import CELLS, Cell, Space
from federate_sdk.errors import ModelError
from federate_sdk.failures import Failure
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.fom.module import Dimension, Module
from rti_protocol.names import listing
from rtia.callbacks import ReceiveInteraction, ReflectAttributeValues, RemoveObjectInstance

HANDOVER: Final = "TickgateHandover"
REPEAT: Final = "TickgateRepeat"
MOVING_REGION: Final = "TickgateMovingRegion"
_RANGE: Final = "TickgateRange."
_PERIOD: Final = "TickgatePeriod="
_CELL: Final = b"TickgateCell"


def module_for(
    federation: FederationSpec,
    federate: str,
    actors: Iterable[HlaActor],
    model: ObjectModel,
    source: str,
) -> Module:
    """The classes and dimensions that these actors need beyond `model`."""
    from rti_protocol.fom.generate import Fact, generate

    interactions: list[Fact] = []
    spaces: dict[tuple[str, str], tuple[str, ...]] = {}
    dimensions: dict[str, Dimension] = {}
    is_declared = federation.coupling == "declared"
    for actor in actors:
        subject = subject_of(actor)
        cls = model.object_class(subject.class_name)
        if isinstance(actor, HlaObjectPublisher):
            interactions += [(REPEAT, each, None) for each in ("instance", "objectClass", "values")]
            interactions.append((REPEAT, "tag", None))
            if acquires(actor):
                interactions += [(HANDOVER, each, None) for each in ("instance", *Handover._fields)]
                interactions.append((handover_class(cls, federate), None, None))
        elif isinstance(actor, HlaObjectSubscriber) and is_declared and moves(actor):
            interactions.append((MOVING_REGION, None, None))
        if isinstance(actor, Subscribing) and (period := period_of(actor)):
            ticks = federation.resolution.ticks(period.seconds, f"{actor.name!r}: a period")
            dimensions[f"{_PERIOD}{ticks}"] = Dimension(1)
        if space := subject.space:
            for name, ends in space.ranges.items():
                dimensions[_range_dimension(name, ends)] = Dimension(1)
                if name not in model.module.dimensions:
                    dimensions[name] = Dimension(CELLS)
            for attribute in subject.types:
                if place := _lacking_dimensions(actor, space, cls, attribute):
                    names = tuple(sorted(space.ranges))
                    if (other := spaces.setdefault(place, names)) != names:
                        raise ModelError(other_coordinates(".".join(place), names, other))
    module = generate([(*place, None) for place in spaces], interactions, source)
    module.dimensions |= dimensions
    for (name, attribute), names in spaces.items():
        members = module.objects[tuple(name.split("."))].members
        members[attribute] = members[attribute]._replace(dimensions=names)
    return module


def _lacking_dimensions(
    actor: HlaActor, space: Space, cls: ObjectClass, attribute: str
) -> tuple[str, str] | None:
    """The class and the attribute that are to get the space's dimensions, unless they have them."""
    if (given := cls.dimensions(attribute)) >= space.ranges.keys():
        return None
    if given:
        raise ModelError(
            f"The actor {actor.name!r} has a space of {listing(space.ranges)}, and the object "
            f"model gives {cls.name}.{attribute} the dimensions {listing(sorted(given))}. Name the "
            "coordinates after those."
        )
    return next(each.name for each in cls.lineage() if attribute in each.declared), attribute


def other_coordinates(attribute: str, one: Iterable[str], other: Iterable[str]) -> str:
    return (
        f"{attribute} is in a space of {listing(one)} and in one of {listing(other)}. Give all its "
        "publishers and subscribers the same `space`."
    )


def other_ranges(coordinate: str, ranges: Iterable[str]) -> str:
    return (
        f"The coordinate {coordinate!r} has the ranges {' and '.join(sorted(ranges))}, so regions "
        "would meet in the wrong places. Give it one range in every `space`."
    )


def range_text(ends: tuple[float, float]) -> str:
    return f"{ends[0]!r}..{ends[1]!r}"


def check_ranges(space: Space, model: ObjectModel) -> None:
    """Refuse a coordinate to which the actors of the federation give different ranges."""
    stated = [each.rpartition("=") for each in model.module.dimensions if each.startswith(_RANGE)]
    for name in space.ranges:
        if len(ranges := [ends for key, _, ends in stated if key == _RANGE + name]) > 1:
            raise ModelError(other_ranges(name, ranges))


def _range_dimension(name: str, ends: tuple[float, float]) -> str:
    return f"{_RANGE}{name}={range_text(ends)}"


def longest_period(model: ObjectModel) -> int:
    """The most ticks for which the rtig may keep an update from a subscriber that has passed it."""
    named = (each for each in model.module.dimensions if each.startswith(_PERIOD))
    return max((int(each.removeprefix(_PERIOD)) for each in named), default=0)


def tag_of(cell: Cell | None) -> bytes:
    """A reflection does not say which of a federate's regions it met, so the tag has the cell."""
    return _CELL + json.dumps(cell).encode() if cell else b""


def cell_in(tag: bytes) -> Cell | None:
    """None for any other tag, which is a program's own."""
    if not tag.startswith(_CELL):
        return None
    try:
        return {name: int(value) for name, value in json.loads(tag[len(_CELL) :]).items()}
    except (ValueError, TypeError, AttributeError, OverflowError):
        return None


def handover_class(cls: ObjectClass, federate: str) -> str:
    return f"{HANDOVER}.{_escaped(cls.name)}@{_escaped(federate)}"


def receivers_of(cls: ObjectClass, model: ObjectModel) -> list[str]:
    """The federates that have said that they acquire instances of the class."""
    start = handover_class(cls, "")
    named = (each for each in model.interaction_classes if each.startswith(start))
    return sorted(unquote(each.removeprefix(start)) for each in named)


def _escaped(name: str) -> str:
    """A dot would make a subclass."""
    return name.replace("%", "%25").replace(".", "%2E").replace("@", "%40")


def handover_parameters(instance: str, handover: Handover) -> Values:
    return _packed({"instance": instance, **handover._asdict()})


def handover_in(interaction: ReceiveInteraction) -> tuple[str, Handover]:
    try:
        fields = _unpacked(interaction.values)
        instance, values, attributes = fields["instance"], fields["values"], fields["attributes"]
    except (ValueError, KeyError):
        instance = values = attributes = None
    if not (
        isinstance(instance, str)
        and isinstance(values, dict)
        and isinstance(attributes, list)
        and all(isinstance(name, str) for name in (*values, *attributes))
        and all(isinstance(value, bytes | None) for value in values.values())
    ):
        raise Failure(
            f"{interaction.sender!r} has sent a {HANDOVER} that cannot be read. It needs "
            "`instance`, `values` and `attributes` in MessagePack: a text, a map and an array."
        )
    return instance, Handover(values, attributes)


def repeat_parameters(cls: ObjectClass, instance: str, values: Values | None, tag: bytes) -> Values:
    """An update, or with no values a delete, as a resumed federate sends it again.

    By then it may no longer own the attributes, and the instance may be gone.
    """
    return _packed({"instance": instance, "objectClass": cls.name, "values": values, "tag": tag})


def repeated_in(interaction: ReceiveInteraction) -> ReflectAttributeValues | RemoveObjectInstance:
    fields, time = _unpacked(interaction.values), interaction.time
    instance, values, tag = fields["instance"], fields["values"], fields["tag"]
    how = (interaction.order, interaction.sender, None)
    if values is None:
        return RemoveObjectInstance(instance, time, tag, *how)
    return ReflectAttributeValues(instance, values, tag, time, *how, fields["objectClass"])


def _packed(fields: Mapping[str, object]) -> Values:
    return {name: msgpack.packb(value) for name, value in fields.items()}


def _unpacked(values: Values) -> dict[str, Any]:
    return {name: msgpack.unpackb(value) for name, value in values.items()}
