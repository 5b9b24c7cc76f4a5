"""The kinds of argument and result: how each converts between a protobuf field and our value.

A handle is opaque bytes of any length, so ours is simply the name, in UTF-8. It is the same for
every federate and on every run, and nothing has to be kept for it.
"""

import struct
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final, NamedTuple

from federate_sdk.ambassador.order_and_transport import TRANSPORTS
from rti_protocol import errors
from rti_protocol.fom.normalization import SERVICE_GROUPS
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import Integer64, Time, TimeType
from rtia.callbacks import MessageRetractionHandle
from tickgate_fedpro.protobuf import Parser, Value, message
from tickgate_fedpro.refusals import Refusal


class Reader(Parser):
    """Reads one call's arguments. It asks for the federation's time type only if one is a time."""

    def __init__(self, time_type: Callable[[], TimeType]) -> None:
        super().__init__()
        self._time_type = time_type

    def read(self, kinds: Sequence["Kind"], data: bytes) -> list[Any]:
        """The values of a message whose fields 1, 2, ... have these kinds."""
        fields = self.fields(data)
        return [kind.read(self, fields[number]) for number, kind in enumerate(kinds, 1)]

    def time(self, data: bytes, refusal: type[errors.RTIError] = errors.InvalidLogicalTime) -> Time:
        kind = self._time_type()
        if len(data) != 8:
            raise refusal(f"A {kind.name} time takes 8 bytes, not {len(data)}.")
        return struct.unpack(">q" if kind.name == Integer64.name else ">d", data)[0]


class Kind(NamedTuple):
    """The two conversions of one kind of field. The functions below build kinds from others."""

    read: Callable[[Reader, list[Value]], Any]
    """From the values of a field, of which there are none if it is absent."""
    write: Callable[[Any], list[Value]]


def write(kinds: Sequence[Kind], values: Iterable[object]) -> bytes:
    """A message with these as its fields 1, 2, ... `None` is left out."""
    pairs = zip(kinds, values, strict=True)
    return message([[] if value is None else kind.write(value) for kind, value in pairs])


def _scalar(default: Value) -> Kind:
    def read(_: Reader, values: list[Value]) -> Value:
        if values and type(values[-1]) is not type(default):
            raise errors.ProtocolError("The call is malformed: a field has the wrong wire type.")
        return values[-1] if values else default

    return Kind(read, lambda value: [value])


def _converted(kind: Kind, read: Callable[[Any], Any], write: Callable[[Any], Any]) -> Kind:
    return Kind(lambda r, values: read(kind.read(r, values)), lambda v: kind.write(write(v)))


def record(*kinds: Kind) -> Kind:
    """A message with these as its fields 1, 2, ... It reads as a list."""
    return Kind(lambda r, each: r.read(kinds, BYTES.read(r, each)), lambda v: [write(kinds, v)])


def wrapped(kind: Kind) -> Kind:
    """A message with one field, which reads as that field's value."""
    return _converted(record(kind), lambda fields: fields[0], lambda value: [value])


def repeated(kind: Kind) -> Kind:
    return Kind(
        lambda reader, values: [kind.read(reader, [each]) for each in values],
        lambda items: [value for item in items for value in kind.write(item)],
    )


def _set(kind: Kind) -> Kind:
    """A set, which is written sorted so that its bytes are the same on every run."""
    return _converted(wrapped(repeated(kind)), list, sorted)


def _choice(kind: Kind, names: dict[Any, str], refusal: str) -> Kind:
    """One of `names`, by its code. Any other code is refused with the exception `refusal`."""
    codes = {name: code for code, name in names.items()}

    def read(code: object) -> str:
        if code not in names:
            raise Refusal(refusal, f"{quoted(code, 40)} stands for none of {', '.join(codes)}.")
        return names[code]

    return _converted(kind, read, codes.__getitem__)


def _enumeration(refusal: str, *names: str) -> Kind:
    return _choice(NUMBER, dict(enumerate(names)), refusal)


def _handle_name(data: bytes) -> str:
    """Also of a handle that a client has made from a whole `HLAhandle`, which begins with a count.

    No name begins with a zero byte.
    """
    if data[:1] == b"\0" and len(data) >= 4 + (size := int.from_bytes(data[:4])) > 4:
        data = data[4 : 4 + size]
    return data.decode(errors="replace")


def _time_bytes(time: Time) -> bytes:
    return struct.pack(">d" if isinstance(time, float) else ">q", time)


def _retraction_bytes(handle: MessageRetractionHandle) -> bytes:
    # Java compares bytes 4 to 7 alone, so each sender counts from a start of its own.
    sender = handle.sender.encode()
    identity = (zlib.crc32(sender) + handle.serial) % 2**32
    return _RETRACTION.pack(4, identity, handle.serial, _time_bytes(handle.time)) + sender


def _read_retraction(reader: Reader, values: list[Value]) -> MessageRetractionHandle:
    data = _BOXED.read(reader, values)
    if len(data) <= _RETRACTION.size:
        raise errors.InvalidMessageRetractionHandle("No time-stamped send returned this handle.")
    *_, serial, time = _RETRACTION.unpack_from(data)
    sender = data[_RETRACTION.size :].decode(errors="replace")
    return MessageRetractionHandle(sender, serial, reader.time(time))


_RETRACTION: Final = struct.Struct(">IIQ8s")

BYTES: Final = _scalar(b"")
NUMBER: Final = _scalar(0)
DOUBLE: Final = _converted(_scalar(0.0), float, float)
FLAG: Final = _converted(NUMBER, bool, int)
TEXT: Final = _converted(BYTES, lambda data: data.decode(errors="replace"), str.encode)
TEXTS: Final = _converted(repeated(TEXT), list, sorted)
_BOXED: Final = wrapped(BYTES)

HANDLE: Final = _converted(wrapped(BYTES), _handle_name, str.encode)
HANDLES: Final = _set(HANDLE)
VALUES: Final = _converted(wrapped(repeated(record(HANDLE, BYTES))), dict, dict.items)
TIME: Final = Kind(lambda r, v: r.time(_BOXED.read(r, v)), lambda t: _BOXED.write(_time_bytes(t)))
INTERVAL: Final = Kind(lambda r, v: r.time(_BOXED.read(r, v), errors.InvalidLookahead), TIME.write)
RETRACTION: Final = Kind(_read_retraction, lambda handle: _BOXED.write(_retraction_bytes(handle)))
# Java has these two built in.
TRANSPORT: Final = _choice(
    _BOXED,
    {number.to_bytes(4): name for number, name in enumerate(TRANSPORTS, 1)},
    "InvalidTransportationTypeHandle",
)
ORDER: Final = _enumeration("InvalidOrderType", "receive", "timestamp")
RESIGN_ACTION: Final = _enumeration(
    "InvalidResignAction",
    "UNCONDITIONALLY_DIVEST_ATTRIBUTES",
    "DELETE_OBJECTS",
    "CANCEL_PENDING_OWNERSHIP_ACQUISITIONS",
    "DELETE_OBJECTS_THEN_DIVEST",
    "CANCEL_THEN_DELETE_THEN_DIVEST",
    "NO_ACTION",
)
SERVICE_GROUP: Final = _enumeration("InvalidServiceGroup", *SERVICE_GROUPS)
POINT_FAILURE: Final = _enumeration(
    "RTIinternalError",
    "SYNCHRONIZATION_POINT_LABEL_NOT_UNIQUE",
    "SYNCHRONIZATION_SET_MEMBER_NOT_JOINED",
)
SAVE_FAILURE: Final = _enumeration(
    "RTIinternalError",
    "RTI_UNABLE_TO_SAVE",
    "FEDERATE_REPORTED_FAILURE_DURING_SAVE",
    "FEDERATE_RESIGNED_DURING_SAVE",
    "RTI_DETECTED_FAILURE_DURING_SAVE",
    "SAVE_TIME_CANNOT_BE_HONORED",
    "SAVE_ABORTED",
)
RESTORE_FAILURE: Final = _enumeration(
    "RTIinternalError",
    "RTI_UNABLE_TO_RESTORE",
    "FEDERATE_REPORTED_FAILURE_DURING_RESTORE",
    "FEDERATE_RESIGNED_DURING_RESTORE",
    "RTI_DETECTED_FAILURE_DURING_RESTORE",
    "RESTORE_ABORTED",
)
_SAVE_STATUS: Final = _enumeration(
    "RTIinternalError",
    "NO_SAVE_IN_PROGRESS",
    "FEDERATE_INSTRUCTED_TO_SAVE",
    "FEDERATE_SAVING",
    "FEDERATE_WAITING_FOR_FEDERATION_TO_SAVE",
)
_RESTORE_STATUS: Final = _enumeration(
    "RTIinternalError",
    "NO_RESTORE_IN_PROGRESS",
    "FEDERATE_RESTORE_REQUEST_PENDING",
    "FEDERATE_WAITING_FOR_RESTORE_TO_BEGIN",
    "FEDERATE_PREPARED_TO_RESTORE",
    "FEDERATE_RESTORING",
    "FEDERATE_WAITING_FOR_FEDERATION_TO_RESTORE",
)
SAVE_STATUSES: Final = _converted(_set(record(HANDLE, _SAVE_STATUS)), dict, dict.items)
RESTORE_STATUSES: Final = _set(record(HANDLE, HANDLE, _RESTORE_STATUS))
ATTRIBUTES_AND_REGIONS: Final = wrapped(repeated(record(HANDLES, HANDLES)))
RANGE: Final = record(NUMBER, NUMBER)
LARGEST_BOUND: Final = 2**32 - 1
"""The protocol's bounds have 32 bits."""
_CONVEYED_RANGE: Final = _converted(
    RANGE, tuple, lambda ends: [min(e, LARGEST_BOUND) for e in ends]
)
CONVEYED_REGIONS: Final = wrapped(
    repeated(_converted(wrapped(repeated(record(HANDLE, _CONVEYED_RANGE))), dict, dict.items))
)
TEXT_PAIRS: Final = _set(record(TEXT, TEXT))

# Results that may be `None`, and must be there all the same. C++ reads even an invalid time.
SENT: Final = _converted(record(FLAG, RETRACTION), lambda f: f[1], lambda h: (h is not None, h))
TIME_QUERY: Final = _converted(
    record(FLAG, TIME), lambda f: f[1] if f[0] else None, lambda t: (t is not None, t or 0)
)
