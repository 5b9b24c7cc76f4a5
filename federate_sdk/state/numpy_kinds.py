"""NumPy's part of `kinds`: arrays, the views that share their memory, and random generators."""

import array as arrays
import sys
from typing import Any, Final

from federate_sdk.cut import values

_BITS: Final = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def is_bare_array(value: object) -> bool:
    return "numpy" in sys.modules and type(value) is sys.modules["numpy"].ndarray


def bytes_of(value: Any) -> bytes | None:
    """The items of an array or scalar, whatever their layout. None for any other value."""
    numpy = sys.modules.get("numpy")
    if not numpy or not isinstance(value, numpy.ndarray | numpy.generic):
        return None
    # Structures and long doubles have padding, which holds anything.
    is_dense = value.dtype.kind not in "OVT" and value.dtype.char not in "gG"
    return bytes(value.tobytes()) if is_dense else b""


def take_apart(value: Any) -> tuple[str, Any, list[Any]] | None:
    if not str(type(value).__module__).startswith("numpy"):
        return None
    import numpy

    kind = type(value)
    if kind is numpy.ndarray:
        return _array(value)
    if isinstance(value, numpy.void) and not value.dtype.hasobject and value.nbytes:
        owner = _owner(value)
        if owner is not None:
            offset = _address(numpy.frombuffer(value, "u1")) - _address(owner)
            return (
                "row",
                [numpy.empty(0, value.dtype), [], offset, [], value.flags.writeable],
                [owner],
            )
    if isinstance(value, numpy.generic):
        return _packed("scalar", value)
    if isinstance(value, numpy.dtype):
        return _packed("dtype", numpy.empty(0, value))
    if kind is numpy.random.Generator:
        return "generator", None, [value.bit_generator]
    if kind is numpy.random.RandomState:
        state = value.get_state(legacy=False)
        return _packed("random state", state)
    if kind is numpy.random.SeedSequence:
        return _packed("seeds", value.state)
    if kind.__name__ in _BITS:
        # The seeds decide what `spawn` gives.
        seeds = getattr(value, "seed_seq", None)
        return _packed("bits", [value.state, getattr(seeds, "state", None)])
    return None


def _packed(kind: str, value: object) -> tuple[str, Any, list[Any]] | None:
    try:
        return kind, values.pack(value), []
    except (TypeError, ValueError):
        return None


def _array(array: Any) -> tuple[str, Any, list[Any]] | None:
    import numpy

    has_objects = array.dtype.kind == "O"
    if not has_objects and (array.dtype.hasobject or array.dtype.metadata):
        return None
    owner = _owner(array) if array.size else None
    if owner is None and has_objects:
        return "object array", list(array.shape), list(array.flat)
    if owner is None:
        return "array", array, []
    offset = _address(array) - _address(owner)
    layout = [list(array.shape), offset, list(array.strides), array.flags.writeable]
    if has_objects:
        # An array of objects comes back in C's order.
        return ("object view", layout, [owner]) if owner.flags.c_contiguous else None
    return "view", [numpy.empty(0, array.dtype), *layout], [owner]


def _owner(view: Any) -> Any:
    """The outermost array or buffer without gaps whose memory it shows, if there is one."""
    import numpy

    owner = None
    while view is not None:
        view = view.obj if type(view) is memoryview else getattr(view, "base", None)
        is_dense = is_bare_array(view) and numpy.may_share_memory(view.ravel("K"), view)
        if is_dense or type(view) in (bytearray, arrays.array):
            owner = view
    return owner


def _memory(owner: Any) -> Any:
    import numpy

    return owner.ravel("K") if is_bare_array(owner) else numpy.frombuffer(owner, "u1")


def _address(owner: Any) -> int:
    return int((owner if is_bare_array(owner) else _memory(owner)).ctypes.data)


def _object_view(owner: Any, shape: Any, offset: int, strides: Any, is_writeable: bool) -> Any:
    import numpy

    size = owner.itemsize
    is_aligned = not any(each % size for each in (offset, *strides))
    if owner.dtype.kind != "O" or not owner.flags.c_contiguous or not is_aligned or offset < 0:
        raise ValueError("a view does not fit its array")
    # NumPy checks the bounds of this, and not those of `as_strided`.
    numpy.ndarray(shape, f"V{size}", numpy.empty(owner.nbytes, "u1"), offset, strides)
    start = owner.ravel()[offset // size :]
    return numpy.lib.stride_tricks.as_strided(start, shape, strides, writeable=is_writeable)


def make_empty(kind: str, facts: Any, fresh: Any) -> Any:
    """These have no parts to wait for, but for an array of objects, and so are whole at once."""
    if kind not in ("array", "object array", "bits", "random state"):
        return None
    import numpy

    if kind == "object array":
        fits = is_bare_array(fresh) and fresh.dtype.kind == "O" and list(fresh.shape) == facts
        return fresh if fits else numpy.empty(facts, object)
    if kind == "array":
        layouts = [(a.shape, a.dtype, a.strides) for a in (facts, fresh) if is_bare_array(a)]
        if len(layouts) < 2 or layouts[0] != layouts[1]:
            return facts
        if fresh.flags.writeable:
            fresh[...] = facts
        return fresh if fresh.flags.writeable or fresh.tobytes() == facts.tobytes() else facts
    state, seeds = values.unpack(facts) if kind == "bits" else (values.unpack(facts), None)
    bits = getattr(numpy.random, _BITS[_BITS.index(state["bit_generator"])])
    if kind == "random state":
        stream = fresh if type(fresh) is numpy.random.RandomState else None
        stream = stream or numpy.random.RandomState(bits(0))
        stream.set_state(state)
        return stream
    own_seeds = getattr(getattr(fresh, "seed_seq", None), "state", None)
    if type(fresh) is not bits or values.pack(own_seeds) != values.pack(seeds):
        fresh = bits(numpy.random.SeedSequence(**seeds) if seeds else 0)
    fresh.state = state
    return fresh


def fill(kind: str, facts: Any, target: Any, parts: list[Any]) -> None:
    import numpy

    if kind == "object array":
        for index, item in zip(numpy.ndindex(target.shape), parts, strict=True):
            target[index] = item


def make(kind: str, facts: Any, parts: list[Any]) -> Any:
    import numpy

    match kind:
        case "scalar":
            return values.unpack(facts)
        case "dtype":
            return values.unpack(facts).dtype
        case "seeds":
            return numpy.random.SeedSequence(**values.unpack(facts))
        case "generator":
            return numpy.random.Generator(parts[0])
        case "object view":
            return _object_view(parts[0], *facts)
        case "view" | "row" if not (_memory(parts[0]).dtype.hasobject or facts[0].dtype.hasobject):
            like, shape, offset, strides, is_writeable = facts
            view = numpy.ndarray(shape, like.dtype, _memory(parts[0]), offset, strides)
            if not is_writeable:
                view.flags.writeable = False
            return view[()] if kind == "row" else view
    raise ValueError(f"there is no kind {kind!r:.40}")
