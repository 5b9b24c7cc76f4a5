"""Variant records: a pair of the discriminant and the alternative's value, or `None`."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from rti_protocol.data_types import OTHER, enumerators_in
from rti_protocol.encoding.codec import Buffer, Codec, has_disputed_padding, pad, require
from rti_protocol.encoding.faults import FAILURES, locate
from rti_protocol.encoding.forms import Form
from rti_protocol.encoding.scalars import Enumeration, Number
from rti_protocol.names import suggest

_LENGTH: Final = struct.Struct(">I")
_EXTENDED_ALIGNMENT: Final = 8


class Alternative(NamedTuple):
    """One case of a variant record. With no codec, the discriminant stands alone."""

    enumerators: str
    """Names and ranges `[First .. Last]` with commas between them, or HLAother for the rest."""
    name: str
    codec: Codec | None


class VariantRecord(Codec):
    """The discriminant, padding for the strictest of all alternatives, and the chosen one.

    A discriminant that chooses nothing stands alone, and the form says whether it is padded.
    """

    _pads_lone = False

    def __init__(
        self, name: str, discriminant: Codec, alternatives: Sequence[Alternative], form: Form
    ) -> None:
        if not isinstance(discriminant, Enumeration | Number):
            raise ValueError(f"its discriminant {discriminant.name!r} is no enumeration")
        codecs = [each.codec for each in alternatives if each.codec]
        self._inner_alignment = max((codec.alignment for codec in codecs), default=1)
        super().__init__(name, max(discriminant.alignment, self._inner_alignment))
        self.min_size = discriminant.min_size
        self.open_ended = any(codec.open_ended for codec in codecs)
        self._discriminant = discriminant
        self._other = Alternative(OTHER, "", None)
        self._chosen: dict[int, Alternative] = {}
        for each in alternatives:
            if each.enumerators.lower() == OTHER.lower():
                self._other = each
                continue
            for number in _numbers(each.enumerators, discriminant):
                if self._chosen.setdefault(number, each) is not each:
                    raise ValueError(f"two alternatives claim the discriminant {number}")
        self._pads_lone = form.pads_lone_discriminant
        self._disputed_inside = any(codec._disputed_inside for codec in codecs)
        self._disputed_end = max((codec._disputed_end for codec in codecs), default=0)
        if self._inner_alignment > discriminant.min_size and self._may_stand_alone():
            self._disputed_end = self._inner_alignment

    def _may_stand_alone(self) -> bool:
        if isinstance(self._discriminant, Enumeration):
            cases = [self._chosen.get(n, self._other) for _, n in self._discriminant.enumerators]
        else:
            cases = [self._other, *self._chosen.values()]
        return any(each.codec is None for each in cases)

    def write(self, value: Any, out: bytearray) -> None:
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise ValueError("give a pair of the discriminant and the alternative's value")
        key, content = value
        try:
            self._discriminant.write(key, out)
        except FAILURES as error:
            raise locate(error, "[0]", self._discriminant.name, key) from None
        self._write_rest(self._alternative(key), content, out)

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        key, offset = self._discriminant.read(data, offset)
        content, end = self._read_rest(self._alternative(key), data, offset)
        return (key, content), end

    def _alternative(self, key: Any) -> Alternative:
        if isinstance(self._discriminant, Enumeration):
            key = self._discriminant.number(key)
        return self._chosen.get(key, self._other)

    def _write_rest(self, chosen: Alternative, content: Any, out: bytearray) -> None:
        if chosen.codec is None:
            if content is not None:
                raise ValueError("this discriminant has no alternative, so pair it with None")
            if self._pads_lone:
                pad(out, self._inner_alignment)
            return
        pad(out, self._inner_alignment)
        try:
            chosen.codec.write(content, out)
        except FAILURES as error:
            raise locate(error, f".{chosen.name}", chosen.codec.name, content) from None

    def _read_rest(self, chosen: Alternative, data: Buffer, offset: int) -> tuple[Any, int]:
        if chosen.codec is None:
            gap = -offset % self._inner_alignment if self._pads_lone else 0
            return None, require(data, offset, gap)
        offset += -offset % self._inner_alignment
        try:
            return chosen.codec.read(data, offset)
        except FAILURES as error:
            raise locate(error, f".{chosen.name}", chosen.codec.name, offset) from None


class ExtendedVariantRecord(VariantRecord):
    """The discriminant, the alternative's length in 32 bits, and the alternative, aligned to 8.

    The length lets a reader pass over an alternative that it does not know. We keep its bytes.
    """

    def __init__(
        self, name: str, discriminant: Codec, alternatives: Sequence[Alternative], form: Form
    ) -> None:
        super().__init__(name, discriminant, alternatives, form)
        if self._inner_alignment > _EXTENDED_ALIGNMENT:
            raise ValueError(f"an alternative is aligned to more than {_EXTENDED_ALIGNMENT} bytes")
        self.alignment = self.min_size = _EXTENDED_ALIGNMENT
        self.open_ended = False
        self._disputed_end = 0
        self._disputed_inside = any(a.codec and has_disputed_padding(a.codec) for a in alternatives)

    def _write_rest(self, chosen: Alternative, content: Any, out: bytearray) -> None:
        pad(out, _LENGTH.size)
        place = len(out)
        out += bytes(_LENGTH.size)
        pad(out, _EXTENDED_ALIGNMENT)
        start = len(out)
        if chosen.codec is None and isinstance(content, bytes):
            out += content
        else:
            super()._write_rest(chosen, content, out)
        _LENGTH.pack_into(out, place, len(out) - start)

    def _read_rest(self, chosen: Alternative, data: Buffer, offset: int) -> tuple[Any, int]:
        place = offset + -offset % _LENGTH.size
        start = require(data, place, _LENGTH.size)
        start += -start % _EXTENDED_ALIGNMENT
        end = require(data, start, _LENGTH.unpack_from(data, place)[0])
        if chosen.codec is None:
            return bytes(data[start:end]) or None, end
        content, used = super()._read_rest(chosen, memoryview(data)[:end], start)
        if used != end:
            raise ValueError(f"{chosen.name} takes {used - start} and claims {end - start}")
        return content, end


def _numbers(text: str, discriminant: Enumeration | Number) -> Iterator[int]:
    listed = discriminant.enumerators if isinstance(discriminant, Enumeration) else ()
    names = [name for name, _ in listed]
    for part in [text] if text in names else [each.strip() for each in text.split(",")]:
        if part.removeprefix("-").isdecimal() and part not in names:
            yield int(part)
            continue
        try:
            spanned = set(enumerators_in(part, names))
        except KeyError as error:
            (end,) = error.args
            raise ValueError(
                f"{discriminant.name!r} has no enumerator {end!r}. {suggest(end, names)}"
            ) from None
        yield from (number for name, number in listed if name in spanned)
