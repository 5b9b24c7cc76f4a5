"""Solvers, playbacks, steppers and FMUs, and the actors that are fired again on logged inputs."""

import itertools
import threading

import pytest

from federate_sdk import Input, Model, Output, Process, state
from federate_sdk.actors import CsvPlayback, DiscreteClock, Recorder, Sampler, Sequence
from federate_sdk.adapters import Fmu, Stepper
from federate_sdk.errors import ModelError
from tests.federate_sdk.adapters.probe import Probe
from tests.federate_sdk.cut.random_models import SERIES, SOLVERS, Batcher, Oscillator, Tank
from tests.federate_sdk.state.runs import Run, clocked, resumed


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_goes_on_from_the_midst_of_a_step_with_no_log(solver, tmp_path):
    def build(model):
        system = model.add("it", Oscillator(solver))
        model.connect(system.output, model.add("seen", Recorder()).input)
        model.connect(system.crossed, model.add("crossings", Recorder()).input)

    assert state.logged(resumed(build, tmp_path).actors.values()) == []


def test_a_playback_keeps_only_its_place_and_notices_another_file(tmp_path):
    (tmp_path / "series.csv").write_text(SERIES)
    build = clocked(lambda: CsvPlayback("series.csv"))
    assert resumed(build, tmp_path).values() == ["6.0"]
    checkpoint = Run(build, tmp_path, 1, save_at=1).checkpoint
    (tmp_path / "series.csv").write_text(SERIES.replace("0,1\n", ""))
    with pytest.raises(ModelError, match=r"series\.csv has changed"):
        Run(build, tmp_path, 9, start=checkpoint)


class Locked(Tank):
    def __init__(self, random):
        super().__init__(random)
        self.lock = threading.Lock()


class Stating(Locked):
    def save_state(self):
        return self.level

    def restore_state(self, state):
        self.level = state


class Closing(Tank):
    def close(self): ...


@pytest.mark.parametrize(
    ("kind", "is_logged"), [(Tank, False), (Stating, False), (Locked, True), (Closing, True)]
)
def test_a_stepper_is_logged_only_if_it_cannot_state_its_state(kind, is_logged, tmp_path):
    build = clocked(lambda: Stepper(kind, 0.75, inputs="u", outputs="y"))
    resumed(build, tmp_path, [(1, "it", "leak", 0.9)])
    assert state.logged(Run(build, tmp_path, 1, save_at=1).actors.values()) == ["it"] * is_logged


def test_who_is_logged_is_known_before_the_run():
    model = Model()
    actors = [Batcher(), Sequence(x for x in "a"), Sequence("a")]
    actors = [model.add(name, actor) for name, actor in zip("abc", actors, strict=True)]
    assert (state.logged(actors), state.problems(actors)) == (["a", "b"], [])


def test_a_process_that_does_not_repeat_itself_is_refused(tmp_path):
    runs = itertools.count(1)

    class Fickle(Process):
        input, output = Input(), Output()

        async def run(self):
            await self.sleep(5 * next(runs))

    checkpoint = Run(clocked(Fickle), tmp_path, 1, save_at=1).checkpoint
    with pytest.raises(ModelError, match="did not do what it had done"):
        Run(clocked(Fickle), tmp_path, 9, start=checkpoint)


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_gives_its_state_if_it_can_and_is_logged_if_not(version, tmp_path):
    probe, word = Probe(version, tmp_path), "state" if version == 2 else "State"
    offers = f'canGetAndSetFMU{word}="true" canSerializeFMU{word}="true" canHandle'

    def build(model):
        fmu = model.add("it", Fmu("probe.fmu", 1, inputs="u", outputs="x"))
        model.connect(model.add("clock", DiscreteClock(0.75)).output, fmu.inputs["u"])
        model.connect(fmu.outputs["x"], model.add("seen", Recorder()).input)

    for edit, logged in [(("canHandle", offers), []), (("", ""), ["it.fmu"])]:
        probe.pack(tmp_path, edit=edit)
        run = resumed(build, tmp_path, [(2.5, "it.fmu", "law.gain", 3)])
        assert run.values()[-1] == str(2.5 + 3 * 6.5)
        build(model := Model(folder=tmp_path))
        assert state.logged(model._actors.values()) == logged
    with pytest.raises(ModelError, match="does not declare it tunable"):
        state.check_change(run.actors["it.fmu"], "trouble", 1)


def test_a_sampler_that_ends_at_the_stop_time_follows_a_later_one(tmp_path, caplog):
    def build(model):
        system = Oscillator("RK4")
        system.output = Sampler(0.5, lambda state: state[0], until=model.stop_time)
        model.connect(model.add("it", system).output, model.add("seen", Recorder()).input)

    resumed(build, tmp_path)
    assert not caplog.messages
