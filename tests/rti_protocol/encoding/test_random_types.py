"""Random nested types, against an encoder that follows the standard's rules word for word.

That encoder pads from the start of each container, and knows nothing of compiled layouts.
"""

import contextlib
import random
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import pytest

from rti_protocol import errors
from rti_protocol.data_types import ArrayType, FixedRecordType, VariantRecordType
from rti_protocol.encoding import Codecs, has_disputed_padding
from rti_protocol.encoding.forms import FORMS, PITCH, Form


class Kind(NamedTuple):
    name: str
    alignment: int
    example: Callable[[], tuple[Any, bytes]]


def joined(*parts):
    data = b""
    for alignment, part in parts:
        data += bytes(-len(data) % alignment) + part
    return data


class RandomTypes:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.definitions = {}
        self.orders = self.rng.choice([["BE"], ["LE"], ["BE", "LE"]])

    def any(self, depth):
        makers = [self.record, self.record, self.fixed_array, self.variable_array, self.variant]
        if depth and self.rng.random() < 0.85:
            return self.rng.choice(makers)(depth - 1)
        return self.rng.choice([self.number] * 5 + [self.boolean, self.string])()

    def define(self, definition, alignment, example):
        name = f"T{len(self.definitions)}"
        self.definitions[name] = definition
        return Kind(name, alignment, example)

    def number(self):
        stems = {"integer16": "h", "integer32": "i", "integer64": "q", "unsignedInteger8": "B"}
        stem, code = self.rng.choice([*stems.items(), ("float32", "f"), ("float64", "d")])
        order = "" if code == "B" else self.rng.choice(self.orders)
        form = struct.Struct(("<" if order == "LE" else ">") + code)

        def example():
            value = form.unpack(self.rng.randbytes(form.size))[0]
            return (value, form.pack(value)) if value == value else example()

        return Kind(f"HLA{stem}{order}", form.size, example)

    def boolean(self):
        return Kind(
            "HLAboolean", 4, lambda: self.rng.choice([(False, bytes(4)), (True, b"\0\0\0\1")])
        )

    def string(self):
        def example():
            text = "".join(self.rng.choices("a\0é船", k=self.rng.randrange(4)))
            return text, struct.pack(">i", len(text)) + text.encode("utf-16-be")

        return Kind("HLAunicodeString", 4, example)

    def record(self, depth):
        fields = {f"f{n}": self.any(depth) for n in range(self.rng.randint(1, 4))}

        def example():
            made = {name: kind.example() for name, kind in fields.items()}
            data = joined(*((fields[name].alignment, part) for name, (_, part) in made.items()))
            return {name: value for name, (value, _) in made.items()}, data

        definition = FixedRecordType(tuple((n, k.name) for n, k in fields.items()), None)
        return self.define(definition, max(kind.alignment for kind in fields.values()), example)

    def elements(self, element, count):
        made = [element.example() for _ in range(count)]
        return [value for value, _ in made], joined(*((element.alignment, p) for _, p in made))

    def fixed_array(self, depth):
        element, count = self.any(depth), self.rng.randint(1, 3)
        definition = ArrayType(element.name, str(count), "HLAfixedArray")
        return self.define(definition, element.alignment, lambda: self.elements(element, count))

    def variable_array(self, depth):
        element = self.any(depth)

        def example():
            values, data = self.elements(element, self.rng.randrange(4))
            return values, joined((4, struct.pack(">i", len(values))), (element.alignment, data))

        definition = ArrayType(element.name, "Dynamic", "HLAvariableArray")
        return self.define(definition, max(4, element.alignment), example)

    def variant(self, depth):
        kinds = [self.any(depth) for _ in range(self.rng.randint(1, 3))]
        alignment = max(kind.alignment for kind in kinds)

        def example():
            tag = self.rng.randrange(len(kinds) + 1)
            if tag == len(kinds):
                return (tag, None), struct.pack(">h", tag)
            value, data = kinds[tag].example()
            return (tag, value), joined((2, struct.pack(">h", tag)), (alignment, data))

        alternatives = tuple((str(tag), f"a{tag}", kind.name) for tag, kind in enumerate(kinds))
        definition = VariantRecordType("tag", "HLAinteger16BE", alternatives, None)
        return self.define(definition, max(2, alignment), example)


def cases(batch):
    for seed in range(100 * batch, 100 * (batch + 1)):
        types = RandomTypes(seed)
        kind = types.any(depth=1 + seed % 4)
        codec = Codecs(types.definitions).named(kind.name)
        for _ in range(3):
            yield types, codec, *kind.example()


@pytest.mark.parametrize("batch", range(4))
def test_values_have_the_standard_bytes_and_come_back(batch):
    for types, codec, value, data in cases(batch):
        assert codec.encode(value) == data, types.definitions
        assert codec.decode(data) == value, types.definitions


@pytest.mark.parametrize("batch", range(4))
def test_damaged_bytes_give_a_value_or_our_own_error(batch):
    for types, codec, _, data in cases(batch):
        place = types.rng.randrange(len(data))
        for wrong in (data[:place], data + b"\0"):
            # Such bytes are a value only if another padding explains them.
            with contextlib.suppress(errors.DecoderException):
                value = codec.decode(wrong)
                others = (Form(array, variant) for array in (0, 1) for variant in (0, 1))
                built = (Codecs(types.definitions, form=each).named(codec.name) for each in others)
                assert wrong in [each.encode(value) for each in built]
        with contextlib.suppress(errors.DecoderException):
            codec.decode(data[:place] + types.rng.randbytes(1) + data[place + 1 :])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_values_come_back_in_every_form(form):
    for types, codec, value, _ in cases(0):
        other = Codecs(types.definitions, form=form).named(codec.name)
        assert other.decode(other.encode(value)) == value, types.definitions


def test_the_two_paddings_read_each_other_unless_the_bytes_are_valid_in_both():
    differing = 0
    for types, codec, value, data in [*cases(0), *cases(1)]:
        pitch = Codecs(types.definitions, form=PITCH).named(codec.name)
        if (theirs := pitch.encode(value)) != data:
            differing += 1
            assert has_disputed_padding(codec), types.definitions
            for reader, sent in ((codec, theirs), (pitch, data)):
                read = reader.decode(sent)
                assert read == value or reader.encode(read) == sent, types.definitions
    assert differing > 30


def spoil(rng, value):
    if isinstance(value, dict | list | tuple) and value and rng.random() < 0.8:
        copy = dict(value) if isinstance(value, dict) else list(value)
        key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
        copy[key] = spoil(rng, copy[key])
        return copy
    return rng.choice([object(), {1: 2}, {3}, 10**5000, 1j, [[object()]]])


def test_a_spoilt_value_is_refused_with_our_own_error():
    for types, codec, value, _ in cases(0):
        with pytest.raises(errors.EncoderException):
            codec.encode(spoil(types.rng, value))
