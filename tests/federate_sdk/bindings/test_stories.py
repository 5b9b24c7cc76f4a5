"""Regions, periods, hand-overs and instances that come and go: against an oracle, at any speeds."""

import os
import random
from collections import Counter
from dataclasses import replace

import pytest

from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.federation_file.reader import read_federation_file
from tests.federate_sdk.bindings.stories import recorded, story
from tests.federate_sdk.checkpoints.test_exactness import by_path, saving
from tests.support.commands import ROOT, run
from tests.support.rtia_modes import IN_BOTH_MODES
from tests.support.runs import toml

CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 7))
SEEDS = pytest.mark.parametrize(
    "numbers", [range(CASES), pytest.param(range(100, 150), marks=pytest.mark.long)]
)
COUPLINGS = ("standard", "declared")


@SEEDS
async def test_each_hears_what_it_should_in_the_same_bytes_at_any_speeds(
    numbers, perform, tmp_path
):
    kinds = Counter()
    for number in numbers:
        told = story(number)
        outs = [await perform(told.write(tmp_path, coupling=each)) for each in COUPLINGS * 2]
        assert recorded(outs[0]) == told.expected(), f"story {number}"
        for out in outs[1:]:
            assert by_path(out) == by_path(outs[0]), f"story {number}"
        kinds.update(part for key in told.expected() for part in (key[1], key[3]))
    assert min(kinds[each] for each in ("acquired", "discovered", "removed")) > len(numbers)


async def test_a_viewer_with_other_timing_keys_hears_the_same_at_any_speeds(perform, tmp_path):
    ways = [{"begin_time": 2.25}, {"step_boundary": "before"}, {"advance": "TAR", "time_step": 0}]
    for number in range(CASES):
        federation, keys = story(number).write(tmp_path), dict(ways[number % 3])
        text, viewer = federation.path.read_text(), story(number).federates["viewer"]
        keys = {
            key: value for key, value in (viewer.keys | keys).items() if value or key == "lookahead"
        }
        federation.path.write_text(
            text.replace('"viewer" = ' + toml(viewer.keys)[:-1], '"viewer" = ' + toml(keys)[:-1])
        )
        other = read_federation_file(federation.path)
        outs = [by_path(await perform(replace(other, coupling=each))) for each in COUPLINGS]
        assert outs[0] == outs[1], f"story {number}"


@SEEDS
async def test_one_kernel_follows_the_same_rules_with_no_delay(numbers, perform, tmp_path):
    for number in numbers:
        told = story(number, centralized=True)
        out = await perform(told.write(tmp_path), centralized=True)
        assert recorded(out) == told.expected(), f"story {number}"


@SEEDS
async def test_a_run_that_is_resumed_twice_writes_the_same_bytes(numbers, perform, tmp_path):
    for number in numbers:
        rng, centralized = random.Random(number), number % 4 == 3
        # TARA takes what is stamped one tick into a step by rounds, which a checkpoint forgets.
        head = {"coupling": rng.choice(COUPLINGS), "resolution": rng.choice([0.125, 1e-9])}
        federation = story(number, centralized).write(tmp_path, **head)
        expected = by_path(await perform(federation, centralized=centralized))
        stop = max(each.stop for each in story(number, centralized).federates.values())
        times = [federation.resolution.nearest(t / 4) for t in sorted(rng.sample(range(stop), 2))]
        out = await perform(saving(federation, times[0]), centralized=centralized)
        assert by_path(out) == expected, f"story {number}"
        for _ in range(2):
            again = saving(resumed(federation, out, centralized=centralized), times[1])
            out = await perform(again, centralized=centralized)
            assert by_path(out) == expected, f"story {number}"


@IN_BOTH_MODES
@pytest.mark.parametrize("numbers", [[1], pytest.param(range(2, 12), marks=pytest.mark.long)])
async def test_real_processes_of_which_some_are_slow_agree(numbers, rtia, perform, tmp_path):
    for number in numbers:
        told, rng = story(number), random.Random(f"{number} {rtia}")
        expected = by_path(await perform(told.write(tmp_path)))
        slow = rng.sample(list(told.federates), rng.randint(1, len(told.federates) - 1))
        coupling = COUPLINGS[(number + (rtia == "inline")) % 2]
        file, out = told.write(tmp_path, slow, rtia=rtia, coupling=coupling).path, tmp_path / "out"
        out = out.with_name(f"out{number}")
        run("federate", "run", file, "--out", out, cwd=ROOT, PYTHONPATH=str(ROOT))
        assert recorded(out) == told.expected(), f"story {number}"
        assert by_path(out) == expected, f"story {number}"
