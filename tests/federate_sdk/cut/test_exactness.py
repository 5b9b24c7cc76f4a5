"""Wherever a random model is cut, it writes the centralized run's bytes."""

import functools
import itertools
from collections import Counter

import pytest

from federate_sdk import Model
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.regulators import cut as cut_regulator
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


def federation_of(number):
    build = functools.partial(random_models.build, number=number)
    build(model := Model("random", STOP, seed=number))
    # The coarse resolution makes delays of one tick, the edge case of leads.
    resolution = Resolution(0.25 if number % 2 else 1e-9)
    return cut_spec(build, random_models.cut(model, number), resolution, STOP, seed=number)


async def centralized(number, out):
    await run_centralized(federation_of(number), out, lambda time: None)
    return contents(out)


async def distributed(number, out, monkeypatch):
    federation, rtig = federation_of(number), InterleavingRtig(number)
    monkeypatch.setattr(joining, "connect", rtig.connected)
    # A wall clock that jumps now and then, so that batches end at random below their horizons.
    jumps = (rtig.random.random() < 0.1 for _ in itertools.count())
    monkeypatch.setattr(cut_regulator, "monotonic", itertools.accumulate(jumps).__next__)
    await rtig.complete(
        *(run_federate(federation, name, "", out, lambda _: None) for name in federation.federates)
    )
    return contents(out)


@pytest.mark.parametrize("first", [0, 100, 200])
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
