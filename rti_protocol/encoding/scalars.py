"""Numbers, octets, characters and enumerations."""

import codecs
import operator
import struct
from collections.abc import Iterable, Iterator
from typing import Any, Final

from rti_protocol.encoding.codec import (
    Buffer,
    Codec,
    Layout,
    is_ndarray,
    read_run,
    require,
    sequence,
)
from rti_protocol.encoding.faults import FAILURES
from rti_protocol.names import suggest

LATIN_1: Final = "ISO-8859-1"
NUMBER_CODES: Final = {
    ("signed", 8): "b",
    ("signed", 16): "h",
    ("signed", 32): "i",
    ("signed", 64): "q",
    ("unsigned", 8): "B",
    ("unsigned", 16): "H",
    ("unsigned", 32): "I",
    ("unsigned", 64): "Q",
    ("float", 16): "e",
    ("float", 32): "f",
    ("float", 64): "d",
}


class Number(Codec):
    """An `int` or a `float`. An array of them is a list."""

    def __init__(self, name: str, order: str, code: str) -> None:
        self._struct = struct.Struct(order + code)
        super().__init__(name, self._struct.size)
        self.order, self.code = order, code
        self.min_size = self._struct.size
        self.layout = Layout(order if self.min_size > 1 else "", code)

    # A lone number is the commonest value, so it skips the buffer. Failures take the long way.

    def encode(self, value: object) -> bytes:
        try:
            return self._struct.pack(value)
        except FAILURES:
            return super().encode(value)

    def decode(self, data: bytes | bytearray | memoryview) -> Any:
        try:
            return self._struct.unpack(data)[0]
        except (*FAILURES, BufferError):
            return super().decode(data)

    def write(self, value: Any, out: bytearray) -> None:
        try:
            out += self._struct.pack(value)
        except FAILURES:
            raise ValueError(f"give {self._range()}") from None

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        end = require(data, offset, self.min_size)
        return self._struct.unpack_from(data, offset)[0], end

    def write_many(self, values: Any, out: bytearray) -> int:
        if is_ndarray(values) and values.ndim == 1:
            import numpy

            if numpy.can_cast(values.dtype, self._struct.format):
                out += values.astype(self._struct.format, copy=False).tobytes()
                return len(values)
        values = sequence(values)
        try:
            out += struct.pack(f"{self.order}{len(values)}{self.code}", *values)
        except FAILURES:
            return super().write_many(values, out)
        return len(values)

    def read_many(self, data: Buffer, offset: int, count: int | None) -> tuple[Any, int]:
        run, end = read_run(data, offset, count, self.min_size)
        return list(struct.unpack(f"{self.order}{len(run) // self.min_size}{self.code}", run)), end

    def _range(self) -> str:
        bits = 8 * self.min_size
        if self.code in "efd":
            return f"a number within the range of a {bits}-bit float"
        least = -(2 ** (bits - 1)) if self.code.islower() else 0
        return f"an integer from {least} to {least + 2**bits - 1}"


class NumPyNumber(Number):
    """A number whose arrays decode to new NumPy arrays, in the machine's byte order."""

    def read_many(self, data: Buffer, offset: int, count: int | None) -> tuple[Any, int]:
        import numpy

        run, end = read_run(data, offset, count, self.min_size)
        stored = numpy.frombuffer(run, self._struct.format)
        return stored.astype(stored.dtype.newbyteorder("=")), end


class Octet(Number):
    """An `int`. An array of them is `bytes`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, ">", "B")

    def write_many(self, values: Any, out: bytearray) -> int:
        if isinstance(values, str):
            raise ValueError("give bytes")
        if not isinstance(values, bytes | bytearray | memoryview):
            return super().write_many(values, out)
        start = len(out)
        out += bytes(values)
        return len(out) - start

    def read_many(self, data: Buffer, offset: int, count: int | None) -> tuple[Any, int]:
        run, end = read_run(data, offset, count, 1)
        return bytes(run), end


class Character(Codec):
    """A `str` of one ASCII character or one UTF-16 unit. An array of them is a `str`.

    Java's encoders put ISO 8859-1 where the standard has ASCII, so that is read too.
    """

    def __init__(self, name: str, charset: str, size: int) -> None:
        super().__init__(name, size)
        self.min_size = size
        self._charset = charset

    def write(self, value: Any, out: bytearray) -> None:
        if self.write_many(value, out) != 1:
            raise ValueError(f"give one character of {8 * self.min_size} bits")

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        return self.read_many(data, offset, 1)

    def write_many(self, values: Any, out: bytearray) -> int:
        if not isinstance(values, str):
            raise ValueError("give a str")
        try:
            units = values.encode(self._charset)
        except UnicodeEncodeError as error:
            raise ValueError(f"{self._charset} has no {values[error.start]!r}") from None
        out += units
        return len(units) // self.min_size

    def read_many(self, data: Buffer, offset: int, count: int | None) -> tuple[Any, int]:
        run, end = read_run(data, offset, count, self.min_size)
        try:
            return codecs.decode(run, LATIN_1 if self.min_size == 1 else self._charset), end
        except UnicodeDecodeError as error:
            raise ValueError(f"byte {offset + error.start} is not {self._charset}") from None


class Enumeration(Codec):
    """An enumerator's name. A number that has no name of its own stays a number.

    Peers with a newer list send numbers that ours lacks, and those must survive a round trip.
    """

    def __init__(self, name: str, number: Number, enumerators: Iterable[tuple[str, int]]) -> None:
        super().__init__(name, number.alignment)
        self.min_size, self.layout = number.min_size, number.layout
        self.enumerators = tuple(enumerators)
        self._number = number
        self._numbers = dict(reversed(self.enumerators))
        self._names: dict[int, Any] = {value: name for name, value in self._numbers.items()}

    def number(self, value: Any) -> int:
        if not isinstance(value, str):
            if not hasattr(value, "__index__"):
                raise ValueError("give an enumerator's name or its number")
            return operator.index(value)
        if value not in self._numbers:
            raise ValueError(f"it is no enumerator. {suggest(value, self._numbers)}")
        return self._numbers[value]

    def value(self, number: int) -> Any:
        return self._names.get(number, number)

    def write(self, value: Any, out: bytearray) -> None:
        self._number.write(self.number(value), out)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        number, end = self._number.read(data, offset)
        return self.value(number), end

    def flatten(self, value: Any, items: list[Any]) -> None:
        items.append(self.number(value))

    def assemble(self, items: Iterator[Any]) -> Any:
        return self.value(next(items))


class Boolean(Enumeration):
    """A `bool`. As in C, every number but zero is true."""

    def number(self, value: Any) -> int:
        if isinstance(value, str):
            return super().number(value)
        if is_ndarray(value) or value not in (False, True):
            raise ValueError("give True or False")
        return int(value)

    def value(self, number: int) -> Any:
        return number != 0
