import itertools
import statistics

import numpy as np
import pytest
from scipy import signal, stats

from federate_sdk import actors
from federate_sdk.actors import (
    Comparator,
    CurrentTime,
    DiscreteTransferFunction,
    Limiter,
    MultiplyDivide,
    Pid,
    PoissonClock,
    Queue,
    Ramp,
    Register,
    Scale,
    Select,
    Sequence,
    Server,
    SingleEvent,
    Switch,
    Timer,
)
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from tests.support.models import Bench, through, values


def drive(actor, output="output", until=10, **inputs):
    model = Bench()
    model.add("actor", actor)
    for name, events in inputs.items():
        model.feed(getattr(actor, name), *events)
    seen = model.probe(getattr(actor, output))
    model.run(until)
    return seen


def at(*times):
    return [(time, None) for time in times]


@pytest.mark.parametrize("name", actors.__all__)
def test_every_docstring_states_the_timing(name):
    assert "Timing" in getattr(actors, name).__doc__


def test_poisson_gaps_are_exponential():
    times = [0, *(time for time, *_ in drive(PoissonClock(4), until=1000))]
    gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert statistics.mean(gaps) == pytest.approx(0.25, rel=0.05)
    assert stats.kstest(gaps, "expon", args=(0, 0.25)).pvalue > 0.01


def test_single_event_sequence_and_current_time():
    assert drive(SingleEvent(2.5, "go")) == [(2.5, 1, "go")]
    assert drive(SingleEvent()) == [(0, 1, 1)]
    assert drive(Sequence("ab"), trigger=at(1, 2, 3)) == [(1, 1, "a"), (2, 1, "b")]
    assert values(drive(Sequence([1, 2], repeat=True), trigger=at(1, 2, 3))) == [1, 2, 1]
    assert drive(CurrentTime(), trigger=at(0.3, 0.3)) == [(0.3, 1, 0.3), (0.3, 2, 0.3)]


def test_numpy_parameters_and_tuples_leave_as_plain_values():
    two = np.float64(2)
    sent = [
        *drive(Sequence(np.arange(2)), trigger=at(1)),
        *drive(SingleEvent(two, {"at": (two, 1)})),
        *drive(Ramp(two, two), trigger=at(1, 2)),
        *through(Scale(two), (1, 3)),
        *through(Limiter(0, two), (1, 3)),
        *drive(Comparator(">", two), left=[(1, 3)]),
    ]
    assert repr(values(sent)) == "[0, {'at': [2.0, 1]}, 2.0, 4.0, 6.0, 2.0, True]"


def test_multiply_divide():
    seen = drive(MultiplyDivide(), multiply=[(1, 6), (2, 5)], divide=[(1, 3), (3, 4)])
    assert seen == [(1, 1, 2), (2, 1, 5), (3, 1, 0.25)]


def test_a_comparator_holds_both_sides():
    seen = drive(Comparator("<="), left=[(1, 5), (3, 7)], right=[(2, 5), (4, 9)])
    assert seen == [(2, 1, True), (3, 1, False), (4, 1, True)]
    assert values(drive(Comparator(">", 0), left=[(1, 1), (2, 0)])) == [True, False]


def test_switch_and_select_obey_a_simultaneous_control():
    model = Bench()
    switch, select = model.add("switch", Switch()), model.add("select", Select(initial=1))
    model.feed(switch.input, (1, "a"), (2, "b"), (3, "c"), (4, "d"))
    model.feed(switch.control, (2, True), (4, 0))
    model.feed(select.control, (3, 0))
    for output, input in zip(switch.outputs, select.inputs, strict=True):
        model.connect(output, input)
    low, high, chosen = map(model.probe, (*switch.outputs, select.output))
    model.run(5)
    assert (values(low), values(high)) == (["a", "d"], ["b", "c"])
    assert chosen == [(2, 1, "b"), (4, 1, "d")]


def test_a_control_out_of_range_stops_the_run():
    with pytest.raises(ActorError) as caught:
        drive(Select(), control=[(1, -1)])
    assert "from 0 to 1" in str(caught.value.__cause__)


def test_a_register_gives_the_old_value_to_a_simultaneous_trigger():
    seen = drive(Register("old"), input=[(1, "new")], trigger=at(1, 1))
    assert seen == [(1, 1, "old"), (1, 2, "new")]


def test_a_timer_restarts_cancels_and_expires_before_a_cancel_of_that_time():
    starts = [(0, "restarted"), (1, "a"), (4, "cancelled"), (6, "b"), (8, "c")]
    seen = drive(Timer(2), start=starts, cancel=at(3, 5, 6))
    assert seen == [(3, 1, "a"), (8, 1, "b"), (10, 1, "c")]


def test_a_queue_remembers_triggers_and_drops_what_does_not_fit():
    inputs = {"input": list(enumerate("abcde", 1)), "trigger": at(0, 5, 6, 7, 8)}
    assert drive(Queue(2), **inputs) == [(1, 1, "a"), (5, 1, "b"), (6, 1, "c"), (7, 1, "e")]
    assert drive(Queue(2), "dropped", **inputs) == [(4, 1, "d")]
    assert drive(Queue(2), "length", **inputs) == [(2, 1, 1), (3, 1, 2), (6, 1, 1), (7, 1, 0)]


def test_servers_take_jobs_in_order_of_arrival():
    jobs = [(0, "a"), (0, "b"), (1, "c"), (7, "d")]
    assert through(Server(2), *jobs) == [(2, 1, "a"), (4, 1, "b"), (6, 1, "c"), (9, 1, "d")]
    assert through(Server(2, 2), *jobs) == [(2, 1, "a"), (2, 2, "b"), (4, 1, "c"), (9, 1, "d")]
    assert through(Server(0), (1, "a")) == [(1, 3, "a")]


def test_a_short_job_overtakes_a_long_one_at_another_server():
    durations = iter([5, 1, 1])
    seen = through(Server(lambda _: next(durations), servers=2), (0, "a"), (0, "b"), (0, "c"))
    assert seen == [(1, 1, "b"), (2, 1, "c"), (5, 1, "a")]


@pytest.mark.parametrize(("b", "a"), [([2], [4]), ([1, 2, 3], [2]), ([0, 1], [2, -1, 0.5, 0.1])])
def test_a_transfer_function_agrees_with_scipy(b, a):
    samples = [1, 0, -2, 3.5, 0, 0, 1, 4]
    seen = through(DiscreteTransferFunction(b, a), *enumerate(samples))
    assert values(seen) == pytest.approx(signal.lfilter(b, a, samples))


def test_a_pid_follows_a_ramp_exactly_at_uneven_times():
    seen = through(Pid(2, 3, 5), *((time, time) for time in (0, 1, 1, 1.5, 4)))
    assert values(seen) == pytest.approx([0, *(2 * t + 1.5 * t * t + 5 for t in (1, 1, 1.5, 4))])


def test_a_saturated_pid_does_not_wind_up():
    seen = through(Pid(1, 1, high=2), *((time, 1) for time in range(9)), (9, -1))
    assert values(seen) == [1, *[2] * 8, 0]


def test_limiter():
    assert values(through(Limiter(-1, 1), (1, -3), (2, 0.5), (3, 9))) == [-1, 0.5, 1]


def test_bad_parameters_are_refused_with_a_remedy():
    for remedy, mistake in (
        ("above zero", lambda: PoissonClock(0)),
        ("zero or more", lambda: SingleEvent(-1)),
        ("list of values", lambda: Sequence(3)),
        ("as a list", lambda: Sequence({"a", "b"})),
        ("Choose from '<'", lambda: Comparator("=>")),
        ("from 0 to 1", lambda: Switch(initial=2)),
        ("whole number", lambda: Queue(1.5)),
        ("1 or more", lambda: Server(1, servers=0)),
        ("lower first", lambda: Limiter(1, 0)),
        ("finite number", lambda: Pid("1")),
        ("future inputs", lambda: DiscreteTransferFunction([1], [0, 1])),
        ("list of one number", lambda: DiscreteTransferFunction(1, [1])),
    ):
        with pytest.raises(ModelError, match=remedy):
            mistake()
