"""Algebraic loops among FMUs, and the solver alone."""

import math
import random

import pytest

from federate_sdk.adapters.exchange.components import components
from federate_sdk.adapters.exchange.solver import Solver, Unknown
from federate_sdk.errors import RunFailed
from federate_sdk.running import Recording
from tests.federate_sdk.adapters.exchange.fmus import COSINE, LIMITED, SQUARE

RING = {"a.u": "b.y", "b.u": "a.y"}


@pytest.mark.parametrize("direct", ["uw", None])
@pytest.mark.parametrize("gain", [0.5, 2, -2, -1, 1000])
def test_a_linear_loop_is_solved_at_every_time(rig, fmus, gain, direct):
    a, b = fmus.block(d=gain, e=1, direct=direct), fmus.block(d=1, direct=direct)
    results = rig.run(RING | {"a.w": "clock.y"}, a=a, b=b, clock=rig.stepper(rate=1, bias=1))
    expected = [(time + 1) / (1 - gain) for time in range(4)]
    assert results["a/y"] == Recording([0, 1, 2, 3], [1] * 4, pytest.approx(expected, abs=1e-12))
    assert results["b/y"].values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"shape": COSINE, "d": 1}, 0.7390851332151607),
        ({"shape": LIMITED, "d": -1000, "bias": 0.5}, 0.5 / 1001),
        ({"shape": SQUARE, "d": 1, "bias": -6}, -2),
    ],
)
def test_so_is_a_curved_one_and_one_fmu_that_feeds_itself(rig, fmus, keys, expected):
    results = rig.run({"a.u": "a.y"}, a=fmus.block(**keys))
    assert results["a/y"].values == pytest.approx([expected] * 4, abs=2e-9)


def test_so_is_a_loop_of_arrays_through_event_mode(rig, fmus):
    wires = {"a.two": {"from": "b.pair", "offset": 1}, "b.two": "a.pair"}
    results = rig.run(wires, a=fmus.ball(gain=2), b=fmus.ball(gain=1))
    assert results["a/pair"].values[-1] == pytest.approx([-5, -5])


def test_a_member_whose_time_it_is_not_leaves_the_loop_open(rig, fmus):
    rig.head["stop_time"] = 2
    a, b = fmus.block(d=2, e=1), fmus.block(d=1) | {"step": 2}
    results = rig.run(RING | {"a.w": "clock.y"}, a=a, b=b, clock=rig.stepper(rate=1, bias=1))
    assert results["a/y"].values == pytest.approx([-1, 0, -3])


def test_a_loop_with_no_solution_names_its_variables_and_residuals(rig, fmus):
    wires = RING | {"a.w": {"from": "clock.y", "delay": 1}}
    with pytest.raises(RunFailed) as failure:
        rig.run(wires, a=fmus.block(d=1, e=1), b=fmus.block(d=1), clock=rig.stepper(rate=1))
    text = str(failure.value)
    assert "failed at time 2" in text and "An algebraic loop does not converge" in text
    assert "a.u" in text and "b.u is " in text and "a.y gives " in text and "a residual of" in text


def test_the_tolerance_can_be_set(rig, fmus):
    rig.head["loop_tolerance"] = 0.01
    (value, *_) = rig.run({"a.u": "a.y"}, a=fmus.block(shape=COSINE, d=1))["a/y"].values
    assert 1e-10 < abs(value - 0.7390851332151607) < 0.01


def test_a_loop_that_only_seems_one_costs_one_more_get_and_is_exact(rig, fmus):
    rig.head["stop_time"] = 20
    runs = {}
    for direct in ("", None):
        keys = {"direct": direct, "c": 1, "x": 1}
        a, b = (fmus.block(b=b, **keys) | {"record": ["y", "gets"]} for b in (0.3, -0.7))
        runs[direct] = rig.run(RING, a=a, b=b)
    assert runs[None]["a/y"] == runs[""]["a/y"]
    gets = runs[None]["a/gets"].values
    assert gets[-1] - gets[-11] == 2 * 10


def test_feed_through_that_is_not_declared_is_exact_too(rig, fmus):
    runs = []
    for is_declared in (True, False):
        tables = {f"g{n}": fmus.block(d=1.1, direct="u" if is_declared else None) for n in range(5)}
        tables["g0"] = fmus.block(b=-0.1, c=1, x=1, direct="" if is_declared else None)
        runs.append(dict(rig.run({f"g{n}.u": f"g{(n - 1) % 5}.y" for n in range(5)}, **tables)))
    assert runs[0] == runs[1]


def test_an_fmu_that_refuses_a_get_after_a_set_is_told_the_key(rig, fmus):
    tables = {"clock": rig.stepper(rate=1, bias=1), "gain": fmus.block(d=2, strict=1)}
    with pytest.raises(RunFailed, match="set feed_through = false"):
        rig.run({"gain.u": "clock.y"}, **tables)
    tables["gain"]["feed_through"] = False
    assert rig.run({"gain.u": "clock.y"}, **tables)["gain/y"].values == [2, 2, 4, 6]


def solve(functions, nominals=None):
    """A ring, in which each unknown is a function of the one before. Gives it, and the rounds."""
    count = len(functions)
    nominals = nominals or [1] * count
    unknowns = [Unknown(str(n), (n - 1) % count, n, nominals[n]) for n in range(count)]

    def answer(x):
        return [function(x[n - 1]) for n, function in enumerate(functions)]

    rounds = Solver(unknowns, 1e-9, False).rounds(None, answer([0.0] * count))
    x = next(rounds)
    for number in range(500 + 50 * count):
        try:
            x = rounds.send(answer(x))
        except StopIteration:
            assert answer(x) == pytest.approx(x, rel=1e-8, abs=1e-8)
            return x, number
    return None


def test_the_rounds_for_a_linear_ring_do_not_grow_with_its_length():
    assert solve([lambda x: 1.01 * x + 1] * 300)[1] < 10


def test_a_switch_in_a_loop_follows_the_settled_numbers():
    functions = [lambda on: 5.0 if on else 3.0, lambda x: 2 * x, lambda x: x > 4]
    assert solve(functions, [1, 1, None])[0] == [5, 10, True]


def test_random_loops_of_falling_curves_all_converge():
    """Each has exactly one solution."""
    curves = [math.tanh, math.atan, lambda z: max(-1, min(1, z)), lambda z: z + z * z * z / 10]
    for seed in range(300):
        rng = random.Random(seed)

        def curve(sign, rng=rng):
            shape, gain, bias = rng.choice(curves), 10 ** rng.uniform(-1, 1.5), rng.uniform(-2, 2)
            return lambda x: sign * shape(gain * x) + bias

        assert solve([curve(-1), *(curve(1) for _ in range(rng.randint(0, 2)))])


def test_a_loop_with_no_solution_never_passes_for_solved_far_out():
    for seed in range(12):
        rng = random.Random(seed)
        gain, bias = 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-2, 4)
        straight = [lambda x, gain=gain: gain * x, lambda x, g=gain, b=bias: x / g + b]
        for functions in (straight, [lambda x, bias=bias: x * x + 1 + bias]):
            assert solve(functions) is None


def test_components_come_after_their_feeders_however_long_the_chain():
    feeders = {n: [n + 1] for n in range(5000)} | {5000: [4998], "alone": []}
    parts = list(components(feeders, feeders.get))
    assert parts == [[4998, 4999, 5000], *([n] for n in range(4997, -1, -1)), ["alone"]]
