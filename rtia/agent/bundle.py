"""Consecutive updates of the same attributes with one stamp, which travel as one message."""

import itertools
from collections.abc import Iterator
from typing import Final

from rti_protocol.fom.module import OrderAndTransport
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import BUNDLE, TIMESTAMP, UPDATE, Message, bundled_values, encode
from rtia.agent.membership import Membership, Values
from rtia.callbacks import MessageRetractionHandle, new_handle

_MOST_BYTES: Final = 2**16
# The bytes that each update counts for beside its values, so that empty ones fill a bundle too.
_OVERHEAD: Final = 64
# Tags are compared with this by identity, which is fast. CPython has only one empty bytes object;
# with another, the update would merely be sent by itself.
_NO_TAG: Final = b""
_RELIABLE: Final = OrderAndTransport(TIMESTAMP)


class Bundle:
    """The updates that have been gathered for one BUNDLE message.

    Invariant: it is opened right after a checked send with its stamp, and is closed before anything
    else is sent or asked. So the stamp needs no further check, and the serials are consecutive.
    """

    __slots__ = (
        "_attributes",
        "_instances",
        "_last_serial",
        "_member",
        "_room",
        "_stamp",
        "_stamp_types",
        "_values",
    )

    def __init__(self, member: Membership, stamp: Time) -> None:
        self._member = member
        self._stamp = stamp
        self._stamp_types = (type(stamp), int, float)
        """The types in which the program may write that time."""
        self._last_serial = member.serial
        self._room = _MOST_BYTES
        self._attributes: list[str] = []
        self._instances: list[str] = []
        self._values: list[bytes] = []

    def add(
        self, name: str, values: Values, tag: bytes, time: object
    ) -> MessageRetractionHandle | None:
        """Add an update, and return its retraction handle.

        Returns None if the update does not fit here, or is wrong. The caller then sends it by
        itself, which raises any error.
        """
        member = self._member
        if (
            type(time) not in self._stamp_types
            or time != self._stamp
            or tag is not _NO_TAG
            or type(name) is not str
            or type(values) is not dict
            or name not in member.instances
        ):
            return None
        owned, room, names = member.instances[name].owned, self._room - _OVERHEAD, [*values]
        for attribute in names:
            value = values[attribute]
            if type(value) is not bytes or owned.get(attribute) != _RELIABLE:
                return None
            room -= len(value)
        if room < 0 or not names or (names != self._attributes and self._instances):
            return None
        self._room, self._attributes = room, names
        self._instances.append(name)
        self._values += values.values()
        member.serial = self._last_serial = serial = self._last_serial + 1
        return new_handle((member.name, serial, self._stamp))

    def close(self) -> bytes | None:
        """The encoded message, or None if no update was added."""
        if not self._instances:
            return None
        first = self._last_serial - len(self._instances) + 1
        return encode((BUNDLE, self._instances, self._attributes, self._values, self._stamp, first))


def unbundle(message: Message) -> Iterator[Message]:
    """The updates of a bundle from the rtig, as they would have come one by one."""
    _, instances, names, values, stamp, serial, sender = message
    kinds, *same = map(itertools.repeat, (UPDATE, b"", stamp, TIMESTAMP, sender))
    updates = bundled_values(names, values)
    return zip(kinds, instances, updates, *same, itertools.count(serial), strict=False)
