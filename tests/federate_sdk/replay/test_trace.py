"""`--trace`: the CSV of calls, events and added delays, and the timeline made from it."""

import csv
import itertools
import json

import pytest

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.report.trace import merge
from federate_sdk.runtime.tapping import choosing
from federate_sdk.taps.tap_settings import TapSettings
from tests.federate_sdk.replay.models import write_file
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401

pytestmark = pytest.mark.xdist_group("trace")

TEXTS = ["=1+1", "+1", "-1", "@a", "a;=1", 'a "b", c', "a\r\nb", "\x1b[2J", "<cursor>", "\u202e"]


@pytest.fixture(scope="module")
def results(record, tmp_path_factory):
    stepping = ("federates.meter.advance=TAR", "federates.meter.time_step=1")
    return record(write_file(tmp_path_factory.mktemp("traced")), *stepping)


def table(folder, kind=None):
    with (folder / "trace/calls.csv").open(newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if kind in (None, row["kind"])]


def events(out, *names):
    return json.loads(merge(out, names).read_bytes())["traceEvents"]


def test_the_delays_of_the_lookahead_and_of_the_step_are_listed(results):
    def timing(row):
        return row["time"], row["stamp"], row["added_delay"], json.loads(row["values"])

    assert timing(table(results / "counter", "send")[1]) == ("1", "1.25", "0.25", {"val": 1})
    assert timing(table(results / "meter", "fire")[1]) == ("2", "1.25", "0.75", {"val": 1})


def test_every_call_request_and_wait_has_its_end(results):
    def column(kind, name):
        return [row[name] for row in table(results / "meter", kind)]

    assert column("call", "name") == column("return", "name")
    assert {"enable_time_regulation", "change_attribute_order_type"} < set(column("call", "name"))
    assert column("request", "stamp") == column("grant", "stamp") == list("12345")
    assert len(column("wait", "name")) == len(column("resume", "seconds")) >= 5
    assert column("receive", "peer") == ["counter"] * 5


def test_each_federate_has_a_track_that_is_always_computing_or_blocked(results):
    found = events(results, "counter", "meter")
    tracks = {e["args"]["name"]: e["pid"] for e in found if e["name"] == "process_name"}
    assert list(tracks) == ["counter", "meter"]
    for pid in tracks.values():
        spans = [e for e in found if e["ph"] == "X" and e["pid"] == pid]
        assert {span["name"] for span in spans} == {"computing", "blocked"}
        assert all(a["ts"] + a["dur"] == b["ts"] for a, b in itertools.pairwise(spans))
    assert sum(e["name"] == "send count" for e in found) == len(table(results / "counter", "send"))


def test_a_killed_federates_track_shows_what_it_last_did(results, tmp_path):
    text = (results / "meter/trace/calls.csv").read_text()
    (tmp_path / "meter/trace").mkdir(parents=True)
    (tmp_path / "meter/trace/calls.csv").write_text(text[: text.rindex(",grant,")])
    assert events(tmp_path, "meter")[-1]["name"] == "computing (its log ends here)"


async def test_users_text_stays_text(federation, tmp_path):
    with choosing(TapSettings(trace=tmp_path / "a/trace")):
        traced = await federation.join("a")
    names = [text for text in TEXTS if text.isprintable()]
    await traced.publish_object_class_attributes("P", ["a"])
    for name in names:
        await traced.register_object_instance("P", name)
        await traced.update_attribute_values(name, {"a": b"=1"})
    for text in TEXTS:
        await traced.register_federation_synchronization_point("x", text.encode())
        connection_of(traced.rti).log.row("send", text, text, text, values=text)
    await (await federation.join("=1+1")).send("hi", cls="Chat")
    await traced.callbacks()

    rows, raw = table(tmp_path / "a"), (tmp_path / "a/trace/calls.csv").read_text()
    assert len(raw.splitlines()) == len(rows) + 1
    assert raw.replace("\n", "").isprintable()
    assert ";=" not in raw
    assert not [cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))]
    assert [json.loads(row["peer"]) for row in table(tmp_path / "a", "receive")] == ["=1+1"]
    sends = [e["name"] for e in events(tmp_path, "a") if e.get("cat") == "send"]
    assert sends == [f"send {text}" for text in names + TEXTS]
