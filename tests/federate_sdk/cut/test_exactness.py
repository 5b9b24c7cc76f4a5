"""Wherever a random model is cut, it writes the centralized run's bytes."""

import functools
import itertools
import math
import os
import random
from collections import Counter
from decimal import Decimal

import pytest

from federate_sdk import Function, Model, Output
from federate_sdk.actors import Converge, Recorder
from federate_sdk.cut import piece, plan, reach
from federate_sdk.failures import PeerLost, end_of
from federate_sdk.kernel.director import ActorError
from federate_sdk.kernel.graph import actors_of, outputs_of
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.regulators import cut as cut_regulator
from federate_sdk.results.incomplete import drop_rows_from
from federate_sdk.runtime import joining
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.federate import run_federate
from federate_sdk.runtime.model_loader import plan_cut
from tests.federate_sdk.cut import random_models
from tests.support import commands
from tests.support.commands import contents
from tests.support.interleaving import InterleavingRtig, cut_spec
from tests.support.runs import toml

STOP = 6
CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 35))


def federation_of(number, build=random_models.build):
    build = functools.partial(build, number=number)
    build(model := Model("random", STOP, seed=number))
    # The coarse resolution makes delays of one tick, the edge case of leads.
    resolution = Resolution(0.25 if number % 2 else 1e-9)
    return cut_spec(build, random_models.cut(model, number), resolution, STOP, seed=number)


async def centralized(number, out):
    await run_centralized(federation_of(number), out, lambda time: None)
    return contents(out)


def interleaving(number, monkeypatch):
    rtig = InterleavingRtig(number)
    monkeypatch.setattr(joining, "connect", rtig.connected)
    # A wall clock that jumps now and then, so that batches end at random below their horizons.
    jumps = (rtig.random.random() < 0.1 for _ in itertools.count())
    monkeypatch.setattr(cut_regulator, "monotonic", itertools.accumulate(jumps).__next__)
    return rtig


async def distributed(number, out, monkeypatch):
    federation = federation_of(number)
    await interleaving(number, monkeypatch).complete(
        *(run_federate(federation, name, "", out, lambda _: None) for name in federation.federates)
    )
    return contents(out)


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (100, 200))]
)
@pytest.mark.both_forms
async def test_random_cuts_over_the_rules_in_random_interleavings(first, tmp_path, monkeypatch):
    seen = Counter()
    for number in range(first, first + 100):
        expected = await centralized(number, tmp_path / f"whole{number}")
        found = await distributed(number, tmp_path / f"cut{number}", monkeypatch)
        assert found == expected, f"model {number}"
        seen["rows"] += sum(data.count(b"\n") - 1 for data in expected.values())
        for group in plan_cut(federation_of(number)).groups:
            kind = "delay" if group.delay else "microstep" if group.microsteps else "at once"
            seen[kind, group.is_cut] += 1
    assert all(seen[kind, True] > 20 for kind in ("delay", "microstep", "at once"))
    assert seen["delay", False] > 5
    assert seen["rows"] > 10_000


async def test_so_do_cuts_that_may_send_only_a_little_ahead(tmp_path, monkeypatch):
    changes, update = Counter(), reach.Reach.update

    def counting(self, now):
        before, changed = self.ticks, update(self, now)
        changes[(self.ticks > before) - (self.ticks < before)] += 1
        return changed

    monkeypatch.setattr(reach.Reach, "update", counting)
    for number in range(400, 400 + CASES):
        monkeypatch.setattr(reach, "BUFFER_BYTES", 600 * (1 + number % 5))
        found = await distributed(number, tmp_path / f"cut{number}", monkeypatch)
        assert found == await centralized(number, tmp_path / f"whole{number}"), f"model {number}"
    assert min(changes[-1], changes[1]) > 20


def build_with_iteration(model, number):
    """A loop that iterates on what a random output sends, and recorders of settled values."""
    random_models.build(model, number)
    outputs = [port for actor in actors_of(model).values() for port in outputs_of(actor)]
    rng, it = random.Random(number), model.add("it", Converge(0.0, 1e-6, 9, warn=True))
    law = model.add("law", Function(lambda x: math.cos(x) + law.time))
    model.connect(rng.choice([each for each in outputs if type(each) is Output]), it.start)
    model.connect(it.guess, law.x)
    model.connect(law.output, it.result)
    model.connect(it.guess, model.add("guessed", Recorder(settled=True)).input)
    model.connect(it.settled, model.add("settled", Recorder()).input)


async def test_so_do_cuts_whose_wires_are_bundled_and_whose_loops_iterate(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MOST_UNBUNDLED", 0)
    monkeypatch.setattr(piece, "_BUNDLE_BYTES", 30)
    rows = 0
    for number in range(700, 700 + CASES):
        federation = federation_of(number, build_with_iteration)
        whole, cut = tmp_path / f"whole{number}", tmp_path / f"cut{number}"
        await run_centralized(federation, whole, lambda _: None)
        runs = (run_federate(federation, n, "", cut, lambda _: None) for n in federation.federates)
        await interleaving(number, monkeypatch).complete(*runs)
        assert contents(cut) == contents(whole), f"model {number}"
        rows += sum(path.read_text().count("\n") - 1 for path in cut.glob("*/settled.csv"))
    assert rows > CASES


def build_with_faults(model, number):
    """Up to three actors raise at their first firing from a random time on."""
    random_models.build(model, number)
    rng = random.Random(number)

    def failing(actor, fire, start):
        if actor.time >= start:
            raise ValueError("a planted fault")
        fire()

    for actor in rng.sample(list(actors_of(model).values()), rng.randint(1, 3)):
        actor.fire = functools.partial(failing, actor, actor.fire, rng.uniform(-0.5, STOP))


async def failure_of(run):
    try:
        await run
    except (ActorError, PeerLost) as error:
        return error
    return None


async def test_a_failure_at_a_random_time_leaves_the_files_of_one_kernel(tmp_path, monkeypatch):
    rows = failed = 0
    for number in range(500, 500 + CASES):
        federation = federation_of(number, build_with_faults)
        whole, cut = tmp_path / f"whole{number}", tmp_path / f"cut{number}"
        end = end_of(await failure_of(run_centralized(federation, whole, lambda _: None)))
        if end is None:
            continue
        runs = (run_federate(federation, n, "", cut, lambda _: None) for n in federation.federates)
        errors = await interleaving(number, monkeypatch).complete(*map(failure_of, runs))
        assert min(end_of(each) for each in errors if isinstance(each, ActorError)) == end, number
        assert all(end_of(each) >= end for each in errors if each), number
        for path in (*whole.rglob("*.csv"), *cut.rglob("*.csv")):
            drop_rows_from(path, Decimal(federation.resolution.text(end)))
        assert contents(cut) == contents(whole), f"model {number}"
        failed, rows = failed + 1, rows + sum(x.count(b"\n") - 1 for x in contents(cut).values())
    assert failed > CASES / 2 and rows > 20 * CASES


def tables(number):
    federation = federation_of(number)
    head = {
        "name": f"random {number}",
        "model": f"{random_models.__file__}:build",
        "params": {"number": number},
        "seed": number,
        "stop_time": STOP,
        "resolution": federation.resolution.seconds(1),
    }
    return head, {name: {"actors": own.actors} for name, own in federation.federates.items()}


@pytest.mark.parametrize("rtia", ["inline"])
@pytest.mark.parametrize(
    "numbers", [range(300, 310), pytest.param(range(310, 340), marks=pytest.mark.long)]
)
async def test_random_cuts_over_a_real_rtig(run, tmp_path, numbers):
    for number in numbers:
        head, federates = tables(number)
        run.head, run.out = head | {"rtia": "inline"}, tmp_path / f"cut{number}"
        run.out.mkdir()
        await run(**federates)
        assert contents(run.out) == await centralized(number, tmp_path / f"whole{number}"), number


@pytest.mark.parametrize(
    "number", [2, *(pytest.param(n, marks=pytest.mark.long) for n in (11, 28))]
)
async def test_random_cuts_over_real_processes(number, rtia, tmp_path):
    head, federates = tables(number)
    file = tmp_path / "cut.toml"
    file.write_text(f"federation = {toml(head | {'rtia': rtia})}\nfederates = {toml(federates)}")
    commands.run("federate", "run", file, "--out", tmp_path / "cut")
    assert contents(tmp_path / "cut") == await centralized(number, tmp_path / "whole") != {}
