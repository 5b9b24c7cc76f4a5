import csv
import itertools
import json
import runpy
import sys

import pytest

from tests.support.commands import run


def rows(path):
    with path.open(newline="") as file:
        return [(float(row["time"]), json.loads(row["value"])) for row in csv.DictReader(file)]


def files(out, pattern="*/*.csv"):
    return {path.relative_to(out): path.read_bytes() for path in out.glob(pattern)}


def velocity(values):
    return complex(values["vx"], values["vy"])


def collisions(out):
    """Each collision's two sides, which two federates have worked out apart."""
    sides = {
        (time, path.parent.name, side["with"]): side
        for path in out.glob("ball*/collisions.csv")
        for time, side in rows(path)
    }
    assert all((time, other, own) in sides for time, own, other in sides)
    return [(side, sides[t, b, a]) for (t, a, b), side in sides.items() if a < b]


def assert_elastic(pairs):
    for pair in pairs:
        before, after = ([velocity(side[when]) for side in pair] for when in ("before", "after"))
        assert before[0] != after[0]
        assert sum(after) == pytest.approx(sum(before), abs=1e-12)
        energies = [sum(abs(each) ** 2 for each in both) for both in (before, after)]
        assert energies[1] == pytest.approx(energies[0], abs=1e-12)


@pytest.mark.long
def test_collisions_are_elastic_and_two_runs_give_the_same_bytes(example):
    file = example("billiards")
    first, second, whole = (file.parent / name for name in ("first", "second", "whole"))
    command = ("federate", "run", file, "--set=federation.stop_time=1.6", "--out")
    run(*command, first)
    run(*command, second, "--set=federation.rtia=inline", "--set=federation.coupling=declared")
    assert files(first) == files(second)
    pairs = collisions(first)
    assert len(pairs) >= 10
    assert_elastic(pairs)
    run(*command, whole, "--centralized")
    assert files(whole, "ball*/*.csv") == files(first, "ball*/*.csv")

    frames = rows(first / "table" / "frames.csv")
    assert [time for time, _ in frames] == [n / 25 for n in range(1, 41)]
    (time, pocketed), *_ = rows(first / "table" / "pocketed.csv")
    assert len(frames[0][1]) == 11
    assert all(pocketed.keys().isdisjoint(balls) for then, balls in frames if then > time + 0.04)

    pillow = pytest.importorskip("PIL.Image")
    run(sys.executable, file.parent / "animate.py", first, picture := file.parent / "b.gif")
    with pillow.open(picture) as image:
        assert image.n_frames == len(frames)


@pytest.mark.parametrize("count", [7, pytest.param(45, marks=pytest.mark.long)])
def test_regions_miss_no_collision_whatever_the_number_of_balls(example, count):
    file, steps = example("billiards"), 100 if count < 37 else 300
    settings = (f"--set=federates.ball.count={count}", f"--set=federation.stop_time={steps / 100}")
    run("federate", "run", file, "--out", out := file.parent / "out", *settings)
    assert_elastic(collisions(out))

    # One loop, in which every ball sees every other.
    physics, balls, expected = runpy.run_path(file.parent / "physics.py"), {}, set()
    for step in range(steps + 1):
        hits = {name: physics["collision"](name, balls) for name in balls}
        expected |= {(step / 100, name, other) for name, other in hits.items() if other}
        rolled = {
            name: physics["roll"](physics["rebound"](own, balls[hits[name]]) if hits[name] else own)
            for name, own in balls.items()
        }
        balls = {name: each for name, each in rolled.items() if not physics["is_pocketed"](each)}
        for index, (time, state) in enumerate(map(physics["start"], range(count))):
            if time == step / 100:
                balls[f"ball{index}"] = state
    found = itertools.chain.from_iterable(
        ((time, path.parent.name, side["with"]) for time, side in rows(path))
        for path in out.glob("ball*/collisions.csv")
    )
    assert set(found) == expected != set()
