"""Values across a cut wire: they come out equal, and of the same types. Nothing is pickled."""

import io
import struct
import sys
from typing import Any, Final

import msgpack

# From the top of the range that msgpack leaves to applications, where users' own are least likely.
_TUPLE, _INTEGER, _COMPLEX, _ARRAY, _SCALAR = range(123, 128)
_PAIR: Final = struct.Struct(">dd")


def pack(value: object) -> bytes:
    """Raises `TypeError` or `ValueError` for a value that would not come out as it went in."""
    return msgpack.packb(
        value, strict_types=True, default=_extension, unicode_errors="surrogatepass"
    )


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(
        data, ext_hook=_revive, strict_map_key=False, unicode_errors="surrogatepass"
    )


def _extension(value: Any) -> msgpack.ExtType:
    kind, numpy = type(value), sys.modules.get("numpy")
    if kind is tuple:
        return msgpack.ExtType(_TUPLE, pack(list(value)))
    if kind is int:
        return msgpack.ExtType(_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, signed=True))
    if kind is complex:
        return msgpack.ExtType(_COMPLEX, _PAIR.pack(value.real, value.imag))
    if numpy and (kind is numpy.ndarray or isinstance(value, numpy.generic)):
        file = io.BytesIO()
        numpy.save(file, value, allow_pickle=False)
        return msgpack.ExtType(_ARRAY if kind is numpy.ndarray else _SCALAR, file.getvalue())
    raise TypeError(f"it has the {kind.__name__} {value!r:.60}")


def _revive(code: int, data: bytes) -> object:
    if code == _TUPLE:
        return tuple(unpack(data))
    if code == _INTEGER:
        return int.from_bytes(data, signed=True)
    if code == _COMPLEX:
        return complex(*_PAIR.unpack(data))
    if code in (_ARRAY, _SCALAR):
        import numpy

        array = numpy.load(io.BytesIO(data), allow_pickle=False)
        return array if code == _ARRAY else array[()]
    return msgpack.ExtType(code, data)
