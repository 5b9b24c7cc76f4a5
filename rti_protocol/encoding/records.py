"""Fixed records: a dict of the fields. A tuple or a list in their order is also taken."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final, NamedTuple

from rti_protocol.encoding.codec import LAYOUT_LIMIT, Buffer, Codec, Layout, pad, require
from rti_protocol.encoding.faults import FAILURES, locate
from rti_protocol.encoding.rpr import LengthFormula, LengthlessArray, Padding
from rti_protocol.encoding.scalars import Number
from rti_protocol.names import listing

# Empty records of empty records would make millions of values out of no input.
_EMPTY_PART_LIMIT: Final = 100


class Field(NamedTuple):
    """One field of a fixed record."""

    name: str
    codec: Codec
    length: LengthFormula | None = None
    """For a `LengthlessArray`, how its length follows from earlier fields."""


class FixedRecord(Codec):
    """The fields in order, each padded to its alignment.

    Where all have a fixed layout and one byte order, a single `struct` call packs the whole record.
    Invariant: only the last field may be open-ended.
    """

    def __init__(self, name: str, fields: Sequence[Field]) -> None:
        super().__init__(name, max((field.codec.alignment for field in fields), default=1))
        self._fields = fields
        self._names = tuple(f.name for f in fields if not isinstance(f.codec, Padding))
        self._keys = frozenset(self._names)
        self._is_flat = all(isinstance(field.codec, Number) for field in fields)
        if len(self._keys) < len(self._names) or "" in self._keys:
            raise ValueError("each field needs a name of its own")
        self.min_size = 0
        self._empty_parts = 0
        for field, codec, length in fields:
            if self.open_ended:
                raise ValueError(f"{field!r} follows an array whose length nothing tells")
            self.open_ended = codec.open_ended and length is None
            self.min_size += codec.min_size
            # A field that is aligned as strictly starts at the same place in every form.
            self._disputed_inside |= codec._disputed_inside or self._disputed_end > codec.alignment
            self._disputed_end = codec._disputed_end
            if not codec.min_size:
                self._empty_parts += 1 + (codec._empty_parts if type(codec) is FixedRecord else 0)
        if self._empty_parts > _EMPTY_PART_LIMIT:
            raise ValueError(f"more than {_EMPTY_PART_LIMIT} of its parts take no bytes")
        self.layout = _layout([field.codec for field in fields])
        self._struct = self.layout.compile() if self.layout else None
        if self._struct:
            self.min_size = self._struct.size

    def write(self, value: Any, out: bytearray) -> None:
        if self._struct:
            try:
                items: list[Any] = []
                self.flatten(value, items)
                out += self._struct.pack(*items)
                return
            except FAILURES:
                pass  # `struct` does not say which field it refused. The walk below finds it.
        values = dict(zip(self._names, self._in_order(value), strict=True))
        for name, codec, length in self._fields:
            pad(out, codec.alignment)
            try:
                if length is None:
                    codec.write(values.get(name), out)
                    continue
                assert isinstance(codec, LengthlessArray)
                count, due = codec.write_counted(values[name], out), length.evaluate(values)
                if count != due:
                    raise ValueError(f"the array has {count} elements and {length.text} is {due}")
            except FAILURES as error:
                raise locate(error, f".{name}", codec.name, values.get(name)) from None

    def read(self, data: Buffer, offset: int) -> tuple[Any, int]:
        if self._struct:
            end = require(data, offset, self.min_size)
            items = self._struct.unpack_from(data, offset)
            return self.assemble(iter(items)), end
        values: dict[str, Any] = {}
        for name, codec, length in self._fields:
            offset += -offset % codec.alignment
            try:
                if length is None:
                    value, offset = codec.read(data, offset)
                else:
                    assert isinstance(codec, LengthlessArray)
                    codec.bounds.check(count := length.evaluate(values))
                    value, offset = codec.element.read_many(data, offset, count)
            except FAILURES as error:
                raise locate(error, f".{name}", codec.name, offset) from None
            if not isinstance(codec, Padding):
                values[name] = value
        return values, offset

    def flatten(self, value: Any, items: list[Any]) -> None:
        if self._is_flat:
            items += self._in_order(value)
            return
        for field, each in zip(self._fields, self._in_order(value), strict=True):
            field.codec.flatten(each, items)

    def assemble(self, items: Iterator[Any]) -> Any:
        if self._is_flat:
            # The items go on past this record, and `zip` stops at the names without taking one.
            return dict(zip(self._names, items, strict=False))
        return {name: codec.assemble(items) for name, codec, _ in self._fields}

    def _in_order(self, value: Any) -> Sequence[Any]:
        if type(value) is dict or isinstance(value, Mapping):
            if value.keys() == self._keys:
                return [value[name] for name in self._names]
            if missing := [name for name in self._names if name not in value]:
                raise ValueError(f"it lacks {listing(missing)}")
            extra = (key for key in value if key not in self._keys)
            raise ValueError(f"the fields are {listing(self._names)}, and not {listing(extra)}")
        if isinstance(value, tuple | list) and len(value) == len(self._names):
            return value
        raise ValueError(f"give a dict with the keys {listing(self._names)}")


def _layout(parts: Sequence[Codec]) -> Layout | None:
    """One `struct` format has one byte order, so a record that mixes them has no layout."""
    orders, codes, size = set(), "", 0
    for part in parts:
        if part.layout is None or len(codes) > LAYOUT_LIMIT:
            return None
        gap = -size % part.alignment
        orders.add(part.layout.order)
        codes += "x" * gap + part.layout.codes
        size += gap + part.min_size
    order = "".join(orders)
    return Layout(order, codes) if len(order) <= 1 else None
