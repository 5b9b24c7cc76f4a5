"""The standard's fixed and variable arrays."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any, Final, NamedTuple

from rti_protocol.encoding.codec import (
    LAYOUT_LIMIT,
    Buffer,
    Codec,
    Layout,
    pad,
    require,
    sequence,
)
from rti_protocol.encoding.forms import Form
from rti_protocol.encoding.scalars import Character, Number, NumPyNumber, Octet

COUNT: Final = struct.Struct(">i")


class Bounds(NamedTuple):
    """How many elements an array may have."""

    least: int = 0
    most: int = 2**31 - 1

    def check(self, count: int) -> None:
        if not self.least <= count <= self.most:
            allowed = self.least if self.least == self.most else f"{self.least} to {self.most}"
            raise ValueError(f"the array has {count} elements and takes {allowed}")


class Array(Codec):
    """The base of all array encodings. Invariant: each element takes bytes, and ends by itself."""

    def __init__(self, name: str, element: Codec, bounds: Bounds) -> None:
        # Elements of no size would let a count in the input claim any amount of memory.
        if bounds.most and (element.open_ended or not element.min_size):
            raise ValueError(f"nothing tells where one {element.name!r} ends and the next begins")
        super().__init__(name, element.alignment)
        self.element = element
        self.bounds = bounds
        self.min_size = bounds.least * element.min_size
        self._disputed_end, self._disputed_inside = element._disputed_end, element._disputed_inside


class FixedArray(Array):
    """The elements, with no count. Text that is too short is filled with NUL characters."""

    def __init__(self, name: str, element: Codec, count: int) -> None:
        super().__init__(name, element, Bounds(count, count))
        self._count = count
        self._is_text = isinstance(element, Character)
        self._is_flat = type(element) is Number
        if element.layout and not isinstance(element, NumPyNumber):
            order, codes = element.layout
            gap = "x" * (-element.min_size % element.alignment)
            if isinstance(element, Octet):
                self.layout = Layout("", f"{count}s") if count <= LAYOUT_LIMIT else None
            elif count * len(codes + gap) <= LAYOUT_LIMIT:
                self.layout = Layout(order, gap.join([codes] * count))
                self.min_size += len(gap) * max(0, count - 1)

    def write(self, value: Any, out: bytearray) -> None:
        count = self.element.write_many(value, out)
        if self._is_text and count < self._count:
            out += bytes((self._count - count) * self.element.min_size)
        else:
            self.bounds.check(count)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        value, end = self.element.read_many(data, offset, self._count)
        return value.rstrip("\0") if self._is_text else value, end

    def flatten(self, value: Any, items: list[Any]) -> None:
        if isinstance(self.element, Octet):
            octets = bytearray()
            self.write(value, octets)
            items.append(octets)
            return
        values = sequence(value)
        self.bounds.check(len(values))
        if self._is_flat:
            items += values
        else:
            for each in values:
                self.element.flatten(each, items)

    def assemble(self, items: Iterator[Any]) -> Any:
        if isinstance(self.element, Octet):
            return next(items)
        if self._is_flat:
            return list(islice(items, self._count))
        return [self.element.assemble(items) for _ in range(self._count)]


class VariableArray(Array):
    """A count, padding to the elements' alignment, and the elements."""

    _pads_empty = True

    def __init__(self, name: str, element: Codec, bounds: Bounds, form: Form) -> None:
        super().__init__(name, element, bounds)
        self.alignment = max(COUNT.size if form.aligns else 1, element.alignment)
        self.min_size += COUNT.size
        self._pads_empty = form.pads_empty_array
        if element.alignment > COUNT.size and not bounds.least:
            self._disputed_end = element.alignment

    def write(self, value: Any, out: bytearray) -> None:
        start = len(out)
        out += bytes(COUNT.size)
        pad(out, self.element.alignment)
        count = self.element.write_many(value, out)
        self.bounds.check(count)
        COUNT.pack_into(out, start, count)
        if not (count or self._pads_empty):
            del out[start + COUNT.size :]

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        start = require(data, offset, COUNT.size)
        (count,) = COUNT.unpack_from(data, offset)
        self.bounds.check(count)
        if count or self._pads_empty:
            start += -start % self.element.alignment
        return self.element.read_many(data, start, count)
