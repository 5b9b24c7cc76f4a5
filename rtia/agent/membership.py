"""What a joined federate knows of its federation: enough to check a send without asking."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rti_protocol import errors, publications
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.fom.module import PRIVILEGE, OrderAndTransport
from rti_protocol.names import quoted, suggest
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import ON, TimeState
from rti_protocol.time.time_types import time_type
from rti_protocol.wire.framing import MESSAGE_LIMIT, too_large
from rti_protocol.wire.messages import (
    DELETE,
    INTERACTION,
    RECEIVE,
    TIMESTAMP,
    UPDATE,
    encode,
    with_field,
)
from rtia.agent.meetings import Meetings
from rtia.agent.own_regions import Names, Regions
from rtia.agent.save_state import SaveState
from rtia.callbacks import MessageRetractionHandle, new_handle

Values = Mapping[str, bytes]
Sent = tuple[list[bytes], MessageRetractionHandle | None]
"""The encoded messages of one send, and its handle if it went in time-stamp order."""


@dataclass(slots=True)
class KnownInstance:
    """An instance that the federate has registered or discovered, and the class it knows it as.

    Invariant: `owned` never has an attribute that the rtig would deny. One leaves at the call that
    gives it up, and enters only with the rtig's word.
    """

    cls: ObjectClass
    owned: dict[str, OrderAndTransport] = field(default_factory=dict)
    """The attributes that it may update, each with its present order and transport."""
    in_doubt: dict[str, OrderAndTransport] = field(default_factory=dict)
    """The attributes that an unanswered call may have given up. They return if it has not."""


class Membership:
    """A joined federate's own copy of its time state, publications, instances and regions.

    `update`, `interact` and `delete` check a send and encode it. The rtig acknowledges no send, and
    can refuse one only by closing the session, so they must catch here whatever it would refuse.
    """

    def __init__(self, name: str, federation: str, joined: list[Any]) -> None:
        time, model = joined
        self.name = name
        self.federation = federation
        self.model = ObjectModel.from_wire(model)
        self.clock = TimeState(name, time_type(time))
        self.is_superdense = not self.clock.type.is_number
        self.horizon: Time | None = None
        """The horizon that came with the last grant of an `NMR_HORIZON`; None if no more can come.
        """
        self.published: publications.Published = {}
        self.published_interactions: set[InteractionClass] = set()
        self.published_directed: set[publications.DirectedPair] = set()
        self.instances: dict[str, KnownInstance] = {}
        self.regions = Regions(name, self.model)
        self.acquiring: Counter[tuple[str, str]] = Counter()
        """For an instance and an attribute, how many acquisition requests await their outcome."""
        self.interaction_overrides: dict[InteractionClass, OrderAndTransport] = {}
        """The interaction classes whose order or transport this federate has changed."""
        self.defaults: dict[tuple[ObjectClass, str], OrderAndTransport] = {}
        """The attributes whose default it has changed, each by the class that declares it."""
        self.least_sent: Time = math.inf
        """The least stamp sent in time-stamp order since the last request that went to the rtig."""
        self.serial = 0
        """The serial of the last send in time-stamp order."""
        self._inherited_serial = 0
        """The serials up to this one were used before the federate joined again."""
        self.meetings = Meetings()
        self.save_state = SaveState()
        self.refusal: Callable[[], errors.RTIError] | None = None
        """Makes the error that services raise, while the federate is being saved or restored."""
        self._withdrawals: Counter[tuple[ObjectClass, str]] = Counter()
        """How often each attribute has been unpublished."""

    def inherit_serial(self, serial: int | None) -> None:
        """Count on from an earlier federate of this name, so that no two sends share a handle."""
        if serial:
            self._inherited_serial, self.serial = serial, max(self.serial, serial)

    def registering(self, cls: ObjectClass) -> Callable[[str], None]:
        """Call this when asking to register an instance. It returns what notes the answer."""
        before = {
            each: self._withdrawals[cls, each] for each in sorted(self.published.get(cls, ()))
        }

        def note(name: str) -> None:
            # The federate owns what it published at the call, less what another of its tasks has
            # unpublished since, even if that is published again.
            kept = [each for each, count in before.items() if self._withdrawals[cls, each] == count]
            self.registered(cls, name, kept)

        return note

    def registered(self, cls: ObjectClass, name: str, owned: Iterable[str]) -> None:
        self.instances[name] = KnownInstance(
            cls, {each: self._default(cls, each) for each in owned}
        )

    def forget(self, name: str) -> None:
        """Delete an instance locally. The federate must neither own nor be acquiring any of it."""
        known = self.instance(name)
        if known.owned or known.in_doubt:
            raise publications.still_owned(self.name, name)
        for instance, attribute in self.acquiring:
            if instance == name:
                raise publications.acquiring(self.name, name, attribute)
        del self.instances[name]

    def owned(self, name: str, attributes: Iterable[str]) -> list[str]:
        """The attributes in their standard spelling. Raises unless the federate owns them all."""
        instance = self.instance(name)
        names = list(dict.fromkeys(instance.cls.select(attributes)))
        for attribute in names:
            if attribute not in instance.owned:
                raise publications.not_owned(self.name, name, attribute)
        return names

    def acquired(self, name: str, attributes: Iterable[str]) -> None:
        """Note the ownership of these attributes, except any that it has unpublished meanwhile."""
        if known := self.instances.get(name):
            published = self.published.get(known.cls, ())
            known.owned |= {a: self._default(known.cls, a) for a in attributes if a in published}

    def answered(self, name: str, attributes: Iterable[str]) -> None:
        """Note that one acquisition request for each of these attributes has had its outcome."""
        for attribute in attributes:
            if (left := self.acquiring.pop((name, attribute), 0) - 1) > 0:
                self.acquiring[name, attribute] = left

    def change_attributes(self, name: str, attributes: Iterable[str], **change: Any) -> list[str]:
        """Change the order or the transport of later updates."""
        names, instance = self.owned(name, attributes), self.instance(name)
        instance.owned |= {each: instance.owned[each]._replace(**change) for each in names}
        return names

    def change_defaults(self, cls: ObjectClass, names: list[str], **change: Any) -> None:
        """Change the order or the transport that these attributes get when it comes to own them."""
        for name in names:
            self.defaults[cls.declaring(name), name] = self._default(cls, name)._replace(**change)

    def _default(self, cls: ObjectClass, attribute: str) -> OrderAndTransport:
        changed = self.defaults and self.defaults.get((cls.declaring(attribute), attribute))
        return changed or cls.attributes[attribute]

    def change_interaction(self, class_name: str, **change: Any) -> str:
        cls = self.model.interaction_class(class_name)
        published = self.published_interactions | {each for _, each in self.published_directed}
        publications.check_interaction(self.name, published, cls, ())
        self.interaction_overrides[cls] = self.interaction_overrides.get(
            cls, cls.order_and_transport
        )._replace(**change)
        return cls.name

    def check_retractable(self, handle: object) -> MessageRetractionHandle:
        if not (
            isinstance(handle, MessageRetractionHandle)
            and handle.sender == self.name
            and self._inherited_serial < handle.serial <= self.serial
        ):
            raise errors.InvalidMessageRetractionHandle(
                f"{self.name!r} cannot retract {quoted(handle, 80)}. Only what one of its own "
                "time-stamp-ordered sends returned since it joined is a handle."
            )
        self.clock.check_retractable(handle.time)
        return handle

    def unpublish(self, cls: ObjectClass, attributes: list[str]) -> None:
        withdrawn = publications.withdrawn(self.published, cls, attributes)
        for name, attribute in self.acquiring:
            known = self.instances.get(name)
            if known and known.cls is cls and attribute in withdrawn:
                raise publications.acquiring(self.name, name, attribute)
        publications.unpublish(self.published, cls, attributes)
        self._withdrawals.update((cls, each) for each in withdrawn)
        for instance in self.instances.values():
            for attribute in withdrawn if instance.cls is cls else ():
                instance.owned.pop(attribute, None)
                instance.in_doubt.pop(attribute, None)

    def instance(self, name: str) -> KnownInstance:
        if isinstance(name, str) and (known := self.instances.get(name)):
            return known
        raise errors.ObjectInstanceNotKnown(
            f"{self.name!r} has not registered or discovered an instance {quoted(name)}, or it is "
            f"deleted. {suggest(name, self.instances) if self.instances else ''}".rstrip()
        )

    def update(self, name: str, values: Values, tag: bytes, time: object) -> Sent:
        instance = (type(name) is str and self.instances.get(name)) or self.instance(name)
        owned, shared = instance.owned, None
        # The fast path: all values are bytes, are owned, and share one order and transport.
        if type(values) is dict:
            for attribute, value in values.items():
                how = owned.get(attribute)
                if how is None or type(value) is not bytes or (shared or how) != how:
                    break
                shared = how
            else:
                if shared:
                    return self._send(UPDATE, name, shared, values, tag, time)
        return self._update_in_parts(name, instance, values, tag, time)

    def interact(self, class_name: str, values: Values, tag: bytes, time: object) -> Sent:
        cls, checked = self.model.interaction_class(class_name), _checked(values)
        publications.check_interaction(self.name, self.published_interactions, cls, checked)
        how = self.interaction_overrides.get(cls, cls.order_and_transport)
        return self._send(INTERACTION, cls.name, how, checked, tag, time)

    def interact_within(
        self, class_name: str, values: Values, regions: Names, tag: bytes, time: object
    ) -> Sent:
        names = self.regions.to_send_through(self.model.interaction_class(class_name), regions)
        (data,), handle = self.interact(class_name, values, tag, time)
        return [with_field(data, names) if names else data], handle

    def direct(self, class_name: str, name: str, values: Values, tag: bytes, time: object) -> Sent:
        cls, checked = self.model.interaction_class(class_name), _checked(values)
        if not publications.may_direct(self.published_directed, cls, self.instance(name).cls):
            raise publications.not_directed(self.name, cls, name)
        cls.check_parameters(checked)
        how = self.interaction_overrides.get(cls, cls.order_and_transport)
        (data,), handle = self._send(INTERACTION, cls.name, how, checked, tag, time)
        return [with_field(data, name)], handle

    def delete(self, name: str, tag: bytes, time: object) -> Sent:
        privilege = self.instance(name).owned.get(PRIVILEGE)
        if privilege is None:
            raise publications.not_owned(self.name, name, PRIVILEGE, deleting=True)
        # A removal is never shed, whatever the privilege's transport.
        sent = self._send(DELETE, name, OrderAndTransport(privilege.order), {}, tag, time)
        del self.instances[name]
        return sent

    def _update_in_parts(
        self, name: str, instance: KnownInstance, values: Values, tag: bytes, time: object
    ) -> Sent:
        """One message for each order and transport among the values, all under one serial."""
        parts: dict[OrderAndTransport, dict[str, bytes]] = {}
        for attribute, value in _checked(values).items():
            if attribute not in instance.owned:
                attribute = instance.cls.attribute(attribute)
                if attribute not in instance.owned:
                    raise publications.not_owned(self.name, name, attribute)
            parts.setdefault(instance.owned[attribute], {})[attribute] = value
        if time is not None:
            self.clock.type.check(time)
        tag, before = as_tag(tag), self.serial
        messages, handle = [], None
        for how, part in parts.items():
            try:
                (data,), own = self._send(UPDATE, name, how, part, tag, time)
            finally:
                self.serial = before
            messages.append(data)
            handle = handle or own
        self.serial += handle is not None
        return messages, handle

    def _send(
        self,
        kind: int,
        subject: str,
        how: OrderAndTransport,
        values: Values,
        tag: bytes,
        time: object,
    ) -> Sent:
        """Encode one message. It goes in time-stamp order only with a time, while regulating."""
        clock, (order, best_effort), serial = self.clock, how, None
        if order == TIMESTAMP and time is not None and clock.regulation is ON:
            stamp, serial = clock.check_stamp(time), self.serial + 1
        else:
            stamp = None if time is None else clock.type.check(time)
            order = RECEIVE if order == TIMESTAMP else order
        if type(tag) is not bytes:
            tag = as_tag(tag)
        size = len(tag)
        for value in values.values():
            size += len(value)
        if size <= MESSAGE_LIMIT:
            data = encode((kind, subject, values, tag, stamp, order, best_effort, serial))
            size = len(data)
        if size > MESSAGE_LIMIT:
            raise too_large(size)
        if serial is None:
            return [data], None
        self.serial = serial
        if stamp < self.least_sent:
            self.least_sent = stamp
        return [data], new_handle((self.name, serial, stamp))


def as_names(names: Iterable[str]) -> list[str]:
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise errors.InvalidArgument(f"Give a list of names, not {quoted(names, 60)}.")
    return list(names)


def as_tag(tag: object) -> bytes:
    return b"" if tag is None else _as_bytes(tag, "The tag")


def _as_bytes(value: object, what: str) -> bytes:
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    raise errors.InvalidArgument(
        f"{what} must be bytes, not the {type(value).__name__} {quoted(value, 40)}. Encode it "
        "first, for example with struct.pack or str.encode."
    )


def _checked(values: Values) -> dict[str, bytes]:
    if type(values) is dict:
        for value in values.values():
            if type(value) is not bytes:
                break
        else:
            return values
    elif not isinstance(values, Mapping):
        raise errors.InvalidArgument(
            f"Give the values as a dict of bytes, not {quoted(values, 40)}."
        )
    return {
        name: _as_bytes(value, f"The value of {quoted(name)}") for name, value in values.items()
    }
