"""`step_boundary`, TAR with no step, `begin_time`, `regulating` and `constrained`."""

import functools
import random
from decimal import Decimal

import pytest

import federate_sdk
from federate_sdk import Actor, Model, errors
from federate_sdk.actors import CsvPlayback, Recorder, SingleEvent
from federate_sdk.adapters import SimPyModel
from federate_sdk.checks.file_check import FileCheck
from federate_sdk.commands.options import with_checkpointing
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.graph import actors_of
from federate_sdk.runtime import joining
from federate_sdk.runtime.federate import run_federate
from tests.federate_sdk.control.test_exactness import CASES, Operator, operate  # noqa: F401
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.regulators import paper_models
from tests.federate_sdk.regulators.test_papers import seen
from tests.support.commands import contents, rows
from tests.support.interleaving import InterleavingRtig
from tests.support.runs import TAR, federate, toml

HERE = "tests.federate_sdk.regulators.test_time_keys"
BEFORE = {"step_boundary": "before"}


@pytest.fixture
def rtia():
    return "inline"


def producer(period, offset=0, **keys):
    return federate("producer", params={"period": period, "offset": offset}, **keys)


def consumer(source="prod", own=(), **keys):
    return federate("consumer", params={"source": source, **dict(own)}, **keys)


def written(folder, head=(), **federates):
    file, head = folder / "f.toml", {"name": "f", "fom": "signal.fed"} | dict(head)
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
    return file


async def test_li_4_6_a_a_send_at_the_end_of_a_step_arrives_then(run):
    await run(
        prod=producer(10, stop_time=20, **TAR(10), **BEFORE),
        stepped=consumer(stop_time=30, **TAR(10)),
        exact=consumer(stop_time=30),
    )
    assert seen(run, "exact") == [(0.1, 1, 0), (10, 1, 1), (20, 1, 2)]
    assert seen(run, "stepped") == [(10, 1, 0), (10, 2, 1), (20, 1, 2)]
    assert run.calls["prod"] == ["TAR(10) 10", "TAR(20) 20"]


async def test_before_the_request_own_events_come_first_and_the_last_step_is_whole(run):
    own = {"period": 10, "offset": 10}
    await run(
        prod=producer(10, 5, stop_time=20),
        cons=consumer(own=own, stop_time=20, **TAR(10), **BEFORE),
    )
    assert seen(run, "cons", "internal") == [(10, 1, 1), (20, 1, 1)]
    assert seen(run, "cons") == [(10, 2, 0), (20, 2, 1)]


async def test_lasnier_4_2_1_tar_asks_for_the_next_event(run):
    script = {"sends": [5, 23], "source": "prod"}
    await run(
        prod=producer(9, 2, stop_time=30),
        tar=federate("scripted", stop_time=30, params=script, advance="TAR"),
        peer=consumer("tar", stop_time=30),
    )
    assert run.calls["tar"] == ["TAR(5) 5", "TAR(23) 23", "TAR(30) 30"]
    assert seen(run, "tar") == [(5, 1, 0), (23, 1, 1), (23, 2, 2), (30, 1, 3)]
    assert [time for time, *_ in seen(run, "peer")] == [5.1, 23.1]


@pytest.mark.parametrize(
    ("advance", "later"),
    [({}, [6.1, 8.1]), (TAR(2), [7, 9]), (TAR(2) | BEFORE, [7, 9]), ({"advance": "TAR"}, [9, 9])],
)
async def test_li_figure_3_5_earlier_values_arrive_at_the_begin_time(run, advance, later):
    await run(prod=producer(2, stop_time=9), b=consumer(stop_time=9, begin_time=5, **advance))
    found = seen(run, "b")
    assert found[:3] == [(5, 1, 0), (5, 2, 1), (5, 3, 2)]
    assert [(time, value) for time, _, value in found[3:]] == [(later[0], 3), (later[1], 4)]


def test_so_they_do_in_one_kernel(tmp_path):
    file = written(
        tmp_path, {"stop_time": 7}, prod=producer(2.5), b=consumer(own={"period": 2}, begin_time=5)
    )
    results = federate_sdk.run(file, centralized=True)
    found = results["b/seen"]
    assert (found.times, found.microsteps, found.values) == ([5] * 3, [1, 2, 3], [0, 1, 2])
    assert results["b/internal"].times == [5, 7]


def library(model, number):
    random_models.build_from_library(model, number)


def depends_on_the_time(number):
    library(model := Model(stop_time=6), number)
    kinds = {type(actor).__name__ for actor in actors_of(model).values()}
    return kinds & {"CurrentTime", "SingleEvent", "CsvPlayback", "SimPyModel", "Stepper", "Source"}


def test_a_model_that_begins_later_does_the_same_later(tmp_path):
    numbers = [n for n in range(0, 60, 2) if not depends_on_the_time(n)][:4]
    assert len(numbers) == 4
    for number in numbers:
        for begin in (0, 64):
            table = {"params": {"number": number}, "begin_time": begin, "stop_time": begin + 3}
            file = written(tmp_path, m=federate("library", HERE, **table))
            federate_sdk.run(file, centralized=True, out=tmp_path / str(begin))
        for path in (tmp_path / "0/m").glob("*.csv"):
            late = rows(tmp_path / "64/m" / path.name)
            assert [(Decimal(t) + 64, m) for t, m, _ in rows(path)] == [
                (Decimal(t), m) for t, m, _ in late
            ], (number, path.name)


def absolute(model):
    class Greeter(Actor):
        output = federate_sdk.Output()

        def initialize(self):
            self.output.send([self.time, model.begin_time])

    sources = SingleEvent(1), SingleEvent(4), CsvPlayback("series.csv"), Greeter()
    for name, source in zip("abcd", sources, strict=True):
        output = model.add(f"{name} source", source).output
        model.connect(output, model.add(name, Recorder()).input)


def with_simpy(model):
    model.add("shop", SimPyModel(random_models.shop, inputs="u", outputs="y"))


def test_times_of_a_source_stay_absolute_and_a_simulator_is_refused(tmp_path):
    (tmp_path / "series.csv").write_text(random_models.SERIES)
    file = written(tmp_path, m=federate("absolute", HERE, begin_time="1/2", stop_time=4))
    results = federate_sdk.run(file, centralized=True, settings={"federates.m.begin_time": 2})
    assert [results[name].times for name in "abc"] == [[2], [4], [2, 2, 2, 2, 3.25]]
    assert results["d"] == federate_sdk.Recording([2], [1], [[2, 2]])
    file = written(tmp_path, m=federate("with_simpy", HERE, begin_time=1, stop_time=4))
    with pytest.raises(errors.ModelError, match=r"'shop' of 'm' .* runs from time 0"):
        federate_sdk.run(file, centralized=True)


def random_pair(number):
    """A producer, a relay and a consumer, each with a way to advance of its own."""
    rng = random.Random(number)

    def timing():
        advance = rng.choice(["NER", "TAR", "NERA", "TARA"])
        lookahead = 0 if advance.endswith("A") else rng.choice([0.5, 1, 3])
        keys = {
            "advance": advance,
            "lookahead": lookahead,
            "begin_time": rng.choice([0, 0, 1, 2.5]),
        }
        if advance.startswith("TAR") and rng.random() < 0.8:
            keys |= {
                "time_step": rng.choice([1, 2]),
                "step_boundary": rng.choice(["before", "after"]),
            }
        return keys

    return {
        "prod": producer(rng.choice([0.5, 1, 2]), **timing()),
        "relay": federate("relay", params={"source": "prod", "delay": 1}, **timing()),
        "cons": consumer("relay", {"period": 2}, **timing(), regulating=rng.random() < 0.5),
    }


async def interleaved(federation, out, seed, monkeypatch):
    rtig = InterleavingRtig(seed)
    monkeypatch.setattr(joining, "connect", rtig.connected)
    run = functools.partial(run_federate, federation, address="", out=out, progress=lambda _: None)
    await rtig.complete(*(run(name=name) for name in federation.federates))
    return contents(out)


def with_options(federation, **given):
    options = dict.fromkeys(("checkpoint_every", "checkpoint_keep", "checkpoint_wall", "resume"))
    options |= dict.fromkeys(("checkpoint_at", "change", "pause_at"), ())
    return with_checkpointing(federation, options | given)


async def test_random_timings_repeat_and_resume(tmp_path, monkeypatch):
    resumed = values = 0
    for number in range(CASES):
        (home := tmp_path / str(number)).mkdir()
        federates = random_pair(number)
        spec = read_federation_file(written(home, {"stop_time": 12}, **federates))
        expected = await interleaved(spec, home / "a", 0, monkeypatch)
        values += expected["cons/seen.csv"].count(b"\n") - 1
        receivers = (federates[name] for name in ("relay", "cons"))
        if any("TAR" in each["advance"] and "time_step" not in each for each in receivers):
            assert await interleaved(spec, home / "b", 1, monkeypatch) == expected, number
            continue
        saving = with_options(spec, checkpoint_at=(str(2.5 + number % 8 / 2),))
        assert await interleaved(saving, home / "b", 1, monkeypatch) == expected, number
        going_on = with_options(spec, resume=home / "b")
        assert await interleaved(going_on, home / "c", 2, monkeypatch) == expected, number
        resumed += 1
    assert resumed > CASES / 2 and values > 5 * CASES


@pytest.mark.parametrize("number", range(12))
async def test_a_pace_changes_no_result(run, number, monkeypatch):
    monkeypatch.setattr("federate_sdk.regulators.pacing.LONGEST_WAIT_SECONDS", 0.002)
    found = []
    for pace in ({}, {"realtime": 150}):
        run.head |= {"stop_time": 12} | pace
        await run(**random_pair(number))
        found.append(contents(run.out))
    assert found[0] == found[1]


class Gate(Actor):
    """A regulator that allows nothing until it is opened."""

    is_open = False

    async def propose_time(self, seconds):
        return seconds if Gate.is_open else self.time

    def wrapup(self):
        Gate.is_open = True


def slow_observer(model):
    paper_models.consumer(model, "prod")
    model.add_regulator(model.add("gate", Gate()))


def opening_peer(model):
    paper_models.consumer(model, "prod")
    model.add("opens at its end", Gate())


async def test_an_observer_holds_nobody_up_and_misses_nothing(run):
    Gate.is_open = False
    run.head["stop_time"] = 50
    await run(
        prod=producer(1),
        peer=federate("opening_peer", HERE),
        observer=federate("slow_observer", HERE, regulating=False),
    )
    assert seen(run, "observer") == seen(run, "peer") != []


async def test_an_unconstrained_source_waits_for_nobody(run):
    run.head["stop_time"] = 3
    await run(prod=producer(1, constrained=False), peer=consumer())
    assert seen(run, "peer") == [(0.1, 1, 0), (1.1, 1, 1), (2.1, 1, 2)]


@pytest.mark.parametrize(
    ("sender", "receiver", "note", "warning"),
    [
        ({}, {"regulating": False}, "holds nobody up, and results still repeat", None),
        ({"constrained": False}, {}, "waits for nobody, and results still repeat", None),
        ({}, {"begin_time": 2}, "begins at 2, where earlier values arrive in order", None),
        ({"regulating": False, "lookahead": 0}, {}, "sends does not repeat", "do not repeat"),
        (
            {},
            {"constrained": False, "realtime": 1},
            "gets does not repeat",
            "only with --live-from",
        ),
        ({}, {"advance": "TAR"}, "until the receiver's own next event", "woken by no value"),
        (TAR(1) | BEFORE, {}, "delayed by 0 to 0.1 s", None),
    ],
)
def test_check_says_what_each_key_does(tmp_path, sender, receiver, note, warning):
    file = written(tmp_path, {"stop_time": 5}, prod=producer(1, **sender), b=consumer(**receiver))
    (check := FileCheck()).check(file)
    assert note in "\n".join(check.notes)
    assert [(f.is_error, warning in f.text) for f in check.findings] == [(False, True)] * bool(
        warning
    )


@pytest.mark.parametrize(
    ("sender", "receiver", "cause"),
    [
        ({"regulating": False}, {}, "federates.prod.regulating is false"),
        ({}, {"constrained": False}, "federates.b.constrained is false"),
        ({}, {"advance": "TAR"}, "federates.b has no time_step"),
        ({}, {"begin_time": 3}, "'b' has not reached its begin_time"),
    ],
)
async def test_a_checkpoint_that_would_be_wrong_is_not_written(
    tmp_path, monkeypatch, caplog, sender, receiver, cause
):
    file = written(tmp_path, {"stop_time": 5}, prod=producer(1, **sender), b=consumer(**receiver))
    saving = with_options(read_federation_file(file), checkpoint_at=("2",))
    await interleaved(saving, tmp_path, 0, monkeypatch)
    assert "there is no checkpoint at 2" in caplog.text and cause in caplog.text
    assert not (tmp_path / "checkpoints/2").exists()


def order_no_checkpoints(monkeypatch):
    choose = Operator.choose

    def other(operator):
        order = choose(operator)
        return ("pause", None) if order[0] == "checkpoint" else order

    monkeypatch.setattr(Operator, "choose", other)


async def test_random_timings_give_the_same_with_random_pauses(
    operate,  # noqa: F811
    tmp_path,
    monkeypatch,
):
    order_no_checkpoints(monkeypatch)
    for number in range(100, 100 + CASES):
        spec = read_federation_file(written(tmp_path, {"stop_time": 12}, **random_pair(number)))
        expected = await interleaved(spec, tmp_path / str(number), 0, monkeypatch)
        out, _ = await operate(spec, number)
        assert contents(out) == expected, number
    assert min(operate.done[verb] for verb in ("pause", "step")) >= 3
