import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

from benchmarks import devs_orders
from federate_sdk.devs import Segment
from federate_sdk.devs.gdevs import Gain, Integrator, Source, Sum, Threshold
from federate_sdk.errors import ModelError
from tests.federate_sdk.devs.test_models import events
from tests.support.commands import ROOT

numbers = st.integers(-40, 40).map(lambda n: n / 4)


@given(st.lists(numbers, min_size=1, max_size=6), numbers, numbers)
def test_a_segment_agrees_with_numpy(coefficients, shift, t):
    segment, polynomial = Segment(coefficients), Polynomial(coefficients)
    assert segment(t) == polynomial(t)
    assert segment.shift(shift)(t) == polynomial(shift + t)
    assert segment.integrate(shift)(t) == pytest.approx(polynomial.integ(k=shift)(t), abs=1e-9)


@given(st.sets(numbers, min_size=1, max_size=5), numbers)
def test_the_first_crossing_is_the_least_positive_root(roots, level):
    polynomial = Polynomial.fromroots([*roots])
    segment, slope = Segment((polynomial + level).coef), polynomial.deriv()
    for direction, signs in {"both": (-1, 1), "rising": (1,), "falling": (-1,)}.items():
        wanted = [root for root in roots if root > 0 and math.copysign(1, slope(root)) in signs]
        expected = min(wanted, default=math.inf)
        assert segment.first_crossing(level, direction) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("coefficients", "expected"),
    [([1, -2, 1], math.inf), ([-1, 3, -3, 1], 1), ([0, 0], math.inf), ([-1, 1, 1e-300], 1)],
    ids=["a touch", "a saddle", "flat", "nearly of a lower order"],
)
def test_crossings_of_degenerate_segments(coefficients, expected):
    assert Segment(coefficients).first_crossing(0) == pytest.approx(expected, abs=1e-5)


def through(block, pieces, stop=10):
    def build(model):
        model.connect(model.add("source", Source(pieces)).output, model.add("block", block).input)
        return block.output

    return [(time, value) for time, _, value in events(build, stop)]


def test_a_gain_scales_every_coefficient():
    assert through(Gain(2), [(0, [1, 2]), (3, 4)]) == [(0, [2, 4]), (3, [8])]


def test_a_sum_brings_the_other_inputs_up_to_date():
    def build(model):
        total = model.add("sum", Sum([1, -1]))
        model.connect(model.add("a", Source([(0, [0, 0, 1])])).output, total.inputs[0])
        model.connect(model.add("b", Source([(0, 1), (2, [0, 1])])).output, total.inputs[1])
        return total.output

    assert events(build) == [(0, 2, [-1, 0, 1]), (2, 2, [4, 3, 1])]


def test_an_integrator_sends_when_its_error_reaches_the_tolerance():
    # The integral of 2t is t^2, and a tangent is 1 away from it after 1 s.
    expected = [(0, [0, 0]), (1, [1, 2]), (2, [4, 4]), (3, [9, 6])]
    assert through(Integrator(1, tolerance=1), [(0, [0, 2])], stop=3) == expected


def test_an_integrator_of_the_signals_own_order_falls_silent():
    assert through(Integrator(2, 1), [(0, [0, 2])], stop=100) == [(0, [0, 0, 0]), (1, [1, 2, 1])]


def test_an_integrator_keeps_its_min_lifetime_and_is_not_starved_by_inputs():
    pieces = [(n / 10, 100) for n in range(30)]
    sent = through(Integrator(0, 1e-3, min_lifetime=1), pieces, stop=3)
    assert sent == [(n, [pytest.approx(100 * n)]) for n in range(4)]


def test_a_threshold_finds_crossings_within_a_segment_and_at_jumps():
    pieces = [(0, [0, 4, -1]), (5, 10), (6, 2), (7, 0)]
    assert through(Threshold(3), pieces) == [(0, 0), (1, 1), (3, 0), (5, 1), (6, 0)]
    assert through(Threshold(3, release=1.75), pieces)[2:] == [(3.5, 0), (5, 1), (7, 0)]


def test_a_new_segment_at_a_rounded_crossing_makes_no_chatter():
    pieces = [(0, [0, 3]), (0.333333333, [0.999999999, 3])]
    assert through(Threshold(1), pieces) == [(0, 0), (0.333333333, 1)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Segment([]),
        lambda: Segment("12"),
        lambda: Segment([1, math.nan]),
        lambda: Source([1, 2]),
        lambda: Source([(1, 0), (1, 2)]),
        lambda: Integrator(-1, 1),
        lambda: Integrator(1, 0),
        lambda: Threshold(1, release=2),
        lambda: Sum([]),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(ModelError):
        make()


def test_a_higher_order_needs_fewer_events_for_one_error():
    counts = [devs_orders.events_for(order, 1e-3) for order in (0, 1, 2)]
    assert all(more > 2 * fewer for more, fewer in itertools.pairwise(counts))


def test_the_manual_has_the_table_of_the_script():
    assert "\n".join(devs_orders.table()) in (ROOT / "docs/building/devs.md").read_text()
