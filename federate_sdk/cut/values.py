"""Values across a cut wire: they come out equal, and of the same types. Nothing is pickled."""

import io
import sys
from typing import Any, Final

import msgpack

_CODE: Final = 127
# Tells our extension from a user's own with the same code.
_MARK: Final = b"\xc1tickgate"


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
    return msgpack.ExtType(_CODE, _MARK + pack(_parts(value)))


def _parts(value: Any) -> list[object]:
    kind, numpy = type(value), sys.modules.get("numpy")
    if kind is tuple:
        return ["tuple", *value]
    if kind is int:
        return ["int", value.to_bytes(value.bit_length() // 8 + 1, signed=True)]
    if kind is complex:
        return ["complex", value.real, value.imag]
    if numpy and (kind is numpy.ndarray or isinstance(value, numpy.generic)):
        numpy.save(file := io.BytesIO(), value, allow_pickle=False)
        if kind is numpy.ndarray:
            return ["array", file.getvalue(), list(value.strides)]
        return ["scalar", file.getvalue()]
    raise TypeError(f"it has the {kind.__name__} {value!r:.60}")


def _revive(code: int, data: bytes) -> object:
    if code != _CODE or not data.startswith(_MARK):
        return msgpack.ExtType(code, data)
    kind, *parts = unpack(data[len(_MARK) :])
    if kind == "tuple":
        return tuple(parts)
    if kind == "int":
        return int.from_bytes(parts[0], signed=True)
    if kind == "complex":
        return complex(*parts)
    import numpy

    array = numpy.load(io.BytesIO(parts[0]), allow_pickle=False)
    return array[()] if kind == "scalar" else _with_strides(array, tuple(parts[1]))


def _with_strides(array: Any, strides: tuple[int, ...]) -> object:
    """NumPy sums a view in another order than a compact copy, and so rounds it differently."""
    import numpy

    if array.strides == strides or not array.size:
        return array
    spans = [stride * (length - 1) for stride, length in zip(strides, array.shape, strict=True)]
    memory = numpy.empty(sum(map(abs, spans)) + array.itemsize, numpy.uint8)
    view = numpy.ndarray(array.shape, array.dtype, memory, -sum(s for s in spans if s < 0), strides)
    view[...] = array
    return view
