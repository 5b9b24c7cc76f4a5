import re
import struct
import tracemalloc

import numpy as np
import pytest

from rti_protocol import errors
from rti_protocol.data_types import (
    ArrayType,
    BasicType,
    EnumeratedType,
    FixedRecordType,
    SimpleType,
    VariantRecordType,
)
from rti_protocol.encoding import Codec, Codecs, codec_for, register_encoding, registry

INT, DOUBLE, OCTET = "HLAinteger32BE", "HLAfloat64BE", "HLAoctet"


def record(lengths=None, **fields):
    return FixedRecordType(tuple(fields.items()), "HLAfixedRecord", lengths)


def array(element, cardinality="Dynamic", encoding=None):
    return ArrayType(element, cardinality, encoding)


def variant(discriminant, *alternatives, encoding="HLAvariantRecord"):
    listed = tuple((chosen_by, "it", holds) for chosen_by, holds in alternatives)
    return VariantRecordType("tag", discriminant, listed, encoding)


TYPES = {
    "Pair": record(n=INT, o=OCTET),
    "Doubles": array(DOUBLE),
    "LittleDoubles": array("HLAfloat64LE"),
    "LittleInts": array("HLAinteger32LE"),
    "Lists": record(a="LittleDoubles", b="LittleInts"),
    "Rank": EnumeratedType(OCTET, (("A", "1"), ("B", "2"), ("B", "5"), ("C", "0x10"), ("D", "4"))),
    "Id": array("HLAASCIIchar", encoding="RPRnullTerminatedArray"),
    "Rest": array("HLAinteger16BE", encoding="RPRlengthlessArray"),
    "To32": array(OCTET, encoding="RPRpaddingTo32Array"),
    "To64": array(OCTET, encoding="RPRpaddingTo64Array"),
    "Extended": variant(INT, ("1", "Rest"), encoding="RPRextendedVariantRecord"),
    "Metre": SimpleType("HLAfloat32BE"),
    "Point": record(x="Metre", y="Metre"),
    "Points": array("Point"),
    "Empty": record(),
}


def build(definition, numpy=False):
    return Codecs(TYPES | {"T": definition}, numpy).named("T")


STANDARD_VECTORS = [
    (
        record(a=OCTET, b="HLAboolean", c=DOUBLE),
        {"a": 0x41, "b": True, "c": 3.14},
        "41000000 00000001 40091eb851eb851f",
    ),
    (
        array("Pair", "2", "HLAfixedArray"),
        [{"n": 0, "o": 0x30}, {"n": 42, "o": 0x31}],
        "00000000 30000000 0000002a 31",
    ),
    (array(DOUBLE), [3.14], "00000001 00000000 40091eb851eb851f"),
    (
        array("Lists"),
        [{"a": [3.14, 2.718], "b": [7]}],
        "00000001 00000000 00000002 00000000 1f85eb51b81e0940 5839b4c876be0540 00000001 07000000",
    ),
    (SimpleType("HLAASCIIstring"), "UFO", "00000003 55464f"),
    (SimpleType("HLAopaqueData"), b"UFO", "00000003 55464f"),
    (SimpleType("HLAunicodeString"), "Hi", "00000002 00480069"),
    (variant(OCTET, ("1", "HLAfloat32BE")), (1, 10.0), "01000000 41200000"),
    (variant(OCTET, ("1", "HLAfloat32BE"), ("2", DOUBLE)), (1, 10.0), "01000000 00000000 41200000"),
]
FURTHER_VECTORS = [
    (array(DOUBLE), [], "00000000 00000000"),
    (SimpleType("HLAunicodeString"), "😀", "00000002 d83dde00"),
    (SimpleType("HLAtoken"), b"", ""),
    (record(a="HLAinteger16LE", b=INT), {"a": 1, "b": 2}, "0100 0000 00000002"),
    (array("HLAASCIIchar", "4"), "ab", "61620000"),
    (array(OCTET, "2,[0..3]"), [b"a", b"bc"], "00000001 61000000 00000002 6263"),
    (BasicType(24, False, None), b"abc", "616263"),
    (SimpleType("Rank"), "B", "02"),
    (SimpleType("Rank"), 5, "05"),
    (SimpleType("Rank"), 99, "63"),
    (variant("Rank", ("[A .. B], D", INT)), (5, 7), "05000000 00000007"),
    (variant("Rank", ("[A .. B], D", INT)), ("C", None), "10"),
    (variant("Rank", ("A", INT), ("HLAother", OCTET)), ("C", 7), "10000000 07"),
    (array("Id"), ["ab", ""], "00000002 616200 00"),
    (array("HLAunicodeChar", encoding="RPRnullTerminatedArray"), "Āa", "0100 0061 0000"),
    (record(a="Id", p="To32", b=OCTET, q="To64"), {"a": "x", "b": 1}, "78000000 01000000"),
    (
        record((("v", "n*n+1"),), n=OCTET, v="Rest", z=OCTET),
        {"n": 1, "v": [3, 4], "z": 9},
        "0100 0003 0004 09",
    ),
    (
        array("Extended"),
        [(1, [7]), (9, b"new"), (8, None)],
        "00000003 00000000 00000001 00000002 0007 000000000000"
        "00000009 00000003 6e6577 0000000000 00000008 00000000",
    ),
]
vectors = pytest.mark.parametrize(("kind", "value", "text"), STANDARD_VECTORS + FURTHER_VECTORS)


@vectors
def test_a_value_has_exactly_these_bytes(kind, value, text):
    assert build(kind).encode(value) == bytes.fromhex(text)
    assert build(kind).decode(bytes.fromhex(text)) == value


@vectors
def test_fewer_or_more_bytes_are_refused(kind, value, text):
    codec, data = build(kind), bytes.fromhex(text)
    for wrong in [data + b"\0", *(data[:size] for size in range(len(data)))]:
        if (value, wrong) == ([], bytes(4)):
            continue  # This is an empty array with Pitch's padding.
        with pytest.raises(errors.DecoderException):
            codec.decode(wrong)


def test_a_lengthless_array_takes_whole_elements_to_the_end():
    codec = build(record(a=OCTET, rest="Rest"))
    assert codec.decode(bytes.fromhex("0100 0002 0003")) == {"a": 1, "rest": [2, 3]}
    with pytest.raises(errors.DecoderException, match=r"at T\.rest \(byte 2\), at least 6"):
        codec.decode(bytes.fromhex("0100 0002 00"))


@pytest.mark.parametrize("count", [2**31 - 1, 10**7, -1])
@pytest.mark.parametrize("element", [OCTET, DOUBLE, "HLAunicodeChar", "Pair", "Doubles"])
def test_a_claimed_count_allocates_nothing(element, count):
    codec = build(array(element))
    tracemalloc.start()
    try:
        with pytest.raises(errors.DecoderException):
            codec.decode(struct.pack(">i", count) + bytes(20_000))
        assert tracemalloc.get_traced_memory()[1] < 100_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("boolean", True, "00000001"),
        ("byte", 255, "ff"),
        ("short", -2, "fffe"),
        ("int", 1, "00000001"),
        ("long", 1, "0000000000000001"),
        ("float", 10.0, "41200000"),
        ("double", 3.14, "40091eb851eb851f"),
        ("string", "Hi", "0000000200480069"),
        ("HLAinteger16LE", 1, "0100"),
        ({"a": "byte", "b": {"c": "short"}}, {"a": 1, "b": {"c": 2}}, "01000002"),
    ],
)
def test_a_type_argument_needs_no_model(name, value, text):
    assert codec_for(name).encode(value).hex() == text
    decoded = codec_for(name).decode(bytearray.fromhex(text))
    assert (decoded, type(decoded)) == (value, type(value))


def test_a_fixed_layout_is_one_struct_format():
    assert build(record(a="Rank", p="Point", t=DOUBLE)).layout.compile().format == ">Bxxxffxxxxd"


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        (
            record(path="Points"),
            {"path": [(0, 0), {"x": 1, "y": "far"}]},
            "'far' at T.path[1].y does not fit the type 'Metre'",
        ),
        (array("Pair", "2"), [(0, 0), (0, 256)], "256 at T[1].o does not fit the type 'HLAoctet'"),
        (array(INT), [1, 2.5], "2.5 at T[1] does not fit"),
        (SimpleType(INT), 2**31, "an integer from -2147483648 to 2147483647"),
        (SimpleType("Metre"), 1e99, "32-bit float"),
        (SimpleType("HLAboolean"), 2, "True or False"),
        (SimpleType("Point"), {"x": 1}, "it lacks 'y'"),
        (SimpleType("Point"), {"x": 1, "y": 2, "z": 3}, "and not 'z'"),
        (SimpleType("Rank"), "b", "Did you mean 'B'?"),
        (SimpleType("HLAASCIIstring"), "é", "ASCII has no 'é'"),
        (SimpleType("HLAopaqueData"), 5, "give a list"),
        (SimpleType("HLAASCIIchar"), "ab", "one character"),
        (SimpleType("Id"), "a\0b", "would end the array early"),
        (array(INT, "[1..2]"), [], "has 0 elements and takes 1 to 2"),
        (record(a="Metre", o="HLAtoken"), (1, b"x"), "b'x' at T.o"),
        (array(INT), "12", "give a list"),
        (variant("Rank", ("A", "Point")), ("A", (1, None)), "None at T.it.y"),
        (variant("Rank", ("A", "Point")), ("B", 1), "pair it with None"),
        (record((("v", "n"),), n=OCTET, v="Rest"), (2, [1]), "has 1 elements and n is 2"),
    ],
)
def test_a_misfit_names_the_place_the_type_and_the_value(kind, value, message):
    with pytest.raises(errors.EncoderException, match=re.escape(message)):
        build(kind).encode(value)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (record(a="Pont"), "'Pont', a part of 'T', is not defined. Did you mean 'Point'?"),
        (array("T"), "contains itself"),
        (array(INT, "four"), "cardinality 'four'"),
        (array(INT, "Dynamic", "HLAfixedArray"), "a fixed array cannot"),
        (array(INT, "Dynamic", "Sparse"), "encoding 'Sparse' is unknown"),
        (array("Empty"), "nothing tells where"),
        (array("Rest"), "nothing tells where"),
        (record(a="Rest", b=INT), "'b' follows an array"),
        (record((("a", "b"),), a="Rest", b=INT), "earlier fields"),
        (record(a=None), "has no data type"),
        (variant("Rank", ("E", INT)), "no enumerator 'E'"),
        (variant("Rank", ("A", INT), ("[A..B]", INT)), "two alternatives"),
        (EnumeratedType(INT, (("A", "one"),)), "not an integer"),
        (BasicType(12, False, "signed"), "whole number of bytes"),
    ],
)
def test_a_faulty_type_says_what_is_wrong(kind, message):
    with pytest.raises(errors.UnusableDataType, match=re.escape(message)):
        build(kind)


@pytest.mark.parametrize("names", [range(2000), [1999]], ids=["bottom-up", "top-down"])
def test_types_nest_only_so_deep(names):
    codecs = Codecs({f"T{n}": array(f"T{n - 1}" if n else INT) for n in range(2000)})
    with pytest.raises(errors.UnusableDataType, match="deeper than 64"):
        for n in names:
            codecs.named(f"T{n}")


def test_empty_records_cannot_multiply():
    doubling = {f"T{n}": record(a=f"T{n - 1}", b=f"T{n - 1}") for n in range(1, 50)}
    with pytest.raises(errors.UnusableDataType, match="take no bytes"):
        Codecs(doubling | {"T0": record()}).named("T49")


@pytest.mark.parametrize(
    ("element", "values"),
    [
        (DOUBLE, np.arange(6.0)[::2]),
        ("HLAfloat32LE", np.array([0.5, 2.0])),
        ("HLAinteger16BE", np.array([1, -2])),
        (OCTET, np.array([1, 2])),
        ("HLAboolean", np.array([True, False])),
        ("Doubles", np.eye(2)),
        ("Point", np.ones(2, dtype="f4,f4")),
    ],
)
def test_a_numpy_array_encodes_as_its_list_does(element, values):
    codec = build(array(element))
    assert codec.encode(values) == codec.encode(values.tolist())


@pytest.mark.parametrize("values", [np.array([1, 70_000]), np.array([1.5])])
def test_a_numpy_array_is_never_wrapped_or_truncated(values):
    with pytest.raises(errors.EncoderException, match="does not fit"):
        build(array("HLAinteger16BE")).encode(values)


def test_arrays_of_numbers_decode_to_numpy_on_request():
    codecs = Codecs({"Three": array(DOUBLE, "3")}, numpy=True)
    codec = codecs.of({"v": "Three"})
    decoded = codec.decode(codec.encode({"v": [1, 2, 3]}))["v"]
    assert decoded.dtype == np.float64
    assert decoded.flags.writeable
    assert decoded.tolist() == [1, 2, 3]


@pytest.mark.parametrize("key", ["Short", "ByteCounted"])
def test_a_user_encoding_takes_its_place_in_containers(key, request):
    class ByteCounted(Codec):
        def __init__(self, name, definition, codec_of):
            super().__init__(name)
            self.element = codec_of(definition.element)

        def write(self, value, out):
            out.append(len(value))
            self.element.write_many(value, out)

        def read(self, data, offset):
            return self.element.read_many(data, offset + 1, data[offset])

    register_encoding(key, ByteCounted)
    request.addfinalizer(lambda: registry.FACTORIES.pop(key))
    codecs = Codecs({"Short": array("HLAASCIIchar", encoding="ByteCounted")})
    codec = codecs.of({"s": "Short", "n": "short"})
    assert codec.encode(("ab", 1)).hex() == "026162000001"
    assert codec.decode(bytes.fromhex("026162000001")) == {"s": "ab", "n": 1}
    with pytest.raises(
        errors.EncoderException, match=r"at record\.s does not fit the type 'Short'"
    ):
        codec.encode(("x" * 256, 1))
    with pytest.raises(errors.DecoderException):
        codec.decode(b"")
