"""The array encodings that the RPR FOM adds, so that its records match those of DIS."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from rti_protocol.encoding.arrays import Array, Bounds
from rti_protocol.encoding.codec import Buffer, Codec, pad, require
from rti_protocol.encoding.scalars import Character


class LengthlessArray(Array):
    """The elements alone. They fill the rest of the value, unless a record knows their number."""

    open_ended = True

    def write(self, value: Any, out: bytearray) -> None:
        self.write_counted(value, out)

    def write_counted(self, value: Any, out: bytearray) -> int:
        count = self.element.write_many(value, out)
        self.bounds.check(count)
        return count

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        value, end = self.element.read_many(data, offset, None)
        is_text = isinstance(self.element, Character)
        self.bounds.check((end - offset) // self.element.min_size if is_text else len(value))
        return value, end


class NullTerminatedArray(Array):
    """The elements, then one whose bytes are all zero."""

    def __init__(self, name: str, element: Codec, bounds: Bounds) -> None:
        super().__init__(name, element, bounds)
        size = element.min_size
        if not (element.layout or isinstance(element, Character)) or size % element.alignment:
            raise ValueError(f"its element {element.name!r} has no fixed size to end it with")
        self.min_size += size
        self._elements = re.compile(rb"(?:(?!\0{%d}).{%d})*+" % (size, size), re.DOTALL)

    def write(self, value: Any, out: bytearray) -> None:
        start = len(out)
        count = self.element.write_many(value, out)
        self.bounds.check(count)
        if self._count(bytes(out[start:]), 0) != count:
            raise ValueError("a zero element would end the array early")
        out += bytes(self.element.min_size)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        count, size = self._count(data, offset), self.element.min_size
        end = require(data, offset, (count + 1) * size)
        self.bounds.check(count)
        return self.element.read_many(data, offset, count)[0], end

    def _count(self, data: Buffer, offset: int) -> int:
        match = self._elements.match(data, offset)
        assert match
        return (match.end() - match.start()) // self.element.min_size


class Padding(Codec):
    """Zero bytes up to a boundary. It has no value, and a record's dict leaves it out."""

    min_size = 0

    def __init__(self, name: str, boundary: int) -> None:
        super().__init__(name)
        self._boundary = boundary

    def write(self, value: Any, out: bytearray) -> None:
        pad(out, self._boundary)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        return None, require(data, offset, -offset % self._boundary)


class LengthFormula:
    """A sum of products of whole numbers and earlier fields, such as `Order*Order+2*Order+1`."""

    def __init__(self, text: str, earlier: Iterable[str]) -> None:
        self.text = text
        self._terms = [[factor.strip() for factor in term.split("*")] for term in text.split("+")]
        factors = [factor for term in self._terms for factor in term]
        unknown = {factor for factor in factors if not factor.isdecimal()}.difference(earlier)
        if unknown or len(factors) > 32:
            raise ValueError(f"the length {text!r:.60} is no sum of products of earlier fields")

    def evaluate(self, fields: Mapping[str, Any]) -> int:
        return sum(
            math.prod(int(each if each.isdecimal() else fields[each]) for each in term)
            for term in self._terms
        )
