"""What every codec is.

A part starts at a multiple of its alignment, and a container is aligned at least as strictly as
its parts. So offsets from the start of the whole value serve for padding at every level.
"""

import struct
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from rti_protocol.encoding.faults import FAILURES, locate, show
from rti_protocol.encoding.forms import Recipe
from rti_protocol.errors import DecoderException, EncoderException

Buffer = bytes | memoryview

LAYOUT_LIMIT: Final = 1024
"""Characters in a `struct` format. Beyond it, compiling would cost more than it saves."""


class Layout(NamedTuple):
    """A fixed layout as a `struct` format, padding included."""

    order: str
    """The byte order, or nothing where there are only single bytes."""
    codes: str

    def compile(self) -> struct.Struct:
        return struct.Struct((self.order or ">") + self.codes)


class Codec(ABC):
    """Turns the values of one data type into bytes and back.

    A subclass gives `write` and `read`, which raise `ValueError` with the reason when something
    does not fit. The container that calls them has already padded to `alignment`.
    """

    min_size = 1
    """No value takes fewer bytes. It bounds the count that an array may claim."""
    open_ended = False
    """Whether `read` takes all the bytes that remain."""
    layout: Layout | None = None
    """Where it is set, a container may use `flatten` and `assemble` and pack all at once."""
    _recipe: Recipe | None = None
    _disputed_end = 0
    """The alignment to which some forms pad the end of some values, and others do not."""
    _disputed_inside = False
    """Whether such a padding can move a later part, or change a length."""

    def __init__(self, name: str, alignment: int = 1) -> None:
        self.name = name
        self.alignment = alignment

    def __repr__(self) -> str:
        return f"<Codec {self.name}>"

    def encode(self, value: object) -> bytes:
        """Raises `EncoderException` if the value does not fit the type."""
        out = bytearray()
        try:
            self.write(value, out)
        except FAILURES as error:
            fault = locate(error, "", self.name, value)
            place = f" at {self.name}{fault.path}" if fault.path else ""
            raise EncoderException(
                f"{show(fault.subject)}{place} does not fit the type {fault.type_name!r}: {fault}."
            ) from None
        return bytes(out)

    def decode(self, data: bytes | bytearray | memoryview) -> Any:
        """Raises `DecoderException` unless `data` is exactly one value, in either padding."""
        if not isinstance(data, bytes):
            if not isinstance(data, bytearray | memoryview):
                raise DecoderException(f"Give bytes to decode as {self.name!r}, not {show(data)}.")
            data = bytes(data)
        try:
            value = read_whole(self, data)
        except FAILURES as error:
            from rti_protocol.encoding import other_forms

            if found := other_forms.in_other_padding(self, data):
                return found[0]
            fault = locate(error, "", self.name, 0)
            place = f"at {self.name}{fault.path} (byte {fault.subject}), " if fault.path else ""
            raise DecoderException(
                f"{len(data):,} bytes are not a value of the type {self.name!r}: {place}{fault}. "
                f"{other_forms.remedy(self, data)}"
            ) from None
        if self._disputed_inside:
            from rti_protocol.encoding import other_forms

            # Another padding can give the same length, with a field where we expect zeros.
            if not other_forms.writes(self, value, data):
                return next(iter(other_forms.in_other_padding(self, data)), value)
        return value

    @abstractmethod
    def write(self, value: Any, out: bytearray) -> None:
        """Append the value."""

    @abstractmethod
    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        """Return the value at `offset`, and the offset after it."""

    def flatten(self, value: Any, items: list[Any]) -> None:
        """Append what `struct` packs for the layout."""
        items.append(value)

    def assemble(self, items: Iterator[Any]) -> Any:
        """Take what `struct` unpacked for the layout."""
        return next(items)

    # The type of the elements decides what their array is in Python: a list, a str or bytes.

    def write_many(self, values: Any, out: bytearray) -> int:
        """Append the elements of an array, and return their number."""
        for index, value in enumerate(sequence(values)):
            pad(out, self.alignment)
            try:
                self.write(value, out)
            except FAILURES as error:
                raise locate(error, f"[{index}]", self.name, value) from None
        return len(values)

    def read_many(self, data: Buffer, offset: int, count: int | None) -> tuple[Any, int]:
        """Read `count` elements, or else all that remain."""
        require(data, offset, (count or 0) * self.min_size)
        values: list[Any] = []
        while offset < len(data) if count is None else len(values) < count:
            offset += -offset % self.alignment
            try:
                value, offset = self.read(data, offset)
            except FAILURES as error:
                raise locate(error, f"[{len(values)}]", self.name, offset) from None
            values.append(value)
        return values, offset


def has_disputed_padding(codec: Codec) -> bool:
    """Whether Pitch's encoders and the standard form pad some of its values differently."""
    return bool(codec._disputed_end or codec._disputed_inside)


def read_whole(codec: Codec, data: bytes) -> Any:
    value, end = codec.read(data, 0)
    if end != len(data):
        raise ValueError(f"the value takes {end:,}")
    return value


def pad(out: bytearray, alignment: int) -> None:
    if gap := -len(out) % alignment:
        out += bytes(gap)


def require(data: Buffer, offset: int, size: int) -> int:
    """Return the offset after `size` bytes, which must be there."""
    if offset + size > len(data):
        raise ValueError(f"at least {offset + size:,} are needed")
    return offset + size


def read_run(data: Buffer, offset: int, count: int | None, size: int) -> tuple[Buffer, int]:
    """The bytes of `count` elements of one size, or else of as many as remain."""
    if count is None:
        count = max(0, -((offset - len(data)) // size))
    end = require(data, offset, count * size)
    return memoryview(data)[offset:end], end


def is_ndarray(value: object) -> bool:
    """Whoever has an array has imported NumPy, so we need not."""
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.ndarray)


def sequence(values: Any) -> Sequence[Any]:
    if isinstance(values, list | tuple):
        return values
    if is_ndarray(values) and values.ndim:
        return list(values) if values.ndim > 1 else list(values.tolist())
    if isinstance(values, Sequence) and not isinstance(values, str):
        return values
    raise ValueError("give a list")
