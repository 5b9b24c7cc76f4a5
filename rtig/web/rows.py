"""One federate or one instance, as the page's tables show it."""

import math
from collections.abc import Iterable
from typing import Any, Final, NamedTuple

from rti_protocol.diagnostics.status import FederateStatistics, FederateStatus, few, show_request
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import OFF
from rtig.rules.federation import Federation
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.subscriptions import AnyClass
from rtig.web import values

_MOST_ATTRIBUTES: Final = 40
_MOST_CLASSES: Final = 20

Json = dict[str, Any]


class InstanceView(NamedTuple):
    """What the page needs of an instance. It outlasts the instance's owners."""

    name: str
    cls: str
    owners: list[str]
    latest: dict[str, tuple[bytes, Time | None, int]]


def plain_time(shown: Time | None) -> float | None:
    """A time as one finite number: a superdense time has no place of its own on an axis."""
    number: float | None = shown[0] if isinstance(shown, tuple) else shown
    return number if number is not None and math.isfinite(number) else None


def is_timed(member: Member) -> bool:
    return member.clock.regulation is not OFF or member.clock.constraint is not OFF


def received(figures: FederateStatistics) -> int:
    return figures["reflections"] + figures["interactions_received"]


def federate_row(federation: Federation, status: FederateStatus) -> Json:
    """All but its figures and its waits, which name other rows."""
    member = federation.members[status["name"]]
    until = federation.shown(member.clock.requested) if member.clock.request else None
    sends, hears = member.publications, member.subscriptions
    published: list[tuple[AnyClass, set[str]]] = [*sends.attributes.items()]
    published += [(each, set()) for each in sends.interactions]
    return {key: value for key, value in status.items() if key != "waiting_for"} | {
        "time": plain_time(status["time"]),
        "lookahead": plain_time(status["lookahead"]),
        "galt": plain_time(status["galt"]),
        "request": show_request(status),
        "until": plain_time(until),
        "timed": is_timed(member),
        "publishes": _declared(published, sends.only_instances),
        "subscribes": _declared(hears.ever().items(), hears.only_instances),
    }


def view_of(instance: Instance) -> InstanceView:
    owners = sorted({owner.name for owner in instance.owners.values()})
    return InstanceView(instance.name, instance.registered_class.name, owners, instance.latest)


def instance_row(federation: Federation, instance: InstanceView) -> Json:
    attributes = sorted(instance.latest)

    def value(attribute: str) -> Json:
        data, stamp, size = instance.latest[attribute]
        return {
            "attribute": attribute,
            "size": size,
            "stamp": None if stamp is None else plain_time(federation.shown(stamp)),
            **values.read(federation.model, instance.cls, attribute, data, size)._asdict(),
        }

    return {
        "name": instance.name,
        "class": instance.cls,
        "owners": instance.owners,
        "values": [value(each) for each in attributes[:_MOST_ATTRIBUTES]],
        "more": len(attributes[_MOST_ATTRIBUTES:]),
    }


def _declared(classes: Iterable[tuple[AnyClass, set[str]]], only: frozenset[str] | None) -> Json:
    """Each class with its attributes. An interaction class has none."""
    listed = sorted((cls.name, few(sorted(names - {"", PRIVILEGE}))) for cls, names in classes)
    return {
        "classes": listed[:_MOST_CLASSES],
        "more": len(listed[_MOST_CLASSES:]),
        "instances": few(sorted(only or ())),
    }
