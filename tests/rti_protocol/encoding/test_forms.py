"""The bytes of other libraries. The vectors follow what their Java encoders write."""

import pytest

from rti_protocol import errors
from rti_protocol.data_types import VariantRecordType
from rti_protocol.encoding import Codecs, codec_for, form_of, has_disputed_padding

TYPES = {"Choice": VariantRecordType("t", "HLAinteger16BE", (("1", "x", "HLAfloat64BE"),), None)}
READING = {"samples": "double[]", "id": "int"}
SAME_LENGTH = {"samples": "double[]", "p": "int", "q": "int", "x": "double"}


def codec(kind, encoders="standard"):
    return Codecs(TYPES, form=form_of(encoders)).of(kind)


@pytest.mark.parametrize(
    ("encoders", "kind", "value", "text"),
    [
        ("pitch", "double[]", [], "00000000"),
        ("pitch", "double[]", [2.0], "00000001 00000000 4000000000000000"),
        ("pitch", READING, {"samples": [], "id": 7}, "00000000 00000007"),
        ("pitch", {"c": "Choice", "n": "short"}, {"c": (2, None), "n": 7}, "0002000000000000 0007"),
        ("pitch", "HLAASCIIstring", "é", "00000001 e9"),
        ("portico", {"a": "byte", "x": "double"}, {"a": 1, "x": 2.0}, "01 4000000000000000"),
        ("portico", "short[2]", [1, 2], "00000002 0001 0002"),
        ("portico", "Choice", (1, 2.0), "0001 4000000000000000"),
        ("portico", {"a": "byte", "s": "string"}, {"a": 1, "s": "A"}, "01 00000002 feff 0041"),
    ],
)
def test_a_form_has_its_librarys_bytes(encoders, kind, value, text):
    data = bytes.fromhex(text)
    assert codec(kind, encoders).encode(value) == data
    assert codec(kind, encoders).decode(data) == value
    if encoders == "pitch":
        assert codec(kind).decode(data) == value


def test_porticos_empty_text_is_read_and_its_other_bytes_name_the_option():
    assert codec("string", "portico").decode(bytes.fromhex("00000001 0000")) == ""
    with pytest.raises(errors.DecoderException, match='encoders="portico"'):
        codec("short[2]").decode(bytes.fromhex("00000002 0001 0002"))


@pytest.mark.parametrize(("sender", "reader"), [("pitch", "standard"), ("standard", "pitch")])
def test_zero_padding_tells_forms_of_one_length_apart(sender, reader):
    value = {"samples": [], "p": 1, "q": 2, "x": 3.0}
    assert codec(SAME_LENGTH, reader).decode(codec(SAME_LENGTH, sender).encode(value)) == value


def test_bytes_that_are_valid_in_both_forms_are_read_in_the_chosen_one():
    data = bytes.fromhex("00000000 00000000 00000005 00000000") + bytes(8)
    assert (
        codec(SAME_LENGTH).decode(data)["p"] == codec(SAME_LENGTH, "pitch").decode(data)["q"] == 5
    )


@pytest.mark.parametrize(
    ("kind", "is_disputed"),
    [
        (READING, True),
        ("Choice[2]", True),
        ("int[]", False),
        ("double[3]", False),
        ({"samples": "double[]", "x": "double"}, False),
    ],
)
def test_a_padding_is_disputed_only_if_the_bytes_can_differ(kind, is_disputed):
    assert has_disputed_padding(codec(kind)) is is_disputed


def test_a_codec_given_as_a_type_takes_the_form_unless_it_has_chosen_one():
    assert codec_for({"a": codec_for("double[]")}, encoders="Pitch").encode([[]]) == bytes(4)
    theirs = codec_for("short[1]", encoders="portico")
    assert codec_for(theirs, encoders="pitch") is theirs


def test_the_standard_form_writes_only_ascii_and_an_unknown_form_is_refused():
    with pytest.raises(errors.EncoderException, match="ASCII has no 'é'"):
        codec("HLAASCIIstring").encode("é")
    with pytest.raises(errors.InvalidArgument, match="'pitch', 'portico'"):
        codec_for("int", encoders="java")
