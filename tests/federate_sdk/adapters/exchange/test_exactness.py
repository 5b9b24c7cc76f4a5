"""Random wired federations write the same bytes in one kernel, in every cut, and after a resume."""

import glob
import os
import random
from collections import Counter
from dataclasses import replace

import pytest

from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.graph import actors_of
from federate_sdk.runtime.model_loader import plan_cut
from tests.federate_sdk.adapters.exchange.fmus import COSINE, LINEAR
from tests.federate_sdk.checkpoints.test_exactness import by_path, perform, saving  # noqa: F401

CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 7))
STOP = 3


def random_simulator(rng, rig, fmus):
    """Its table, its inputs and its outputs. The gains keep every loop solvable."""
    kind = rng.choice(["block"] * 5 + ["ball", "ball", "stepper", "stepper", "simpy"])
    step = {"step": rng.choice([0.5, 0.5, 0.5, 0.25, 0.75, "1/3"])}
    options = {"saves": rng.random() < 0.7, "varies": rng.random() < 0.8}
    if kind == "block":
        direct = rng.choice(["", "u", "uw"])
        gains = {"d": 0.3 * ("u" in direct), "e": -0.2 * ("w" in direct), "bias": rng.random()}
        gains |= {"a": -1, "b": 0.5, "c": 0.4, "shape": rng.choice([LINEAR, COSINE])}
        direct = None if rng.random() < 0.3 else direct
        table = fmus.block(direct=direct, steady=rng.randint(0, 1), **options, **gains)
        return table | step | {"feed_through": rng.random() < 0.9}, ["u", "w", "bias"], ["x", "y"]
    if kind == "ball":
        modes = {"early": rng.random() < 0.8, "event_mode": rng.random() < 0.8}
        wait = 0.3 if options["varies"] else 100
        table = fmus.ball(h=rng.uniform(0.1, 1), wait=wait, **modes, **options)
        return table | step, ["u", "button"], ["h", "v", "rings", "echo"]
    if kind == "stepper":
        table = rig.stepper("Noisy") | {"start": {"u": 0, "w": 0}, "record": "y"}
        return table | (step if rng.random() < 0.7 else {}), ["u", "w"], ["y"]
    if rng.random() < 0.5:
        return rig.simpy("bursts", gap=0.4, size=rng.randint(1, 2)) | {"record": "y"}, [], ["y"]
    return rig.simpy("totals", wait=0.25) | {"record": "y"}, ["u"], ["y"]


def random_file(number, rig, fmus):
    rng = random.Random(number)
    made = {f"s{n}": random_simulator(rng, rig, fmus) for n in range(rng.randint(2, 6))}
    wires = {}
    for name, (table, inputs, _) in made.items():
        for input in inputs:
            source = rng.choice(list(made))
            is_needed = input == "u" and "fmu" not in table
            if not is_needed and rng.random() < (0.9 if input == "bias" else 0.25):
                continue
            is_ball = "button" in inputs
            keys = {"from": f"{source}.{rng.choice(made[source][2])}"}
            keys["factor"] = (
                0.001 if is_ball else rng.choice([1, 0.5, -1]) / (1 + (input == "bias") * 9)
            )
            # A stepper with no step keeps a loop going at each delay, so those are long.
            if rng.random() < 0.15 or (
                "stepper" in table and "stepper" in made[source][0] and source >= name
            ):
                keys["delay"] = rng.choice([0.25, 0.5, "1/3"])
            wires[f"{name}.{input}"] = keys
    rig.head = {"name": "random", "stop_time": STOP, "seed": number}
    blocks = [name for name, (_, inputs, _) in made.items() if "bias" in inputs]
    rig.changes = [{"time": rng.randint(0, 12) / 5, "set": {f"{n}.b": 0.25}} for n in blocks[:1]]
    return rig.file(wires, **{name: table for name, (table, _, _) in made.items()})


def cut_anew(federation, rng):
    """Recorders and delays may then run apart from their simulators."""
    names = list(actors_of(plan_cut(federation).model))
    rng.shuffle(names)
    count, any_one = min(rng.randint(1, 3), len(names)), federation.federates["s0"]
    federates = {
        f"p{n}": replace(any_one, name=f"p{n}", actors=[*map(glob.escape, names[n::count])])
        for n in range(count)
    }
    return replace(federation, federates=federates)


@pytest.mark.parametrize(
    "numbers", [range(CASES), pytest.param(range(1000, 1060), marks=pytest.mark.long)]
)
async def test_every_cut_and_a_resume_give_the_bytes_of_one_kernel(rig, fmus, perform, numbers):  # noqa: F811
    seen = Counter()
    for number in numbers:
        rng, federation = (
            random.Random(number),
            read_federation_file(random_file(number, rig, fmus)),
        )
        expected = by_path((await perform(federation, centralized=True))[0])
        time = federation.resolution.nearest(
            rng.choice([rng.randint(0, 12) / 4, rng.uniform(0, 3)])
        )
        out, _ = await perform(saving(federation, time))
        assert by_path(out) == expected, f"federation {number}"
        other = cut_anew(federation, rng)
        assert by_path((await perform(other))[0]) == expected, f"federation {number}, cut anew"
        again, _ = await perform(resumed(other, out, centralized=False), rng.random() < 0.3)
        assert by_path(again) == expected, f"federation {number}, resumed"
        for data in expected.values():
            times, microsteps = zip(
                *(row.split(b",")[:2] for row in data.splitlines()), strict=True
            )
            assert len(set(times)) == len(times) and set(microsteps[1:]) <= {b"1"}, number
            seen["rows"] += len(times) - 1
        for actor in actors_of(plan_cut(federation).model).values():
            notes = " ".join(getattr(actor, "notes", ()))
            seen.update(word for word in ("algebraic", "before") if word in notes)
    assert seen["rows"] > 30 * len(numbers) and seen["algebraic"] and seen["before"]


def random_populations(rng, rig):
    """Tables of steppers with several steps, each fed by patterns, pairs and single outputs."""
    tables, wires = {}, {}
    for name in "abc":
        step = {"step": rng.choice([0.5, 0.5, 0.25, "1/3"])} if rng.random() < 0.85 else {}
        keys = {"count": 3, "processes": rng.randint(1, 2), "start": {"u": 0, "w": 0}}
        tables[name] = rig.stepper("Noisy") | keys | step | {"record": "y"}
        for input in "uw":
            source, which = rng.choice("abc"), rng.choice(["0", "{index}", "*"])
            keys = {"from": f"{source}{which}.y"} | rng.choice([{}, {}, {"factor": 0.5}])
            if source >= name or rng.random() < 0.2:
                keys["delay"] = rng.choice([0.25, 0.5])
            wires[f"{name}{'{index}' if which == '{index}' else '*'}.{input}"] = keys
    rig.head = {"name": "random", "stop_time": STOP, "seed": rng.randrange(100)}
    return rig.file(wires, **tables)


async def test_steppers_that_skip_firings_give_the_bytes_of_those_that_do_not(rig, perform):  # noqa: F811
    for number in range(CASES):
        rng = random.Random(number)
        federation = read_federation_file(random_populations(rng, rig))
        recorded = replace(federation, record=frozenset(federation.federates))
        expected = by_path((await perform(recorded, centralized=True))[0])
        assert sum(map(len, expected.values())) > 500
        assert by_path((await perform(federation, centralized=True))[0]) == expected, number
        out, _ = await perform(saving(federation, federation.resolution.nearest(rng.randint(0, 3))))
        assert by_path(out) == expected, number
        again, _ = await perform(resumed(federation, out, centralized=False), rng.random() < 0.5)
        assert by_path(again) == expected, number
