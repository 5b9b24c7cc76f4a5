"""Values across a cut wire: they come out equal, and of the same types. Nothing is pickled.

A wire packs the copy that `kernel.values` has made, and each receiver gets a copy in turn.
"""

import io
import sys
from typing import Any, Final

import msgpack

from federate_sdk.kernel.values import SCALARS
from rti_protocol.wire.messages import encode

_CODE: Final = 127
# Tells our extension from a user's own with the same code.
_MARK: Final = b"\xc1tickgate"
# NumPy refuses to read a header of 10,000 characters.
_LONGEST_NPY_TYPE: Final = 9000


def pack(value: object) -> bytes:
    """Raises `TypeError` or `ValueError` for a value that would not come out as it went in."""
    if type(value) is float:
        return encode(value)  # The usual value needs no packer of its own.
    data = _pack(value)
    # Only now, when it is known to have no cycle.
    if type(value) not in SCALARS:
        _refuse_views([value])
    return data


def _refuse_views(items: Any) -> None:
    """Msgpack takes a `memoryview` for bytes, without asking."""
    if SCALARS.issuperset(map(type, items)):
        return
    for item in items:
        if (kind := type(item)) is memoryview:
            raise TypeError("it has a memoryview")
        if kind in (list, tuple, dict):
            _refuse_views([*item, *item.values()] if kind is dict else item)


def _pack(value: object) -> bytes:
    return msgpack.packb(
        value, strict_types=True, default=_extension, unicode_errors="surrogatepass"
    )


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(
        data, ext_hook=_revive, strict_map_key=False, unicode_errors="surrogatepass"
    )


def _extension(value: Any) -> msgpack.ExtType:
    return msgpack.ExtType(_CODE, _MARK + _pack(_parts(value)))


def _parts(value: Any) -> list[object]:
    kind, numpy = type(value), sys.modules.get("numpy")
    if kind is tuple:
        return ["tuple", *value]
    if kind is int:
        return ["int", value.to_bytes(value.bit_length() // 8 + 1, signed=True)]
    if kind is complex:
        return ["complex", value.real, value.imag]
    if numpy and (kind is numpy.ndarray or isinstance(value, numpy.generic)):
        array = numpy.asarray(value)
        if kind is numpy.ndarray:
            data, *described = _saved(array)
            return ["array", data, list(value.strides), *described]
        # An array drops the NULs that end a text, and knows no subclass.
        if type(same := array[()]) is kind and (
            array.dtype.kind not in "SU" or len(same) == len(value)
        ):
            return ["scalar", *_saved(array)]
    raise TypeError(f"it has the {kind.__name__} {value!r:.60}")


def _saved(array: Any) -> list[object]:
    """NumPy's file format. Or, if that cannot state its type, raw items and the type."""
    import numpy

    dtype, extra = array.dtype, []
    if dtype.hasobject:
        raise TypeError(f"it has an array of the type {dtype}, whose items are references")
    described = _described(dtype)
    if not _npy_states(dtype, described):
        array, extra = array.view(f"V{dtype.itemsize}"), [described]
    numpy.save(file := io.BytesIO(), array, allow_pickle=False)
    return [file.getvalue(), *extra]


def _npy_states(dtype: Any, described: object) -> bool:
    from numpy.lib.format import descr_to_dtype

    try:
        stated = dtype.str if dtype.names is None else dtype.descr
    except ValueError:  # Its fields overlap, or are out of order.
        return False
    text = repr(stated)
    fits = len(text) <= _LONGEST_NPY_TYPE and max(text) <= "\xff"
    return fits and bool(_described(descr_to_dtype(stated)) == described)


def _described(dtype: Any) -> Any:
    """All that can be told of a dtype, as plain data. `==` takes `longlong` for `int64`."""
    import numpy

    if dtype.metadata or dtype.isbuiltin == 2:
        raise TypeError(f"it has an array whose type {dtype} has metadata, or is not NumPy's own")
    if dtype.subdtype:
        return (_described(dtype.base), dtype.shape)
    if dtype.names is None:
        return dtype.str[0] + dtype.char if dtype.kind in "iuf" else dtype.str
    fields = [dtype.fields[name] for name in dtype.names]
    return {
        "names": list(dtype.names),
        "formats": [_described(field[0]) for field in fields],
        "offsets": [field[1] for field in fields],
        "titles": [field[2] if len(field) > 2 else None for field in fields],
        "itemsize": dtype.itemsize,
        "aligned": dtype.isalignedstruct,
        "record": dtype.type is numpy.record,
    }


def _dtype(described: Any) -> Any:
    import numpy

    if isinstance(described, str):
        return numpy.dtype(described)
    if isinstance(described, tuple):
        return numpy.dtype((_dtype(described[0]), described[1]))
    is_record = described.pop("record")
    dtype = numpy.dtype(described | {"formats": [_dtype(each) for each in described["formats"]]})
    return numpy.dtype((numpy.record, dtype)) if is_record else dtype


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
    for described in parts[1 if kind == "scalar" else 2 :]:
        array = array.view(_dtype(described))
    return array[()] if kind == "scalar" else _with_strides(array, tuple(parts[1]))


def _with_strides(array: Any, strides: tuple[int, ...]) -> object:
    """NumPy sums an array in the order of its memory, so another order would round otherwise."""
    import numpy

    if array.strides == strides or not array.size:
        return array
    spans = [stride * (length - 1) for stride, length in zip(strides, array.shape, strict=True)]
    memory = numpy.empty(sum(map(abs, spans)) + array.itemsize, numpy.uint8)
    view = numpy.ndarray(array.shape, array.dtype, memory, -sum(s for s in spans if s < 0), strides)
    view[...] = array
    return view
