import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from federate_sdk.cli import main

BASE = """(FED (objects (class Track (attribute id reliable receive)) (class Manager))
  (interactions (class Stop best_effort timestamp (parameter why))))"""
AIR = """<objectModel><objects><objectClass><name>Track</name><objectClass><name>Air</name>
  <attribute><name>height</name><dataType>HLAfloat64BE</dataType></attribute>
  </objectClass></objectClass></objects></objectModel>"""
CLASSES = {
    "object_classes": {"Track": ["id"], "Track.Air": ["height"]},
    "interaction_classes": {"Stop": ["why"]},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base.fed").write_text(BASE)
    Path("air.txt").write_text(AIR, encoding="utf-16")


def fom(*arguments):
    return CliRunner().invoke(main, ["fom", *arguments], catch_exceptions=False)


def test_the_tree_shows_the_merged_classes():
    assert fom("air.txt", "base.fed").output.splitlines()[:8] == [
        "HLAobjectRoot",
        "  Track",
        "    - id  (receive, reliable)",
        "    Air",
        "      - height: HLAfloat64BE  (timestamp, reliable)",
        "HLAinteractionRoot",
        "  Stop  (timestamp, best effort)",
        "    - why",
    ]


def test_json_lists_declared_members_without_roots_and_management():
    listed = json.loads(fom("base.fed", "air.txt", "--json").output)
    assert listed == {"format": "1516-2010", **CLASSES}


@pytest.mark.parametrize(("name", "format"), [("all.fed", "fed"), ("all.XML", "1516-2010")])
def test_the_merged_model_is_written_in_the_format_that_the_name_implies(name, format):
    assert fom("base.fed", "air.txt", "--out", name).exit_code == 0
    assert json.loads(fom(name, "--json").output) == {"format": format, **CLASSES}


def test_a_converted_model_goes_to_standard_output():
    assert "(attribute height reliable timestamp)" in fom("air.txt", "--to", "fed").output


def test_files_are_found_on_the_search_path_and_among_those_that_ship(monkeypatch):
    Path("models").mkdir()
    Path("base.fed").rename("models/base.fed")
    monkeypatch.setenv("TICKGATE_FOM_PATH", "models")
    listed = json.loads(fom("base.fed", "signal.fed", "--json").output)
    assert {"Track", "Signal"} <= listed["object_classes"].keys()


def test_a_name_cannot_drive_the_terminal():
    Path("odd.fed").write_text("(FED (objects (class A\x1b[2J)))")
    assert r"A\x1b[2J" in fom("odd.fed").output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.fed"], "no object model file 'absent.fed'"),
        (["."], "no object model file '.'"),
        (["cut.xml", "--json"], "cut.xml, line 2: the XML is not well-formed"),
        (["base.fed", "clash.fed"], "base.fed, line 1 and in clash.fed, line 1"),
        (["base.fed", "--json", "--to", "fed"], "Leave out one"),
        (["base.fed", "--out", "model.txt"], "Add --to"),
        (["base.fed", "--out", "absent/model.fed"], "Cannot write"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(arguments, message):
    Path("cut.xml").write_text(AIR[:120])
    Path("clash.fed").write_text(BASE.replace(" id ", " key "))
    result = fom(*arguments)
    assert result.exit_code == 2
    assert message in result.output


def test_an_input_that_is_written_over_is_kept():
    model = Path("base.fed")
    model.write_text(original := f";; a comment\n{model.read_text()}")
    for number in (1, 2):
        result = fom("base.fed", "--out", "./base.fed")
        assert result.exit_code == 0 and f"kept as base.fed.{number}.bak" in result.output
    assert Path("base.fed.1.bak").read_text() == original != model.read_text()


def test_warnings_and_losses_go_to_stderr():
    Path("base.fed").write_text("; Tracks\n" + BASE)
    directed = "<directedInteraction><name>Stop</name></directedInteraction><attribute>"
    Path("air.txt").write_text(AIR.replace("<attribute>", directed))
    result = fom("base.fed", "air.txt", "--to", "xml")
    comment, loss = result.stderr.splitlines()
    assert comment.startswith("Warning: base.fed, line 1: '; Tracks'")
    assert "no place for the directed interactions" in loss
    kept = fom("base.fed", "air.txt", "--to", "xml-2025")
    assert "<name>HLAinteractionRoot.Stop</name>" in kept.stdout
    assert kept.stderr.splitlines() == [comment]
