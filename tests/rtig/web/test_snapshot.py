"""What the live page is told, and what Prometheus is."""

import struct
import sys

import pytest

from rti_protocol import fom
from rti_protocol.time.time_state import NMR, TAR
from rtig.web.values import read
from tests.support.commands import ROOT
from tests.support.web import ODD_NAMES, PageBackend, get, samples

ENTITY = "BaseEntity.PhysicalEntity"
TRACKS = fom.load((("tracks.xml", (ROOT / "fed_files/tracks.xml").read_bytes()),))


@pytest.fixture
def backend():
    with PageBackend().served() as backend:
        yield backend


def named(state, key):
    federates = state["federates"]
    names = [each["name"] for each in federates["rows"] + federates["others"]]
    return {row["name"]: [names[n] for n in row[key]] for row in federates["rows"] if row[key]}


def test_a_stall_names_its_cause(backend):
    backend.stall("autopilot", "stick", "aircraft")
    state = backend.state()
    assert state["sentence"] == (
        "autopilot waits for aircraft, which has been computing at 0.00 for 41 s"
    )
    assert (state["causes"], state["stalled_seconds"]) == (["aircraft"], 41)
    assert named(state, "waits_on") == {"autopilot": ["aircraft"], "stick": ["aircraft"]}
    row = state["federates"]["rows"][1]
    expected = {"time": 0, "lookahead": 1, "galt": 1, "until": 10, "queued": 1}
    assert {key: row[key] for key in expected} == expected


def test_the_bottleneck_is_that_of_the_last_few_seconds(backend):
    _, b = backend.stall("a", "b", seconds=100)
    b.advance(TAR, 10)
    backend.drain()
    b.agent.take()
    b.advance(TAR, 20)
    backend.drain()
    assert backend.state()["bottleneck"] is None
    backend.now += 1
    state = backend.state()
    assert state["bottleneck"]["sentence"].startswith("The bottleneck is a: it computed for 1.0 s")
    assert [(row["computing"], row["blocker"]) for row in state["federates"]["rows"]] == [
        (1, None),
        (0, "a"),
    ]


@pytest.mark.parametrize("coupling", ["standard", "declared"])
def test_a_stuck_consumer_is_a_cause_although_nobody_waits_for_it(coupling):
    with PageBackend(coupling=coupling).served() as backend:
        producer = backend.join("producer", 1, hears="")
        backend.join("consumer", constrained=True, topic="Chat")
        producer.send(b"x", 1)
        backend.now = 41
        producer.advance(TAR, 5)
        backend.drain()
        state = backend.state()
        assert (state["causes"], state["is_awaited"]) == (["consumer"], False)
        assert state["sentence"] == (
            "consumer has been computing at 0.00 for 41 s, with 1 message queued for it"
        )
        assert backend.metrics()["federate_holding_up", "consumer", "f"] == 1


def test_a_loss_outlasts_the_federate_and_the_federation_but_not_the_next_run(backend):
    def lost():
        return {key: n for key, n in backend.metrics().items() if "lost" in key[0] and n}

    a, b = backend.join("a", 1), backend.join("b", 1)
    b.advance(TAR, 3)
    backend.drain()
    backend.lose(b, "it was killed.")
    series = {
        ("federates_lost", "f"): 1,
        ("federate_lost", "b", "f"): 1,
        ("federate_lost_time", "b", "f"): 3,
    }
    assert (lost(), backend.state()["has_ended"]) == (series, False)
    a.resign()
    a.ask("destroy_federation_execution", "f")
    state = backend.state()
    assert state["losses"]["first"] == [{"name": "b", "time": 3, "reason": "it was killed."}]
    assert [row["state"] for row in state["federates"]["rows"]] == ["resigned", "lost"]
    assert (lost(), state["has_ended"], backend.metrics()["ended", "f"]) == (series, True, 1)
    a.ask("create_federation_execution", "f", {}, "float64")
    assert (lost(), backend.state()["federates"]["rows"]) == ({}, [])


def test_one_who_joins_again_is_not_lost_and_a_new_run_forgets_the_last(backend):
    a = backend.join("a")
    backend.lose(backend.join("b"), "gone")
    b = backend.join("b")
    assert backend.state()["losses"]["total"] == 0
    a.resign()
    backend.lose(b, "gone again")
    backend.join("c")
    assert [row["name"] for row in backend.state()["federates"]["rows"]] == ["c"]


def test_each_federate_shows_what_it_publishes_and_subscribes_to(backend):
    a = backend.join("a", topic="X", hears=["Chat"])
    backend.update(a, "P", "p", {"b": b"", "a": b""})
    (row,) = backend.state()["federates"]["rows"]
    assert row["publishes"]["classes"] == [["P", "a, b"], ["X", ""]]
    assert row["subscribes"]["classes"] == [["Chat", ""]]


def test_the_page_opens_on_a_federation_that_has_federates(backend):
    backend.gateway.federations["a"] = PageBackend().federation
    backend.gateway.federations["a"].name = "a"
    assert backend.state()["name"] == "a"
    backend.join("alice")
    assert (backend.state()["name"], backend.state(federation="a")["name"]) == ("f", "a")


def test_a_short_wait_is_no_stall(backend):
    backend.stall("a", "b", seconds=1.9)
    state = backend.state()
    assert (state["sentence"][:13], state["causes"]) == ("a waits for b", [])


def test_a_long_wait_for_one_who_keeps_moving_is_no_stall(backend):
    _, runner = backend.stall("logger", "runner")
    runner.advance(TAR, 3)
    backend.drain()
    backend.now += 0.5
    state = backend.state()
    assert (state["stalled_seconds"], state["causes"]) == (0.5, [])
    assert (state["federates"]["rows"][0]["time"], state["totals"]["time"]) == (0, 3)
    assert state["federates"]["rows"][0]["received_from"] == [[1, 1]]


def test_a_stall_is_found_beside_a_longer_wait_that_is_none(backend):
    _, runner = backend.stall("logger", "runner")
    early, _ = backend.join("early"), backend.join("late")
    early.ask("meet", "go", ["late"])
    backend.now += 5
    runner.advance(TAR, 3)
    backend.drain()
    state = backend.state()
    assert (state["sentence"][:20], state["causes"]) == ("early waits for late", ["late"])


def test_a_stall_is_found_beside_a_new_wait_for_one_who_has_been_idle_longer(backend):
    backend.join("idle")
    backend.now += 100
    backend.stall("a", "b")
    backend.join("newcomer").ask("meet", "go", ["idle"])
    state = backend.state()
    assert (state["sentence"][:13], state["stalled_seconds"]) == ("a waits for b", 41)
    assert state["causes"] == ["b"]
    backend.now += 2
    assert backend.state()["causes"] == ["b", "idle"]


def test_one_who_has_not_joined_is_a_cause_with_a_place_in_the_graph(backend):
    backend.join("a").ask("meet", "go", ["ghost"])
    backend.now = 3
    state = backend.state()
    assert (state["sentence"], state["causes"]) == ("a waits for ghost to join", ["ghost"])
    assert state["federates"]["others"] == [{"name": "ghost", "state": "absent"}]
    assert backend.metrics()["federate_holding_up", "ghost", "f"] == 1


def test_a_deadlock_shows_at_once_with_its_remedy(backend):
    a, b = backend.stall("a", "b", seconds=0)
    b.ask("meet", "go", ["a"])
    assert (backend.state()["deadlocked"], backend.state()["causes"]) == (False, [])
    for client in (a, b, a, b):
        client.ask("park", 5.0)
    state = backend.state()
    assert (state["deadlocked"], state["causes"]) == (True, ["a", "b"])
    assert "Have every federate achieve the same points" in state["sentence"]
    assert backend.metrics()["deadlocked", "f"] == 1


def test_federates_come_in_pages_in_natural_order_and_still_name_a_cause_elsewhere(backend):
    backend.stall(*(f"n{n}" for n in range(70)))
    first = backend.state()
    assert [row["name"] for row in first["federates"]["rows"]] == [f"n{n}" for n in range(64)]
    assert first["federates"]["others"] == [{"name": "n69", "state": "elsewhere"}]
    assert named(first, "waits_on")["n0"] == ["n69"]
    last = backend.state(federate_offset=6400)["federates"]
    assert (last["offset"], len(last["rows"]), last["total"]) == (64, 6, 70)
    assert backend.state(federate=" N6")["federates"]["matching"] == 11


def test_instances_show_what_was_last_sent(backend):
    a = backend.join("a", 1)
    backend.update(a, "P", "p", {"a": b"old", "b": b"kept"}, 1.0)
    backend.update(a, "P", "p", {"a": struct.pack(">d", 0.25)}, 2.0)
    backend.update(a, "Q", "other", {"a": b""})
    (row,) = backend.state(instance="p")["instances"]["rows"]
    assert (row["name"], row["class"], row["owners"]) == ("p", "P", ["a"])
    assert [(v["attribute"], v["text"], v["stamp"]) for v in row["values"]] == [
        ("a", "0.25", 2),
        ("b", "kept", 1),
    ]
    b = backend.join("b")
    for client, shown in ((a, 0), (b, 2)):  # Once all have left, the last picture has them again.
        client.resign()
        backend.drain()
        assert backend.state()["instances"]["total"] == shown


@pytest.mark.parametrize(
    ("time", "lookahead", "far"),
    [
        ("float64", 1, sys.float_info.max),
        ("integer64", 1, 2**62),
        ("superdense", (1, 0, 0), (9, 2, 0)),
    ],
)
def test_every_type_of_time_has_a_place_on_the_axis(time, lookahead, far):
    with PageBackend(time).served() as backend:
        a, _ = (backend.join(name, lookahead, constrained=True) for name in "ab")
        a.advance(NMR, far)
        backend.drain()
        row = backend.state()["federates"]["rows"][0]
        assert (row["lookahead"], row["until"]) == (1, far[0] if time == "superdense" else far)
        assert backend.metrics()["federate_galt", "a", "f"] == 1


def test_an_unknown_federation_is_none(backend):
    assert (backend.state(federation="g"), backend.state()["name"]) == (None, "f")


@pytest.mark.parametrize(
    ("attribute", "data", "size", "text", "type_name", "note"),
    [
        ("Draught", struct.pack(">d", 7.5), 8, "7.5", "Metres", None),
        ("Marking", b"\0\0\0\2hi", 6, "'hi'", "HLAASCIIstring", None),
        ("Draught", b"\1\2", 2, "01 02", None, "Metres"),
        ("Marking", b"\xff" * 8, 8, "ff ff ff ff ff ff ff ff", None, "HLAASCIIstring"),
        ("Marking", b"a" * 256, 999, "61 " * 32 + "…", None, "Too long"),
    ],
)
def test_a_value_is_decoded_by_its_type_or_says_why_not(
    attribute, data, size, text, type_name, note
):
    reading = read(TRACKS, f"{ENTITY}.SurfaceVessel", attribute, data, size)
    assert (reading.text, reading.type, reading.guessed) == (text, type_name, False)
    assert note in reading.note if note else reading.note is None


def test_a_record_shows_its_fields():
    data = b"\1" + bytes(7) + struct.pack(">3d", 1.5, 2, 3)
    text = read(TRACKS, f"{ENTITY}.Aircraft", "Spatial", data, len(data)).text
    assert all(word in text for word in ("Static", "WorldLocation", "X", "1.5"))


@pytest.mark.parametrize(
    ("data", "text", "guess"),
    [
        (struct.pack(">d", -1e-9), "-1e-09", "double"),
        (bytes(8), "0.0", "double"),
        (b"aircraft", "aircraft", "text"),
        ("é\n".encode(), "é\n", "text"),
        (b"\0\xff", "00 ff", None),
        (b"", "", None),
    ],
)
def test_a_value_with_no_type_is_marked_as_a_guess(data, text, guess):
    reading = read(PageBackend().federation.model, "P", "a", data, len(data))
    assert reading[:3] == (text, guess, guess is not None)


def test_the_metrics_of_a_stall(backend):
    backend.stall("a", "b")
    expected = {
        ("federations",): 1,
        ("federates", "f"): 2,
        ("deadlocked", "f"): 0,
        ("stalled_seconds", "f"): 41,
        ("federate_holding_up", "a", "f"): 0,
        ("federate_holding_up", "b", "f"): 1,
        ("federate_waited_for_seconds", "b", "f"): 41,
        ("federate_state", "a", "f", "advancing"): 1,
        ("federate_state", "a", "f", "computing"): 0,
        ("federate_requests_total", "a", "f", "TAR"): 1,
        ("federate_grants_total", "a", "f"): 0,
        ("federate_queued_messages", "a", "f", "timestamp"): 1,
        ("federate_sent_messages_total", "b", "f", "interaction"): 1,
        ("federate_blocked_seconds_total", "a", "f"): 41,
        ("federate_computing_seconds_total", "b", "f"): 41,
    }
    found = backend.metrics()
    assert {key: found.get(key) for key in expected} == expected
    manual = (ROOT / "docs/inspecting/live-page.md").read_text()
    assert [name for name, *_ in found if f"`{name}`" not in manual] == []


def test_names_stay_text_in_the_metrics_and_stay_apart(backend):
    backend.stall(*ODD_NAMES)
    text = get(backend.url, "/metrics").text
    assert text.replace("\n", "").isprintable()
    labels = {key[1] for key in samples(text) if key[0] == "federate_time"}
    assert len(labels) == len(ODD_NAMES)
    assert {*ODD_NAMES[:4], "two\nlines\\r", "\\x1b[31mred\\x07"} <= labels
