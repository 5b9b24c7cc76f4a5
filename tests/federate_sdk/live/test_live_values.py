"""Live values in every kind of run: when they fire, and that a run with them can be repeated."""

import asyncio
import dataclasses
import itertools
import json
import os
import random
import threading
import time
from decimal import Decimal

import pytest

import federate_sdk
from federate_sdk import Actor, Input, Simulation, errors
from federate_sdk.actors import LiveInput, Merge, Recorder, TimeDelay
from federate_sdk.cut.values import pack
from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.spec import RepeatSpec
from federate_sdk.kernel.graph import actors_of, outputs_of
from federate_sdk.regulators import pacing
from federate_sdk.replay.federate_replay import Replay
from federate_sdk.results.incomplete import drop_rows_from
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.federate import run_federate
from tests.federate_sdk.control.test_exactness import operate  # noqa: F401
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.cut.test_exactness import federation_of
from tests.federate_sdk.live import models
from tests.federate_sdk.regulators.test_time_keys import interleaved, order_no_checkpoints
from tests.support import commands
from tests.support.commands import contents, rows
from tests.support.runs import TAR, toml

MODELS = "tests.federate_sdk.live.models"
PACED = {"federation.realtime": 1}
HOUR = 3600
"""The stop time of the runs that end by themselves, once their values have come."""


def own(model, **keys):
    return {"model": f"{MODELS}:{model}", "lookahead": 0.001} | keys


def cut(model, **head):
    parts = {name: {"actors": [f"{name}.*"]} for name in "ab"}
    return {"model": f"{MODELS}:{model}", "realtime": 1} | head, parts


def pair(a=(), b=(), **head):
    return head, {"a": own("sender", realtime=1, **dict(a)), "b": own("receiver", **dict(b))}


NERA = {"advance": "NERA", "lookahead": 0}
KINDS = {
    "NER": pair(),
    "both paced": pair(realtime=1),
    "float64": pair(time="float64"),
    "NERA": pair(NERA, NERA),
    "TAR": pair(TAR(0.05), TAR(0.01)),
    "TAR before": pair(TAR(0.01) | {"step_boundary": "before"}),
    "TARA": pair(NERA | {"advance": "TARA", "time_step": 0.01}),
    "TAR to the next event": pair({"advance": "TAR"}),
    "begin_time": pair({"begin_time": 100}, {"begin_time": 100}),
    "coarse ticks": pair({"lookahead": 0.02}, {"lookahead": 0}, resolution=0.02),
    "not regulating": pair({"regulating": False}, {"realtime": 1}),
    "not constrained": pair((), {"constrained": False, "realtime": 1}),
    "receive order under TAR": pair({"regulating": False}, TAR(0.1) | {"realtime": 1}),
    "cut": cut("whole"),
    "cut with a lead": cut("whole", params={"delay": 0.05}),
    "DEVS": cut("echoes", algorithm="lits"),
    "DEVS in rounds": cut("echoes", algorithm="nmra"),
}


def write(folder, head, federates):
    head = {"name": folder.name, "stop_time": HOUR, "rtia": "inline"} | head
    file = folder / "f.toml"
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
    return file


async def together(federation, address, out):
    """Runs the federates as tasks, and removes the rows past the stop as the launcher does."""
    runs = (run_federate(federation, n, address, out, lambda _: None) for n in federation.federates)
    outcomes = await asyncio.gather(*runs)
    stop = min(each.stop for each in outcomes if each.stop)
    for path in out.glob("*/*.csv"):
        drop_rows_from(path, Decimal(federation.resolution.text(stop.time + 1)))
    (out / "run.json").write_text(
        json.dumps({"stopped": {"time": federation.resolution.text(stop.time)}})
    )
    return [note for each in outcomes for note in each.notes]


@pytest.mark.parametrize("kind", KINDS)
async def test_values_fire_as_they_come_and_the_run_repeats(kind, rtig, tmp_path, monkeypatch):
    models.ARRIVALS.clear()
    file, live = write(tmp_path, *KINDS[kind]), tmp_path / "live"
    federation = dataclasses.replace(read_federation_file(file), record=frozenset("ab"))
    began = time.monotonic()
    notes = await together(federation, rtig, live)
    assert [float(value) for *_, value in rows(live / "b/b.seen.csv")] == models.VALUES
    assert any(note.startswith("a: 3 live values; from arrival to firing") for note in notes)
    # The clock starts after `began` and before the source does.
    begin, tick = (
        federation.resolution.seconds(t) for t in (federation.federates["a"].begin_time, 1)
    )
    times = [float(each) - begin for each, *_ in rows(live / "a/a.moves.csv")]
    for number, (fired, came) in enumerate(zip(times, models.ARRIVALS, strict=True), 1):
        assert 0.01 * number - tick <= fired <= came - began + number * tick + 0.5

    monkeypatch.setattr(models, "SOURCE", [models.no_device])
    repeated = read_federation_file(file, [("federation.live_from", "live")])
    assert not any(each.realtime for each in repeated.federates.values())
    await together(repeated, rtig, tmp_path / "again")
    assert contents(tmp_path / "again") == contents(live)
    if federation.cut_model:
        await run_centralized(repeated, tmp_path / "whole", lambda _: None)
        assert contents(tmp_path / "whole") == contents(live)

    monkeypatch.setattr("federate_sdk.runtime.signals.run_stoppable", asyncio.run)
    for name in "ab":
        replay = Replay(read_federation_file(file), name, live, tmp_path / "replayed")
        await asyncio.to_thread(replay.run)
        lines, status = replay.findings()
        assert status == 0, lines


def build_with_a_hand(model, number):
    random_models.build(model, number)
    rng = random.Random(number)
    signal = rng.choice([port for each in actors_of(model).values() for port in outputs_of(each)])
    hand, merge = model.add("hand", LiveInput(models.no_device)), model.add("mixed", Merge())
    late = model.add("late hand", TimeDelay(rng.choice([0, 0.25, 1])))
    model.connect(hand.output, late.input)
    for output in (hand.output, signal, late.output):
        model.connect(output, merge.input)
    model.connect(merge.output, model.add("mixed seen", Recorder()).input)


async def test_live_values_give_the_same_in_any_cut_of_a_random_model(tmp_path, monkeypatch):
    for number in range(800, 815):
        federation, rng = federation_of(number, build_with_a_hand), random.Random(number)
        ticks = sorted(federation.resolution.ticks(rng.randint(1, 20) / 4) for _ in range(8))
        values = {"hand": [(tick, pack(f"move {n}")) for n, tick in enumerate(ticks)]}
        repeat = RepeatSpec(tmp_path, None, values, frozenset(), ())
        federation = dataclasses.replace(federation, repeat=repeat)
        await run_centralized(federation, whole := tmp_path / f"whole{number}", lambda _: None)
        found = await interleaved(federation, tmp_path / f"cut{number}", number, monkeypatch)
        assert found == contents(whole), number
        assert b"".join(found.values()).count(b"move ") == 16


class Stopwatch(Actor):
    input = Input()

    def initialize(self):
        self.began, self.seen = time.monotonic(), []

    def fire(self):
        self.seen.append((self.time, self.input.get() - self.began, time.monotonic() - self.began))


def test_a_value_has_the_time_of_its_arrival_even_if_the_model_is_busy():
    is_busy, has_come, watch = threading.Event(), threading.Event(), Stopwatch()

    def source():
        is_busy.wait()
        yield time.monotonic()
        has_come.set()

    class Busy(Actor):
        def initialize(self):
            self.fire_after(0.01)

        def fire(self):
            is_busy.set()
            has_come.wait()
            time.sleep(0.3)

    def build(model):
        model.add("busy", Busy())
        hand = model.add("hand", LiveInput(source))
        model.connect(hand.output, model.add("watch", watch).input)
        model.connect(hand.output, model.add("enough", models.Enough(1)).input)

    federate_sdk.run(build, stop_time=HOUR, settings={"federation.realtime": 2})
    ((fired, came, wall),) = watch.seen
    assert 0.01 < fired < 2 * (wall - 0.3)
    assert came < wall - 0.3


def run_of(source, out=None, **settings):
    def build(model):
        hand = model.add("hand", LiveInput(source))
        model.connect(hand.output, model.add("moves", Recorder()).input)
        model.connect(hand.output, model.add("enough", models.Enough(2)).input)

    return federate_sdk.run(build, stop_time=HOUR, settings=settings or PACED, out=out)


def test_a_buffer_that_is_filled_again_gives_each_value_and_the_source_is_closed():
    closed = threading.Event()

    class Port:
        buffer, left = [0], 2

        def __iter__(self):
            return self

        def __next__(self):
            if not self.left:
                closed.wait()
                raise OSError("The port is closed.")
            self.left -= 1
            self.buffer[0] += 1
            return self.buffer

        close = staticmethod(closed.set)

    assert run_of(Port)["moves"].values == [[1], [2]]
    assert closed.is_set()


def unplugged():
    yield 1
    raise OSError("unplugged")


@pytest.mark.parametrize(
    ("source", "text"), [(unplugged, "(?s)'hand' failed.*unplugged"), (lambda: 5, "no iterator")]
)
def test_a_source_that_fails_fails_the_run(source, text):
    with pytest.raises(errors.RunFailed, match=text):
        run_of(source)


def test_what_a_live_input_lacks_is_named(tmp_path):
    with pytest.raises(errors.ModelError, match=r"'hand' needs the wall clock.*realtime = 1"):
        run_of(models.device, **{"federation.seed": 1})
    with pytest.raises(errors.ModelError, match="Leave out the parentheses"):
        LiveInput(iter([1]))
    with pytest.raises(errors.ModelError, match=r"live_from: there is no live\.tgr"):
        run_of(models.device, **{"federation.live_from": str(tmp_path)})
    run_of(lambda: [1, 2], tmp_path)
    with pytest.raises(errors.ModelError, match=r"(?s)no LiveInput 'a.hand'.*values for 'hand'"):
        federate_sdk.run(
            models.whole, stop_time=1, settings={"federation.live_from": str(tmp_path)}
        )
    file = tmp_path / "model/live.tgr"
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(errors.ModelError, match="cut short"):
        run_of(models.device, **{"federation.live_from": str(tmp_path)})


def test_repeating_a_run_without_its_changes_is_warned_of(tmp_path, caplog):
    run_of(lambda: [1, 2], tmp_path)
    repeat = {"federation.live_from": str(tmp_path)}
    run_of(models.no_device, **repeat)
    assert "had changes" not in caplog.text
    run = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(run | {"changes": [{"at": "0.1"}]}))
    run_of(models.no_device, **repeat)
    assert "had changes that this one lacks" in caplog.text


def test_a_value_that_cannot_be_kept_is_sent_and_warned_of(tmp_path, caplog):
    def build(model):
        hand = model.add("hand", LiveInput(lambda: [{1}, {2}]))
        model.connect(hand.output, model.add("enough", models.Enough(2)).input)

    federate_sdk.run(build, stop_time=HOUR, settings=PACED, out=tmp_path)
    assert caplog.text.count("this run cannot be repeated") == 1
    with pytest.raises(errors.ModelError, match=r"'hand' had a value that .* could not keep"):
        federate_sdk.run(build, stop_time=1, settings={"federation.live_from": str(tmp_path)})


def test_a_source_faster_than_the_model_waits_and_loses_nothing(tmp_path, caplog):
    read = []

    class Slow(models.Enough):
        def fire(self):
            if self.input.present and self.input.get() == 0:
                commands.wait_for(lambda: len(read) > 5)
                time.sleep(0.05)
                assert len(read) <= 10, "Five may have been taken with it, and five wait."
            super().fire()

    def build(model):
        source = (read.append(number) or number for number in itertools.count())
        hand = model.add("hand", LiveInput(lambda: source, backlog=5))
        model.connect(hand.output, model.add("moves", Recorder()).input)
        model.connect(hand.output, model.add("slow", Slow(30)).input)

    seen = federate_sdk.run(build, stop_time=HOUR, settings=PACED, out=tmp_path)["moves"].values
    assert seen == list(range(len(seen))) != []
    assert "5 values of 'hand' wait for the model" in caplog.text
    notes = json.loads((tmp_path / "run.json").read_text())["notes"]
    assert "model: the source of 'hand' had to wait for the model" in notes
    late = sum(int(note.split()[1]) for note in notes if "too late" in note)
    assert late <= 5 and len(read) - len(seen) - late in (0, 1)


async def test_too_many_values_in_receive_order_fail_the_run(rtig, tmp_path, monkeypatch):
    monkeypatch.setattr(pacing, "MOST_WAITING", 0)
    sender = own("ticker", params={"period": 1}, regulating=False, stop_time=2)
    file = write(tmp_path, {}, {"a": sender, "b": own("receiver", realtime=1)})
    runs = (run_federate(read_federation_file(file), n, rtig, tmp_path, print) for n in "ab")
    failure = (await asyncio.gather(*runs, return_exceptions=True))[1]
    assert isinstance(failure, Failure) and "wait to be fired" in str(failure)


def test_the_values_of_a_pause_are_sent_after_it(tmp_path):
    is_paused, have_come = threading.Event(), threading.Event()

    def source():
        is_paused.wait()
        yield from (1, 2)
        have_come.set()

    def build(model):
        hand = model.add("hand", LiveInput(source))
        model.connect(hand.output, model.add("moves", Recorder()).input)

    ports = {"outputs": ["hand.output"], "settings": PACED, "out": tmp_path}
    with Simulation(build, stop_time=1, **ports) as simulation:
        assert simulation.advance(0.01) == {"hand.output": None}
        is_paused.set()
        have_come.wait()
        assert simulation.advance(0.02) == {"hand.output": 2}
    assert rows(tmp_path / "model/moves.csv") == [
        ("0.010000001", "1", "1"),
        ("0.010000001", "2", "2"),
    ]
    assert "2 live values waited for the end of a pause" in (tmp_path / "run.json").read_text()


STICK = """
import json
import os, os, struct, time
from federate_sdk import blocking, errors
assert not os.path.exists("unplugged")
with blocking.connect() as rti:
    while True:
        try:
            rti.join_federation_execution("stick", os.environ["TICKGATE_FEDERATION"])
            break
        except errors.FederationExecutionDoesNotExist:
            time.sleep(0.02)
    rti.publish_object_class_attributes("Signal", ["val"])
    rti.register_object_instance("Signal", "s")
    for label in "tickgate.declared", "tickgate.start":
        rti.wait_for_federates(json.loads(os.environ["TICKGATE_FEDERATES"]), label)
    for value in 1, 2:
        time.sleep(0.05)
        rti.update_attribute_values("s", {"val": struct.pack(">d", value)})
        rti.query_logical_time()
"""


@pytest.mark.long
def test_a_programs_values_in_receive_order_repeat_without_it(tmp_path):
    (tmp_path / "stick.py").write_text(STICK)
    federates = {"stick": {"command": ["python", "stick.py"]}, "b": own("receiver", realtime=1)}
    file = write(tmp_path, {"stop_time": 1.5, "fom": "signal.fed"}, federates)

    def federate(*arguments, status=0):
        return commands.run("federate", *arguments, cwd=tmp_path, status=status, PYTHONPATH=root)

    root = str(commands.ROOT)
    assert "b: 2 live values" in federate("run", file).stdout
    (first, _, one), (second, _, two) = rows(tmp_path / "results/b/b.seen.csv")
    assert (one, two) == ("1.0", "2.0") and 0 < float(first) <= float(second) < 1.5
    (tmp_path / "unplugged").touch()
    assert "another --out" in federate("run", file, "--live-from", "results", status=2).stderr
    federate("run", file, "--live-from", "results", "--out", "again")
    assert contents(tmp_path / "again") == contents(tmp_path / "results")
    file.write_text(file.read_text().replace(', "realtime" = 1', ""))
    with pytest.raises(BadInput, match="'b' got values from 'stick' in receive order"):
        read_federation_file(file, ["federation.live_from=results"])


@pytest.mark.long
def test_a_live_run_resumes_from_a_checkpoint_and_that_part_repeats(tmp_path):
    head = {"model": f"{MODELS}:endless", "params": {"pause": 0.01}, "realtime": 1}
    file = write(tmp_path, head | {"stop_time": 0.4}, {"a": {"actors": ["*"]}})

    def run(out, *options, status=0):
        command = ("federate", "run", file, "--centralized", "--out", out, *options)
        return commands.run(*command, cwd=tmp_path, status=status, PYTHONPATH=str(commands.ROOT))

    run("first", "--checkpoint-at", "0.2")
    run("second", "--resume", "first")
    before, after = (rows(tmp_path / out / "a/moves.csv") for out in ("first", "second"))
    kept = [row for row in before if float(row[0]) <= 0.2]
    assert after[: len(kept)] == kept and after[len(kept)][2] == "0"
    assert "was resumed at 0.2" in run("third", "--live-from", "second", status=2).stderr
    run("third", "--live-from", "second", "--resume", "first")
    assert contents(tmp_path / "third") == contents(tmp_path / "second")


@pytest.mark.parametrize("kind", ["NER", "TAR", "TAR before", "not regulating", "cut", "DEVS"])
async def test_a_run_with_random_pauses_loses_no_value_and_repeats(
    kind,
    operate,  # noqa: F811
    tmp_path,
    monkeypatch,
):
    def count():
        for number in range(400):
            time.sleep(0.002)
            yield number

    monkeypatch.setattr(models, "SOURCE", [count])
    monkeypatch.setattr(models, "VALUES", range(1000))
    head, federates = KINDS[kind]
    if kind == "not regulating":
        order_no_checkpoints(monkeypatch)
    # The rules in memory would take a federate that sleeps for one that waits.
    federates = {
        name: each | ({"realtime": 20} if name == "a" or "realtime" in each else {})
        for name, each in federates.items()
    }
    head = {key: each for key, each in head.items() if key != "realtime"} | {"stop_time": 3}
    file = write(tmp_path, head, federates)
    out, _ = await operate(read_federation_file(file), 2)
    seen = [float(value) for *_, value in rows(out / "b/b.seen.csv")]
    assert seen == list(range(len(seen))) != []
    assert operate.done["continue"] + operate.done["step"]
    repeated = read_federation_file(file, [("federation.live_from", str(out))])
    assert await interleaved(repeated, tmp_path / "again", 0, monkeypatch) == contents(out)


def test_the_manuals_serial_port_gives_its_numbers():
    pytest.importorskip("serial")
    pty = pytest.importorskip("pty")
    page = (commands.ROOT / "docs/building/real-time.md").read_text()
    exec(page.partition("### A serial port")[2].split("```")[1].removeprefix("python"), code := {})
    board, port = pty.openpty()
    has_ended = threading.Event()

    def write_lines():
        while not has_ended.wait(0.005):
            os.write(board, b"0.25\r\n")

    (writer := threading.Thread(target=write_lines)).start()
    try:
        assert run_of(lambda: code["readings"](os.ttyname(port)))["moves"].values[:2] == [0.25] * 2
    finally:
        has_ended.set()
        writer.join()
        os.close(board), os.close(port)
