import json
import math

import pytest

from federate_sdk.actors import (
    AddSubtract,
    ContinuousSystem,
    DiscreteClock,
    Merge,
    MicrostepDelay,
    MostRecent,
    Ramp,
    Recorder,
    Sampler,
    Scale,
    TimeDelay,
    ZeroOrderHold,
)
from federate_sdk.results.placement import place_recorders
from tests.support.commands import rows
from tests.support.models import Bench, through


def test_a_clock_drives_a_ramp_through_the_stop_time():
    model = Bench()
    ramp = model.add("ramp", Ramp(init=10, step=-2))
    model.connect(model.add("clock", DiscreteClock(2, offset=1)).output, ramp.trigger)
    seen = model.probe(ramp.output)
    model.run(5)
    assert seen == [(1, 1, 10), (3, 1, 8), (5, 1, 6)]


def test_scale_keeps_time_and_microstep():
    assert through(Scale(3), (1, 2), (1, 4)) == [(1, 1, 6), (1, 2, 12)]


def test_time_delay_keeps_the_order_received():
    seen = through(TimeDelay(2), (1, "a"), (1, "b"), (2, "c"))
    assert seen == [(3, 1, "a"), (3, 2, "b"), (4, 1, "c")]


@pytest.mark.parametrize("make", [MicrostepDelay, lambda: TimeDelay(0)])
def test_a_microstep_delay(make):
    assert through(make(), (1, "a"), (1, "b")) == [(1, 2, "a"), (1, 3, "b")]


def test_feedback_through_a_delay_joins_the_next_event():
    model = Bench()
    total, delay = model.add("sum", AddSubtract()), model.add("delay", TimeDelay(1))
    model.connect(model.add("clock", DiscreteClock(1)).output, total.plus)
    model.connect(total.output, delay.input)
    model.connect(delay.output, total.plus)
    seen = model.probe(total.output)
    model.run(2)
    assert seen == [(0, 1, 1), (1, 1, 2), (2, 1, 3)]


def test_merge_spreads_simultaneous_events_in_the_order_connected():
    model = Bench()
    merge = model.add("merge", Merge())
    model.feed(merge.input, (1, "first"), (1, "later"), (2, "alone"))
    model.feed(merge.input, (1, "second"))
    seen = model.probe(merge.output)
    model.run(5)
    assert seen == [(1, 1, "first"), (1, 2, "second"), (1, 3, "later"), (2, 1, "alone")]


def test_add_subtract_sums_what_is_present_at_each_microstep():
    model = Bench()
    total = model.add("sum", AddSubtract())
    model.feed(total.plus, (1, 10), (1, 20))
    model.feed(total.plus, (1, 1))
    model.feed(total.minus, (1, 4), (2, 7))
    seen = model.probe(total.output)
    model.run(5)
    assert seen == [(1, 1, 7), (1, 2, 20), (2, 1, -7)]


def test_most_recent():
    model = Bench()
    latest = model.add("latest", MostRecent())
    model.feed(latest.trigger, (1, 0), (3, 0), (4, 0), (5, 0))
    model.feed(latest.input, (2, None), (4, "together"))
    seen = model.probe(latest.output)
    model.run(5)
    assert seen == [(3, 1, None), (4, 1, "together"), (5, 1, "together")]


class Lag(ContinuousSystem):
    input = ZeroOrderHold(0.0)
    output = Sampler(0.5, lambda state: state[0], until=2)

    def derivative(self, time, state):
        return [self.input.value - state[0]]


def test_a_hold_acts_from_its_own_time_between_samples():
    seen = through(Lag([0], step=0.01), (0.3141, 1.0))
    assert [(time, microstep) for time, microstep, _ in seen] == [(k / 2, 1) for k in range(5)]
    expected = [max(1 - math.exp(0.3141 - k / 2), 0) for k in range(5)]
    assert [value for *_, value in seen] == pytest.approx(expected, abs=1e-9)


def test_a_sample_may_feed_the_hold_at_the_same_instant():
    model = Bench()
    lag, gain = model.add("lag", Lag([1], step=0.01)), model.add("gain", Scale(-1))
    model.connect(lag.output, gain.input)
    model.connect(gain.output, lag.input)
    seen = model.probe(lag.output)
    model.run(2)
    ratio = 2 * math.exp(-0.5) - 1
    assert [value for *_, value in seen] == pytest.approx([ratio**k for k in range(5)], abs=1e-9)


def test_recorded_values_read_back_equal_and_text_stays_text(tmp_path):
    values = [0.1 + 0.2, -1e-300, 2**70, True, None, "idle", "two words", [1, "a"], {"k": 1.5}]
    values += ["=1+1", "-2", "12", "true", "", 'a,"b"\n', "\x1b[2J", "@x", "né"]
    model = Bench("federate")
    model.feed(model.add("seen", Recorder()).input, *((1.5, value) for value in values))
    place_recorders(model, tmp_path)
    model.run(2)

    def read(cell):
        try:
            return json.loads(cell)
        except ValueError:
            return cell

    written = rows(tmp_path / "federate/seen.csv")
    assert [(t, int(m), read(v)) for t, m, v in written] == [
        ("1.5", n, value) for n, value in enumerate(values, 1)
    ]
    texts = [
        cell for (*_, cell), value in zip(written, values, strict=True) if isinstance(value, str)
    ]
    assert all(cell[0] not in "=+-@" and cell.isprintable() for cell in texts)
