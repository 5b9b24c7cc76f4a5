"""The arrays that Portico's encoders write in a way of their own."""

import codecs
from typing import Any, Final

from rti_protocol.encoding.arrays import COUNT, Bounds, FixedArray, VariableArray
from rti_protocol.encoding.codec import Buffer, Codec, require

_UNIT: Final = 2


class CountedFixedArray(FixedArray):
    """A fixed array after the number of its elements."""

    def __init__(self, name: str, element: Codec, count: int) -> None:
        super().__init__(name, element, count)
        self.layout = None
        self.min_size += COUNT.size

    def write(self, value: Any, out: bytearray) -> None:
        out += COUNT.pack(self.bounds.most)
        super().write(value, out)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        start = require(data, offset, COUNT.size)
        self.bounds.check(COUNT.unpack_from(data, offset)[0])
        return super().read(data, start)


class MarkedText(VariableArray):
    """UTF-16 after a byte-order mark, which the count includes. Empty text has no mark."""

    def write(self, value: Any, out: bytearray) -> None:
        units = bytearray()
        self.bounds.check(self.element.write_many(value, units))
        marked = codecs.BOM_UTF16_BE + units if units else b""
        out += COUNT.pack(len(marked) // _UNIT) + marked

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        start = require(data, offset, COUNT.size)
        (count,) = COUNT.unpack_from(data, offset)
        Bounds().check(count)
        text, end = self.element.read_many(data, start, count)
        # Portico writes empty text as one zero unit, where the mark would be.
        if text == "\0" or text.startswith("\ufeff"):
            text, count = text[1:], count - 1
        self.bounds.check(count)
        return text, end
