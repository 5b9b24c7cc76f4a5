"""A receiver cannot tell whether its value has crossed a cut."""

import array
import collections
import enum
import math

import numpy as np
import pytest

from federate_sdk.cut.values import pack, unpack
from federate_sdk.kernel.values import copy_of

PART = [1]
BLOCK = np.arange(24.0).reshape(2, 3, 4)
CROSSING = {
    "one part twice": [PART, (PART,), {"a": PART}],
    "nan": [math.nan, -math.nan, math.nan, {math.nan: (math.nan,)}],
    "bytearray": {"a": bytearray(b"ab")},
    "read-only": np.frombuffer(bytes(8)),
    "strided": BLOCK[::-1, 1, ::2],
    "permuted": BLOCK.transpose(1, 2, 0),
    "broadcast": np.broadcast_to(np.arange(3), (2, 3)),
    "empty": np.zeros((0, 2)),
    "no dimensions": np.array(3),
    "scalars": [np.dtype(code).type(1) for code in "?bBhHiIlLqQefdgFDG"],
    "arrays": [np.ones(2, order + code) for code in "lLqQg" for order in "<>"],
    "times": [np.datetime64("2020-01-01"), np.array([1], "m8[ms]")],
    "texts": [np.str_("é"), np.str_(""), np.bytes_(b"a"), np.array(["a", "bc"])],
    "many fields": np.ones(2, [(f"field_number_{n}", "f8") for n in range(600)]),
    "fields": np.ones(2, [("λ", "q", (2,)), (("title", "b"), [("c", "u1")])]),
    "aligned": np.ones(2, np.dtype("u1,f8", align=True)),
    "fields out of order": np.ones(2, "u1,f8")[["f1", "f0"]],
    "rows": [np.ones(1, "q,f8")[0], np.rec.array([(1, 2.5)])[0]],
}


def told(value, seen):
    """All that a receiver can find out. `seen` numbers the objects whose identity can show."""
    facts = [type(value), repr(value)]
    if isinstance(value, list | dict | np.ndarray) or value != value:
        facts.append(seen.setdefault(id(value), len(seen)))
    if isinstance(value, np.ndarray | np.generic):
        dtype = value.dtype
        facts += [dtype, dtype.char, [dtype[name].base.char for name in dtype.names or ()]]
    if isinstance(value, np.ndarray):
        facts += [value.strides, str(value.flags), value.tobytes()]
    elif isinstance(value, list | tuple | dict):
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        facts += [told(part, seen) for part in parts]
    return facts


@pytest.mark.parametrize("value", CROSSING.values(), ids=CROSSING)
def test_a_value_is_the_same_in_one_kernel_and_across_a_cut(value):
    near, far = copy_of(value), copy_of(unpack(pack(copy_of(value))))
    assert told(far, {}) == told(near, {})
    assert repr(near) == repr(value).replace("bytearray(b'ab')", "b'ab'")


def ring():
    (value := []).append(value)
    return value


REFUSED = {
    "memoryview": memoryview(array.array("d", [1, 2])),
    "memoryview within": {"a": [1, (memoryview(b"a"),)]},
    "memoryview as a key": {memoryview(b"a"): 1},
    "namedtuple": collections.namedtuple("Point", "x")(1),
    "OrderedDict": collections.OrderedDict(a=1),
    "enum": enum.IntEnum("Gear", "low").low,
    "ring": ring(),
    "masked": np.ma.zeros(2),
    "objects": np.zeros(1, [("a", object)]),
    "metadata": np.zeros(1, np.dtype(float, metadata={"unit": "m"})),
    "subclass of a scalar": type("Metres", (np.float64,), {})(1),
    "text that ends in NUL": np.str_("a\0"),
}


@pytest.mark.parametrize("value", REFUSED.values(), ids=REFUSED)
def test_what_would_change_is_refused(value):
    with pytest.raises((TypeError, ValueError)):
        pack(copy_of(value))
