"""A resumed run writes the bytes of one that never stopped: the shipped loop, in memory."""

import functools
import os
import random
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from federate_sdk import Actor, Model
from federate_sdk.actors import Recorder
from federate_sdk.checkpoints.resuming import read_checkpoint, resumed
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.cut import reach
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.spec import Change, CheckpointSpec
from federate_sdk.kernel.graph import actor_of, actors_of, sources_of
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.results.incomplete import drop_rows_from
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.federate import run_federate
from tests.federate_sdk.checkpoints import models
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.cut.test_exactness import STOP, interleaving
from tests.federate_sdk.devs import random_models as devs_models
from tests.support.interleaving import cut_spec
from tests.support.runs import toml

CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 9))


@pytest.fixture
def perform(tmp_path, monkeypatch):
    """Run a federation into a new folder, and return that with the outcomes."""
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    numbers = iter(range(10**6))

    async def perform(federation, centralized=False):
        out = tmp_path / str(number := next(numbers))
        if centralized:
            return out, [await run_centralized(federation, out, lambda _: None)]
        runs = (run_federate(federation, n, "", out, lambda _: None) for n in federation.federates)
        return out, await interleaving(number, monkeypatch).complete(*runs)

    return perform


def by_recorder(out):
    return {path.name: path.read_bytes() for path in out.glob("*/*.csv")}


def by_path(out):
    return {path.relative_to(out): path.read_bytes() for path in out.glob("*/*.csv")}


def saving(federation, *times, every=None):
    plan = CheckpointSpec(frozenset(times), every, federation.latest_stop)
    return replace(federation, checkpoints=plan)


def random_cut(build, number, rng, stop=STOP):
    build(model := Model("random", stop, seed=number))
    resolution = Resolution(0.25 if number % 2 else 1e-9)
    return cut_spec(build, random_models.cut(model, rng.random()), resolution, stop, seed=number)


def random_time(rng, resolution, stop=STOP):
    """Mostly one that has events."""
    return resolution.nearest(
        rng.choice([rng.randint(0, 4 * stop) / 4] * 3 + [rng.uniform(0, stop)])
    )


async def test_a_random_model_resumes_under_another_cut_twice_over(perform, monkeypatch):
    rows = 0
    for number in range(CASES):
        rng, build = random.Random(number), functools.partial(random_models.build, number=number)
        monkeypatch.setattr(reach, "BUFFER_BYTES", rng.choice([600, 2**20]))
        whole = random_cut(build, number, rng)
        expected = by_recorder((await perform(whole, centralized=True))[0])
        times = sorted(random_time(rng, whole.resolution) for _ in range(2))
        # The first run also ends sooner, and must keep what is due after its end.
        stop = rng.choice([STOP, whole.resolution.seconds(times[0])])
        out, _ = await perform(
            saving(random_cut(build, number, rng, stop), times[0]), rng.random() < 0.2
        )
        for _ in range(2 - (times[0] == times[1])):
            again = resumed(random_cut(build, number, rng), out, centralized=False)
            out, _ = await perform(saving(again, times[1]), rng.random() < 0.2)
            assert by_recorder(out) == expected, f"model {number}"
        rows += sum(data.count(b"\n") - 1 for data in expected.values())
    assert rows > 50 * CASES


def random_peers(number, folder):
    rng = random.Random(number)
    names, federates = "ABC"[: rng.randint(2, 3)], {}
    for name in names:
        keys = {"advance": rng.choice(["NER", "TAR", "NERA", "TARA"])}
        keys["lookahead"] = 0 if keys["advance"][3:] else rng.choice([0.25, 0.5, 1.25])
        if keys["advance"].startswith("TAR"):
            keys["time_step"] = rng.choice([0.25, 1, 2.5])
        if name != "A" and rng.random() < 0.3:
            keys["stop_time"] = rng.choice([1, 2.5, 4])
        sources = rng.sample(
            [each for each in names if each != name], rng.randint(1, len(names) - 1)
        )
        federates[name] = keys | {
            "model": f"{models.__name__}:peer",
            "params": {"sources": sources},
        }
    head = {"name": "peers", "fom": "signal.fed", "seed": number, "stop_time": STOP}
    head |= {"resolution": rng.choice([0.25, 1e-9]), "time": rng.choice(["integer64", "float64"])}
    head["coupling"] = rng.choice(["standard", "declared"])
    (file := folder / "peers.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(federates)}"
    )
    return read_federation_file(file)


async def test_federates_with_models_of_their_own_resume_from_every_checkpoint(perform, tmp_path):
    for number in range(CASES):
        federation, rng = random_peers(number, tmp_path), random.Random(number)
        resolution = federation.resolution
        change = Change(random_time(rng, resolution), "A/mixer.salt", 1)
        federation = replace(federation, changes=(change,))
        expected = by_path((await perform(federation))[0])
        times = {rng.choice([0, change.time]), *(random_time(rng, resolution) for _ in range(2))}
        out, _ = await perform(saving(federation, *times))
        assert by_path(out) == expected, f"model {number}"
        assert len(CheckpointStore(out).checkpoints()) == len(times)
        short = {
            name: replace(each, stop_time=min(each.stop_time, max(times)))
            for name, each in federation.federates.items()
        }
        out, _ = await perform(saving(replace(federation, federates=short), *times))
        checkpoints = CheckpointStore(out).checkpoints()
        for checkpoint in checkpoints:
            again = resumed(federation, checkpoint, centralized=False)
            again, _ = await perform(saving(again, *times))
            assert by_path(again) == expected, f"model {number} from {checkpoint.name}"
            for each in CheckpointStore(again).checkpoints():
                first, second = (by_part(home / "checkpoints" / each.name) for home in (out, again))
                assert first == second


def by_part(checkpoint):
    return {name: (p.head.recorders, p.sent) for name, p in read_checkpoint(checkpoint).items()}


def devs_network(model, number):
    network = devs_models.random_network(number, "all" if number % 3 == 2 else "none")
    model.add("top", devs_models.Assembly(network, defaultdict(list)))
    for actor in list(actors_of(model).values()):
        for port in actor.outputs if isinstance(actor, devs_models.Machine) else ():
            model.connect(port, model.add(f"seen {port!r}", Recorder()).input)


def random_devs_cut(build, rng, stop=20):
    build(model := Model())
    homes = {
        name: rng.choice("AB")
        for name, a in actors_of(model).items()
        if not isinstance(a, Recorder)
    }
    patterns = {}
    for name, actor in actors_of(model).items():
        source = actor_of(sources_of(actor.input)[0]).name if isinstance(actor, Recorder) else name
        patterns.setdefault(homes[source], []).append(name)
    algorithm = rng.choice(["lits", "state", "nmra"])
    return cut_spec(build, patterns, Resolution(1), stop, algorithm=algorithm)


async def test_a_federate_that_had_ended_keeps_its_stop_time(perform, example):
    federation = read_federation_file(file := example("producer-consumer"))
    for centralized in (False, True):
        whole, _ = await perform(saving(federation, 15 * 10**9), centralized)
        out, _ = await perform(resumed(federation, whole, centralized=centralized), centralized)
        assert by_path(out) == by_path(whole) != {}
    longer = read_federation_file(file, ["federates.*.stop_time=30"])
    with pytest.raises(BadInput, match="had ended at 13"):
        resumed(longer, whole, centralized=True)


async def test_federates_with_own_models_do_not_resume_in_one_kernel(perform, tmp_path):
    federation = random_peers(0, tmp_path)
    out, _ = await perform(saving(federation, 0))
    with pytest.raises(BadInput, match="without --centralized, and must be resumed so"):
        resumed(federation, out, centralized=True)


async def test_devs_federates_resume_under_another_cut_and_algorithm(perform):
    rows = 0
    for number in range(CASES // 2):
        rng, build = random.Random(number), functools.partial(devs_network, number=number)
        expected = by_recorder((await perform(random_devs_cut(build, rng), centralized=True))[0])
        time = rng.randint(0, 20)
        stop = rng.choice([time, 20])
        out, _ = await perform(saving(random_devs_cut(build, rng, stop), time))
        assert stop < 20 or by_recorder(out) == expected, f"model {number}"
        out, _ = await perform(resumed(random_devs_cut(build, rng), out, centralized=False))
        assert by_recorder(out) == expected, f"model {number}"
        rows += sum(data.count(b"\n") - 1 for data in expected.values())
    assert rows > 5 * CASES


class Stopper(Actor):
    def __init__(self, at):
        self.at = at

    def initialize(self):
        self.fire_after(self.at)

    def fire(self):
        self.stop_run("enough")


def with_stoppers(model, number, times):
    random_models.build(model, number)
    for place, time in enumerate(times):
        model.add(f"stopper{place}", Stopper(time))


async def test_stop_run_gives_the_rows_of_a_run_with_that_stop_time(perform):
    for number in range(CASES):
        rng = random.Random(number)
        times = [rng.randint(0, 4 * STOP) / 4 for _ in range(2)]
        build = functools.partial(with_stoppers, number=number, times=times)
        plain = functools.partial(random_models.build, number=number)
        short, _ = await perform(random_cut(plain, number, rng, min(times)), centralized=True)
        federation = random_cut(build, number, rng)
        second = federation.resolution.ticks(1)
        out, outcomes = await perform(saving(federation, every=Fraction(second)))
        stop = min(each.stop for each in outcomes if each.stop)
        assert stop.time == federation.resolution.ticks(min(times))
        for path in out.glob("*/*.csv"):
            drop_rows_from(path, Decimal(federation.resolution.text(stop.time + 1)))
        assert by_recorder(out) == by_recorder(short), f"model {number}"
        saved = [int(each.name) for each in CheckpointStore(out).checkpoints()]
        assert saved == [time for time in range(1, STOP) if time < min(times)]
