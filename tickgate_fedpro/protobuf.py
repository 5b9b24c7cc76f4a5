"""The wire format of protocol buffers, as far as the Federate Protocol uses it.

Its messages are shallow and regular. Reading them takes less code than converting a library's
message objects would, and lets us bound the work that one message can cause.
"""

import struct
from collections import defaultdict
from collections.abc import Iterable
from typing import Final

from rti_protocol.errors import LimitExceeded, ProtocolError

Value = int | float | bytes
Fields = defaultdict[int, list[Value]]
"""All values of each field number, in order."""

FIELD_LIMIT: Final = 2**18
"""The most fields in one call, nested ones included."""

_VARINT: Final = 0
_FIXED64: Final = 1
_DELIMITED: Final = 2
_FIXED32: Final = 5
_FIXED_SIZES: Final = {_FIXED64: 8, _FIXED32: 4}


class Parser:
    """Splits one message, and those nested in it, into fields: at most `FIELD_LIMIT` in all."""

    def __init__(self) -> None:
        self._left = FIELD_LIMIT

    def fields(self, data: bytes) -> Fields:
        found: Fields = defaultdict(list)
        at = 0
        while at < len(data):
            self._left -= 1
            if self._left < 0:
                raise LimitExceeded(
                    f"The call has more than {FIELD_LIMIT:,} fields. Split it into several."
                )
            key, at = _read_varint(data, at)
            if (kind := key & 7) in _FIXED_SIZES:
                size = _FIXED_SIZES[kind]
            elif kind in (_VARINT, _DELIMITED):
                size, at = _read_varint(data, at)
            else:
                raise ProtocolError(f"The call is malformed: there is no wire type {kind}.")
            if kind == _VARINT:
                found[key >> 3].append(size)
            elif (at := at + size) > len(data):
                raise ProtocolError("The call is malformed: a field runs past its end.")
            else:
                found[key >> 3].append(data[at - size : at])
        return found


def field(number: int, value: Value) -> bytes:
    """One encoded field. The Python type of its value decides the wire type."""
    if isinstance(value, bytes):
        return _varint(number << 3 | _DELIMITED) + _varint(len(value)) + value
    if isinstance(value, float):
        return _varint(number << 3 | _FIXED64) + struct.pack("<d", value)
    return _varint(number << 3) + _varint(value)


def message(fields: Iterable[list[Value]]) -> bytes:
    """An encoded message, from the values of its fields 1, 2, ..."""
    return b"".join(
        [field(number, value) for number, values in enumerate(fields, 1) for value in values]
    )


def _varint(value: int) -> bytes:
    digits = bytearray()
    while value > 0x7F:
        digits.append(value & 0x7F | 0x80)
        value >>= 7
    digits.append(value)
    return bytes(digits)


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, at + place + 1
    raise ProtocolError("The call is malformed: a number does not end.")
