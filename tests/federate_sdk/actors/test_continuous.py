import math
import sys

import pytest

from federate_sdk import Input
from federate_sdk.actors import (
    ContinuousSystem,
    LevelCrossing,
    Sampler,
    StateReset,
    TriggeredSampler,
    ZeroOrderHold,
)
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from tests.support.models import through, values

ADAPTIVE = ["RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"]
both_kinds = pytest.mark.parametrize("solver", ["RK4", "RK45"])


def system(rates, state, step=0.1, *, solver="RK4", **ports):
    """A system with a hold `input`, whose derivative is `rates(time, state, input)`."""

    class System(ContinuousSystem):
        input = ZeroOrderHold(0.0)

        def derivative(self, time, state):
            return rates(time, state, self.input.value)

    made = System(state, step, solver=solver)
    for name, port in ports.items():
        setattr(made, name, port)
    return made


def first(state):
    return state[0]


def lag(time, state, input):
    return [input - state[0]]


def ramp(time, state, input):
    return [input]


def times(events):
    return [time for time, *_ in events]


@pytest.mark.parametrize("solver", ["RK4", *ADAPTIVE])
def test_every_solver_takes_an_input_at_its_exact_time(solver):
    plant = system(lag, [0], 0.05, solver=solver, output=Sampler(0.5, first))
    seen = values(through(plant, (0.3141, 1.0), until=2))
    assert seen == pytest.approx([max(1 - math.exp(0.3141 - k / 2), 0) for k in range(5)], abs=1e-6)
    assert {type(value) for value in seen} == {float}


@pytest.mark.parametrize(("solver", "order"), [("Euler", 1), ("RK4", 4)])
def test_the_order_of_the_fixed_step_solvers(solver, order):
    def error(step):
        plant = system(lag, [1], step, solver=solver, output=Sampler(1, first))
        return values(through(plant, until=1))[-1] - math.exp(-1)

    assert math.log2(error(0.05) / error(0.025)) == pytest.approx(order, abs=0.1)


def stiff(solver, calls):
    def rates(time, state, _):
        calls.append(time)
        return [-1e6 * (state[0] - math.cos(time)) - math.sin(time)]

    return system(rates, [0], solver=solver, output=Sampler(1, first, offset=1))


@pytest.mark.parametrize("solver", ["Radau", "BDF", "LSODA"])
def test_a_stiff_system_takes_few_steps(solver):
    seen = values(through(stiff(solver, calls := []), until=5))
    assert seen == pytest.approx([math.cos(time) for time in range(1, 6)], abs=1e-5)
    assert len(calls) < 5000  # An explicit method needs millions.


def test_a_solver_that_diverges_says_what_to_try():
    with pytest.raises(ActorError) as caught:
        through(stiff("RK4", []))
    assert "Radau" in str(caught.value.__cause__)


def test_a_solution_that_escapes_to_infinity_is_reported_with_its_time():
    plant = system(lambda t, x, u: [x[0] ** 2], [1], solver="RK45", output=Sampler(2, first))
    with pytest.raises(ActorError) as caught:
        through(plant)
    assert caught.value.__cause__.args[0].startswith(
        ("The solver cannot get past time 1", "The solver cannot get past time 0.9999")
    )


def test_sampling_does_not_change_an_adaptive_solution():
    def last(period):
        return through(system(lag, [1], solver="RK45", output=Sampler(period, first)), until=2)[-1]

    assert last(2) == last(0.001)


def test_an_adaptive_solver_goes_on_for_any_number_of_steps():
    plant = system(lag, [1], 1e-4, solver="LSODA", output=Sampler(1.5, first))
    assert values(through(plant, until=1.5)) == pytest.approx([1, math.exp(-1.5)], abs=1e-6)


def test_a_triggered_sampler_reads_at_the_triggers_time_and_microstep():
    class Clock(ContinuousSystem):
        input = Input()
        output = TriggeredSampler(input, lambda state: tuple(state))

        def derivative(self, time, state):
            return [2]

    seen = through(Clock([0], step=1), (0.25, None), (0.25, None), (3, None))
    assert seen[:2] == [(0.25, 1, [0.5]), (0.25, 2, [0.5])]
    assert seen[2] == (3, 1, [pytest.approx(6)])


@both_kinds
def test_an_input_resets_the_state_after_the_sample_of_its_time(solver):
    add = StateReset(lambda state, value: [state[0] + value])
    plant = system(ramp, [1], solver=solver, input=add, output=Sampler(1, first))
    add.value = 0
    assert values(through(plant, (1, 10), until=2)) == [1, 1, 11]


@both_kinds
@pytest.mark.parametrize(
    ("direction", "sixths"), [("rising", [1, 13]), ("falling", [5, 17]), ("both", [1, 5, 13, 17])]
)
def test_crossings_of_a_sine(solver, direction, sixths):
    crossing = LevelCrossing(first, 0.5, direction=direction)
    sine = system(lambda t, x, u: [math.cos(t)], [0], 0.05, solver=solver, output=crossing)
    seen = through(sine)
    assert times(seen) == pytest.approx([k * math.pi / 6 for k in sixths], abs=1e-7)
    assert {event[1:] for event in seen} == {(1, 0.5)}


@both_kinds
@pytest.mark.parametrize(("rate", "expected"), [(-1, []), (0.5, [1.1]), (4, [0.925])])
def test_an_input_just_before_a_foreseen_crossing_moves_or_averts_it(solver, rate, expected):
    tank = system(ramp, [0], 10, solver=solver, output=LevelCrossing(first, 1))
    assert times(through(tank, (0, 1), (0.9, rate))) == pytest.approx(expected, abs=2e-9)


def test_starting_on_the_level_is_no_crossing_and_landing_on_it_is_one():
    tank = system(ramp, [0], 0.25, output=LevelCrossing(first))
    assert times(through(tank, (0, 3), (1, -3))) == pytest.approx([2], abs=2e-9)


def test_a_signal_that_an_input_moves_across_the_level_crosses_then():
    tank = system(lambda t, x, u: [0], [1])
    tank.output = LevelCrossing(lambda state: state[0] - tank.input.value)
    assert through(tank, (1, 2)) == [(1, 3, 0)]


def ball(restitution, floor, solver):
    def bounce(state):
        return [floor(state), -restitution * state[1]]

    impact = LevelCrossing(first, direction="falling", reset=bounce)
    return system(lambda t, x, u: [x[1], -2], [1, 0], 0.3, solver=solver, output=impact)


@both_kinds
@pytest.mark.parametrize(
    ("restitution", "floor"),
    [(0, lambda _: 0), (0.5, lambda _: 0), (0.9, lambda _: 0), (0.5, first)],
)
def test_a_ball_that_never_rests_is_stopped_at_its_zeno_time(solver, restitution, floor):
    actor = ball(restitution, floor, solver)
    with pytest.raises(ActorError, match="'actor'") as caught:
        through(actor, until=30)
    assert "actor.output pile up (a Zeno run)" in str(caught.value.__cause__)
    assert actor.time == pytest.approx((1 + restitution) / (1 - restitution), abs=1e-4)


def test_without_scipy_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.integrate", None)
    with pytest.raises(ModelError, match=r"'Radau' needs SciPy: pip install 'tickgate\[ode\]'"):
        system(lag, [0], solver="Radau")


def test_mistakes_in_a_system_are_named():
    def run(rates=lag, output=None, **options):
        through(system(rates, [1], output=output or Sampler(1, first), **options))

    for remedy, mistake in (
        ("Did you mean 'Radau'", lambda: run(solver="radau")),
        ("Did you mean 'falling'", lambda: LevelCrossing(first, direction="fall")),
        ("list of 1 rate,", lambda: run(lambda *_: [1, 2])),
        ("list of 1 rate,", lambda: run(lambda *_: 1.0, solver="BDF")),
        ("whole state", lambda: run(output=LevelCrossing(first, 0.5, reset=lambda _: [1, 2]))),
        ("from the reset", lambda: run(output=LevelCrossing(first, 0.5, reset=lambda _: None))),
        ("same system", lambda: run(output=TriggeredSampler(Input(), first))),
    ):
        with pytest.raises((ModelError, ActorError)) as caught:
            mistake()
        assert remedy in f"{caught.value} {caught.value.__cause__}"
