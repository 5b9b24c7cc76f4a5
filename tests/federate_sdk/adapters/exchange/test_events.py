"""Events of FMI 3.0. The ball of ball.c falls from 1, and bounces at 1, 2, 2.5 and 2.75."""

import math

import pytest

import federate_sdk
from federate_sdk.actors import Recorder
from federate_sdk.adapters import Fmu
from federate_sdk.errors import RunFailed


@pytest.fixture
def rig(rig):
    rig.head |= {"step": 0.7, "stop_time": 2.8}
    return rig


@pytest.mark.parametrize("event_mode", [True, False])
def test_each_bounce_has_a_row_at_its_own_time(rig, fmus, event_mode):
    results = rig.run({}, ball=fmus.ball(event_mode=event_mode))
    assert results["ball/v"].times == [0, 0.7, 1, 1.4, 2, 2.1, 2.5, 2.75, 2.8]
    assert results["ball/v"].microsteps == [1] * 9
    speeds = dict(zip(results["ball/v"].times, results["ball/v"].values, strict=True))
    assert [speeds[time] for time in (1, 2, 2.5, 2.75)] == pytest.approx([1, 0.5, 0.25, 0.125])


def test_an_event_at_the_end_of_a_step_or_past_the_last_one_has_one_row(rig, fmus):
    rig.head |= {"step": 1, "stop_time": 2.6}
    speed = rig.run({}, ball=fmus.ball())["ball/v"]
    assert (speed.times, speed.values) == ([0, 1, 2, 2.5], pytest.approx([0, 1, 0.5, 0.25]))


@pytest.mark.parametrize(
    ("options", "keys"), [({}, {"events": False}), ({"varies": False}, {}), ({"early": False}, {})]
)
def test_without_early_return_it_shows_at_the_next_step(rig, fmus, options, keys):
    speed = rig.run({}, ball=fmus.ball(**options) | keys)["ball/v"]
    assert speed.times == [0, 0.7, 1.4, 2.1, 2.8]
    assert speed.values[2] == pytest.approx(0.2)


def test_a_receiver_gets_the_new_value_at_the_time_of_the_event(rig, fmus):
    rig.head["stop_time"] = 1.4
    results = rig.run({"sum.u": "ball.v"}, ball=fmus.ball(), sum=fmus.block(b=1))
    assert results["sum/x"].values == pytest.approx([0, 0, -1.4 * 0.3 + 1 * 0.4])


@pytest.mark.parametrize("early", [True, False])
def test_a_discrete_input_is_one_event_and_may_announce_a_time_event(rig, fmus, early):
    ball = fmus.ball(early=early, h=100, wait=0.25) | {"record": ["rings"]}
    wires = {"ball.button": {"from": "finger.y", "delay": 0.8}}
    rings = rig.run(wires, ball=ball, finger=rig.stepper(bias=1))["ball/rings"]
    assert (rings.times, rings.values) == ([0, 0.7, 1.05, 1.4, 2.1, 2.8], [0, 0, 1, 1, 1, 1])


def test_outputs_follow_inputs_through_event_mode(rig, fmus):
    results = rig.run({"ball.u": "clock.y"}, ball=fmus.ball(h=100), clock=rig.stepper(rate=-1))
    assert results["ball/echo"].values == [-time for time in results["clock/y"].times]


@pytest.mark.parametrize(("saves", "bounce"), [(True, 0.5 + (math.sqrt(13) - 1) / 8), (False, 1)])
def test_an_fmu_that_is_ahead_goes_back_for_an_input_if_it_can(rig, fmus, saves, bounce):
    """From 0.5 on it falls with 8 in place of 2, from the height 0.75 and the speed 1."""
    rig.head |= {"step": 2, "stop_time": 1}
    wires = {"ball.u": {"from": "wind.y", "delay": 0.5}}
    results = rig.run(wires, ball=fmus.ball(saves=saves), wind=rig.stepper(bias=-6))
    assert results["ball/h"].times == [0, pytest.approx(bounce)]


def test_a_change_at_one_of_its_times_comes_before_the_step_ahead(rig, fmus):
    rig.changes = [{"time": 0.7, "set": {"ball.gain": 3}}]
    ball = fmus.ball(h=100, two=[1, 1], saves=False)
    assert rig.run({}, ball=ball)["ball/pair"].values[1:3] == [[1, 1], [4, 4]]


def test_an_fmu_that_ends_at_an_event_has_its_last_row_there(rig, fmus, caplog):
    assert rig.run({}, ball=fmus.ball(end_at=1.5))["ball/h"].times == [0, 0.7, 1, 1.4, 2]
    assert "has ended its simulation in the step to 2," in caplog.text


def test_events_that_stop_time_end_the_run(rig, fmus):
    with pytest.raises(RunFailed, match="a Zeno run"):
        rig.run({}, ball=fmus.ball(zeno=1) | {"record": []})


@pytest.mark.parametrize("wires", [{}, None])
def test_clocks_are_refused(rig, fmus, wires):
    clock = (
        '<Clock name="tick" valueReference="50" causality="input" intervalVariability="triggered"/>'
    )
    assert "has the clocks 'tick'" in rig.findings(wires, ball=fmus.ball(more=clock))


@pytest.mark.parametrize(("events", "times"), [(False, [0, 1.5]), (True, [0, 1, 1.5])])
def test_in_a_model_it_is_an_option(fmus, events, times):
    def build(model):
        ball = model.add("ball", Fmu(fmus.ball()["fmu"], 1.5, events=events, isolate=False))
        model.connect(ball.outputs["h"], model.add("h", Recorder()).input)

    assert federate_sdk.run(build, stop_time=1.5)["h"].times == times
