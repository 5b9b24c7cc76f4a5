"""`Converge`, `items()`, and a recorder of settled values."""

import math

import numpy
import pytest

import federate_sdk
from federate_sdk import Actor, Function, Input, Output, Simulation
from federate_sdk.actors import Converge, DiscreteClock, MicrostepDelay, Recorder, SingleEvent
from federate_sdk.checks.file_check import FileCheck
from federate_sdk.errors import RunFailed


def loop_of(function, *arguments, **options):
    def build(model):
        it, law = (
            model.add("it", Converge(*arguments, **options)),
            model.add("f", Function(function)),
        )
        model.connect(model.add("clock", DiscreteClock(1)).output, it.start)
        model.connect(it.guess, law.x)
        model.connect(law.output, it.result)
        model.connect(it.guess, model.add("guesses", Recorder()).input)
        model.connect(it.guess, model.add("last", Recorder(settled=True)).input)
        model.connect(it.settled, model.add("settled", Recorder()).input)

    return build


def solve(*arguments, stop_time=0, **options):
    return federate_sdk.run(loop_of(*arguments, **options), stop_time=stop_time)


def test_a_later_time_starts_from_the_settled_value():
    results = solve(lambda x: math.cos(x), 1.0, 1e-12, stop_time=1)
    first, second = results["settled"].values
    assert first == pytest.approx(0.7390851332151607, abs=1e-12) == second
    guesses, last = results["guesses"], results["last"]
    assert guesses.values[0] == 1 and guesses.values[-1] == first and guesses.times.count(1) == 1
    assert (last.times, last.microsteps, last.values) == ([0, 1], [1, 1], guesses.values[-2:])


def test_damping_and_acceleration_each_settle_a_loop_that_would_swing_ever_wider():
    def steep(x):
        return 8 - 3 * x

    assert solve(steep, 0, 1e-9)["guesses"].values == [0, 8, 2]
    assert solve(steep, 0, 0, damping=0.25, accelerate=False)["guesses"].values == [0, 2]
    with pytest.raises(RunFailed, match="not converged in 50 iterations"):
        solve(steep, 0, 1e-9, accelerate=False)


def test_it_keeps_the_form_of_arrays_dicts_and_complex_numbers():
    def law(x):
        assert x["v"].shape == (1, 2)
        return {"v": numpy.array([3.0, 6.0]) - 2 * x["v"], "z": [3j - 2 * x["z"][0]], "on": True}

    (value,) = solve(law, {"v": numpy.zeros((1, 2), int), "z": [0]}, 1e-9)["settled"].values
    assert numpy.allclose(value["v"], [[1, 2]]) and value["on"] is True
    assert value["z"] == [pytest.approx(1j)]


def test_a_failure_names_the_largest_residuals_unless_it_is_told_to_warn(caplog):
    def law(x):
        return {name: value + int(name[1:]) for name, value in x.items()}

    arguments = law, {f"b{n}": 0 for n in range(8)}, 0.5, 3
    with pytest.raises(RunFailed, match=r"(?s)3 iterations.*\['b7'\] is 14.*of 7.*'b3'.*2 more"):
        solve(*arguments)
    assert [each["b1"] for each in solve(*arguments, warn=True, stop_time=1)["settled"].values] == [
        3,
        6,
    ]
    assert caplog.text.count("'b7'") == 1 and "not converged 2 times" in caplog.text


@pytest.mark.parametrize(
    ("law", "message"), [(lambda x: math.nan, "in 1 iteration,"), (lambda x: None, "no result")]
)
def test_a_loop_that_gives_no_number_fails(law, message):
    with pytest.raises(RunFailed, match=message):
        solve(law, 0, 1, stop_time=1)


def test_a_settled_row_is_replaced_by_a_send_at_its_time_also_after_a_restore(tmp_path):
    def build(model):
        model.add("seen", Recorder(settled=True))

    with Simulation(build, inputs="seen.input", out=tmp_path) as sim:
        for time, value in (0, 1), (1, 2), (1, 3), (2, 4):
            sim.advance(time)
            sim.send("seen.input", value)
            sim.advance(time)
            sim.restore(sim.save())
    assert (tmp_path / "model/seen.csv").read_text().split()[1:] == ["0,1,1", "1,1,3", "2,1,4"]


def test_items_names_the_senders_in_the_order_of_their_wires():
    class Names(Actor):
        input, output = Input(many=True), Output()

        def fire(self):
            self.output.send(self.input.items())

    def build(model):
        names = model.add("names", Names())
        for name, time in ("b", 0), ("late", 1), ("a", 0):
            model.connect(model.add(name, SingleEvent(time, name.upper())).output, names.input)
        model.connect(names.output, model.add("seen", Recorder()).input)

    seen = federate_sdk.run(build, stop_time=1)["seen"].values
    assert seen == [[["b", "B"], ["a", "A"]], [["late", "LATE"]]]


class Latest(Actor):
    """Answers a guess with the last load, and a load with nothing."""

    guess, load, result = Input(), Input(), Output()
    latest = 0

    def fire(self):
        if self.load.present:
            self.latest = self.load.get()
        if self.guess.present:
            self.result.send(self.latest)


def late_load(model, starts_last):
    clock, late = model.add("clock", DiscreteClock(1)), model.add("late", MicrostepDelay())
    it, law = model.add("it", Converge(0, 1e-9)), model.add("law", Latest())
    model.connect(clock.output, late.input)
    model.connect(late.output, law.load)
    model.connect((late if starts_last else clock).output, it.start)
    model.connect(it.guess, law.guess)
    model.connect(law.result, it.result)
    model.connect(it.settled, model.add("settled", Recorder()).input)


@pytest.mark.parametrize("starts_last", [False, True])
def test_settling_on_an_old_input_is_warned_of(starts_last, caplog, tmp_path):
    results = federate_sdk.run(late_load, stop_time=0, params={"starts_last": starts_last})
    assert results["settled"].values == [int(starts_last)]
    warning = "'it' may settle before law.load gets its value from late.output"
    assert (warning in caplog.text) != starts_last
    (file := tmp_path / "f.toml").write_text(
        f'[federation]\nname="f"\nstop_time=0\nmodel="{__name__}:late_load"\n'
        f"params.starts_last={str(starts_last).lower()}\n"
        '[federates.a]\nactors=["it"]\n[federates.b]\nactors=["*"]\n'
    )
    (check := FileCheck()).check(file)
    assert [each.kind for each in check.findings] == ["iteration"] * (not starts_last)
