"""Plain Python values as HLA bytes: big-endian, as the standard's basic types are."""

import struct
from collections.abc import Callable
from typing import Any, Final, NamedTuple

from rti_protocol.errors import DecoderException, EncoderException


class Codec(NamedTuple):
    name: str
    pack: Callable[[Any], bytes]
    unpack: Callable[[bytes], Any]

    def encode(self, value: object) -> bytes:
        try:
            return self.pack(value)
        except (struct.error, OverflowError, ValueError, TypeError):
            raise EncoderException(f"{value!r:.60} does not fit the type {self.name!r}.") from None

    def decode(self, data: bytes) -> Any:
        try:
            return self.unpack(data)
        except (struct.error, ValueError):
            raise DecoderException(
                f"{len(data)} bytes are not a value of the type {self.name!r}."
            ) from None


def _number(name: str, layout: str) -> Codec:
    form = struct.Struct(layout)
    return Codec(name, form.pack, lambda data: form.unpack(data)[0])


_INT: Final = _number("int", ">i")


def _pack_string(text: str) -> bytes:
    units = str.encode(text, "utf-16-be")
    return _INT.pack(len(units) // 2) + units


def _unpack_string(data: bytes) -> str:
    if 4 + 2 * _INT.unpack(data[:4]) != len(data):
        raise ValueError("the count does not match the length")
    return data[4:].decode("utf-16-be")


CODECS: Final = {
    codec.name: codec
    for codec in (
        Codec(
            "boolean", lambda v: _INT.pack((False, True).index(v)), lambda d: _INT.unpack(d) != 0
        ),
        _number("byte", ">B"),
        _number("short", ">h"),
        _INT,
        _number("long", ">q"),
        _number("float", ">f"),
        _number("double", ">d"),
        Codec("string", _pack_string, _unpack_string),
    )
}
