"""Files as people save them, files beyond the limits, and damaged files."""

import codecs
import contextlib
import random
import re

import pytest

from rti_protocol import errors
from rti_protocol.fom import fed, limits, xml_tree
from rti_protocol.fom.fed_writer import write_fed
from rti_protocol.fom.xml_writer import write_xml


@pytest.fixture(params=["port_fed", "port_xml"])
def sample(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_the_way_a_file_is_saved_does_not_matter(load, sample, encoding, newline):
    assert load(sample.replace("\n", newline).encode(encoding)).module == load(sample).module


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("ISO-8859-2", "iso8859-2", "łódź"),
        ("Shift_JIS", "shift_jis", "船"),
        ("windows-1251", "cp1251", "шлюз"),
        ("ISO-8859-1", "utf-8", "côte"),
        ("UTF-16", "utf-8", "côte"),
    ],
)
def test_a_declared_encoding_is_used_unless_the_file_is_unicode(
    load, port_xml, declared, saved, name
):
    content = port_xml.replace("UTF-8", declared).replace("côte", name).encode(saved)
    assert name in load(content).object_class("Ship").attributes


def test_a_stray_byte_does_not_garble_the_rest_of_a_file(load, sample):
    ship = load(sample.encode().replace(b"position", b"posici\xf3n")).object_class("Ship")
    assert ship.declared == ("posición", "côte")


@pytest.mark.parametrize("declared", ["klingon", "unicode_escape", "hex"])
def test_an_unknown_encoding_is_not_guessed(load, port_xml, declared):
    with pytest.raises(errors.ErrorReadingFDD, match=r"line 8: .*Save the file as UTF-8"):
        load(port_xml.replace("UTF-8", declared).encode("cp1252"))


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n\x81", codecs.BOM_UTF16_LE + b"<", b"<"]
)
def test_what_is_no_model_is_refused(load, content):
    with pytest.raises(errors.ErrorReadingFDD, match=r"^m1, line \d"):
        load(content)


@pytest.mark.parametrize(
    ("head", "piece", "count", "message"),
    [
        ("(FED)", " ", limits.SIZE_LIMIT, "larger than the limit of 16 MiB"),
        ("(FED", "(class A", 10_000, "nest deeper than 100"),
        ("<objectModel>", "<a>", 10_000, "nest deeper than 100"),
        ("<!DOCTYPE a [", '<!ATTLIST a b CDATA "c">', 501, "more than 500 attributes"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(load, head, piece, count, message):
    with pytest.raises(errors.ErrorReadingFDD, match=message):
        load(head + piece * count)


@pytest.mark.parametrize("limit", [5000, pytest.param(500_000, marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("reader", "head", "piece"), [(fed, "(FED", "()"), (xml_tree, "<objectModel>", "<a/>")]
)
def test_a_file_with_too_many_elements_is_refused(load, monkeypatch, reader, head, piece, limit):
    assert reader.ELEMENT_LIMIT == 500_000
    monkeypatch.setattr(reader, "ELEMENT_LIMIT", limit)
    with pytest.raises(errors.ErrorReadingFDD, match=f"more than {limit:,}"):
        load(head + piece * limit)


def test_a_small_file_cannot_claim_millions_of_inherited_members(load):
    attributes = "".join(f"(attribute a{n} reliable receive)" for n in range(1500))
    classes = "".join(f"(class C{n})" for n in range(1500))
    with pytest.raises(errors.InconsistentFDD, match="the limit is 2,000,000"):
        load(f"(FED (objects (class A {attributes} {classes})))")


@pytest.mark.parametrize(
    "text",
    [
        "(FED (spaces (space S (dimension {name}))) (objects (class A {attributes})))",
        "(FED (objects (class A (attribute {name} reliable receive)) {classes}))",
        """<objectModel><dataTypes><enumeratedDataTypes><enumeratedData name="E">
        <enumerator name="{name}" values="{values}"/>
        </enumeratedData></enumeratedDataTypes></dataTypes></objectModel>""",
    ],
    ids=["space", "class", "enumerator"],
)
def test_a_small_file_cannot_grow_by_repeating_itself(load, text):
    pieces = {
        "attributes": "(attribute a reliable receive S)",
        "classes": "(class A)",
        "values": "1 ",
    }
    content = text.format(name="n" * 1000, **{key: 17_000 * each for key, each in pieces.items()})
    with pytest.raises(errors.ErrorReadingFDD, match="Repeat them less"):
        load(content)


def test_classes_and_modules_are_counted(load):
    classes = "".join(f"(class C{n})" for n in range(limits.CLASS_LIMIT))
    with pytest.raises(errors.ErrorReadingFDD, match="more than 50,000 classes"):
        load(f"(FED (objects {classes}))")
    with pytest.raises(errors.ErrorReadingFDD, match="1,001 modules"):
        load(*["(FED)"] * 1001)


def test_two_classes_cannot_share_a_full_name(load):
    with pytest.raises(errors.InconsistentFDD, match=r"line 2: .*full name 'A\.B'"):
        load("(FED (objects (class A (class B))\n(class A.B)))")


def mutate(rng, text):
    """Swap whole words more often than bytes, so that most mutants get past the parser."""
    pieces = re.findall(rb"<[^>]*>|[()]|[^<()\s]+|\s+", text.encode())
    words = [index for index, piece in enumerate(pieces) if piece[:1].isalnum()]
    for _ in range(rng.randint(1, 4)):
        index = rng.choice(words) if rng.random() < 0.85 else rng.randrange(len(pieces))
        odd = [b"", b"-1", b"NA", b"9" * 30, b"[3..1]", rng.randbytes(2), pieces[index] * 2]
        pieces[index] = rng.choice(odd) if rng.random() < 0.4 else pieces[rng.choice(words)]
    return b"".join(pieces)


@pytest.mark.parametrize("trials", [200, pytest.param(600, marks=pytest.mark.long)])
def test_a_damaged_file_gives_a_model_or_our_own_error(load, sample, trials):
    rng = random.Random(1516)
    loaded = 0
    for _ in range(trials):
        with contextlib.suppress(errors.ErrorReadingFDD, errors.InconsistentFDD):
            model = load(mutate(rng, sample))
            loaded += 1
            for name in model.module.data_types:
                with contextlib.suppress(errors.UnusableDataType, errors.DecoderException):
                    model.codecs().named(name).decode(rng.randbytes(rng.randrange(12)))
            with contextlib.suppress(errors.IllegalName):
                write_fed(model.module, "F")
                write_xml(model.module, "F")
    assert trials / 30 < loaded < trials
