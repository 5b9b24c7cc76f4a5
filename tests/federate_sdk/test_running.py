"""`federate_sdk.run`, and replicas."""

import shutil
import signal
import sys

import pytest

from federate_sdk import Function, errors, run
from federate_sdk.actors import DiscreteClock, PoissonClock, Recorder
from tests.support.commands import alive, descendants, finish, started, wait_for


def ticking(model, make, rate=None):
    clock = model.add("clock", PoissonClock(rate) if rate else DiscreteClock(1))
    value = model.add("value", Function(lambda input: make()))
    model.connect(clock.output, value.input)
    model.connect(value.output, model.add("out", Recorder()).input)


def test_a_model_function_gives_its_recordings():
    results = run(ticking, stop_time=2, params={"make": lambda: {"x": [1.5, "=a"]}})
    assert list(results) == ["model/out"]
    assert results["out"] == type(results["out"])([0, 1, 2], [1, 1, 1], [{"x": [1.5, "=a"]}] * 3)


def test_the_seed_decides_the_random_streams():
    one, same, other = (
        run(ticking, stop_time=9, seed=seed, params={"make": int, "rate": 1})["out"].times
        for seed in (1, 1, 2)
    )
    assert one == same != other


async def test_a_sweep_over_a_file_works_under_a_running_loop(example, tmp_path):
    file = example("producer-consumer")
    for period, times in ((3, [3.1, 6.1, 9.1, 12.1]), (6, [3.1, 9.1])):
        results = run(
            file, settings={"federates.prod1.params.period": period}, out=tmp_path / "kept"
        )
        assert results["cons1/seen"].times == times
        assert results.requests["cons1"] == len(times) + 1
    assert (tmp_path / "kept/cons1/seen.csv").exists()


def test_an_edit_to_a_model_file_is_seen_by_the_next_run(example):
    file = example("producer-consumer")
    assert run(file, centralized=True)["seen"].values == [0, 1, 2, 3]
    models = file.parent / "models.py"
    models.write_text(models.read_text().replace("step=1", "step=2"))
    assert run(file, centralized=True)["seen"].values == [0, 2, 4, 6]


def test_each_run_gets_the_neighbouring_modules_of_its_own_folder_as_they_are_now(
    example, tmp_path
):
    template = example("producer-consumer").parent
    for folder, step in (("p", 2), ("q", 30), ("p", 400)):
        shutil.copytree(template, tmp_path / folder, dirs_exist_ok=True)
        (tmp_path / folder / "gains.py").write_text(f"STEP = {step}")
        models = (template / "models.py").read_text().replace("step=1", "step=STEP")
        (tmp_path / folder / "models.py").write_text(f"from gains import STEP\n{models}")
        assert run(tmp_path / folder, centralized=True)["seen"].values[1] == step


def test_bytes_and_complex_numbers_read_back():
    value = {"marking": b"\0\xff", "z": [1 - 2j]}
    assert run(ticking, stop_time=0, params={"make": lambda: value})["out"].values == [value]


def test_failures_are_exceptions(example):
    with pytest.raises(errors.ModelError, match="stop_time"):
        run(ticking)
    with pytest.raises(errors.RunFailed, match=r"(?s)'value' failed at time 0.*ZeroDivisionError"):
        run(ticking, stop_time=1, params={"make": lambda: 1 / 0})
    with pytest.raises(errors.ModelError, match="Did you mean 'period'"):
        run(example("producer-consumer"), settings={"federates.prod1.params.perod": 1})


def test_an_interrupt_ends_every_process_and_reaches_the_caller(example, tmp_path):
    script = f"""
import federate_sdk
file = {str(example("producer-consumer"))!r}
try:
    federate_sdk.run(file, settings={{"federates.*.stop_time": 1e9}})
except KeyboardInterrupt:
    print("interrupted")
"""
    with started(sys.executable, "-c", script, cwd=tmp_path) as caller:
        wait_for(lambda: len(descendants(caller)) == 4)
        processes = descendants(caller)
        caller.send_signal(signal.SIGINT)
        assert "interrupted" in finish(caller)
    assert not any(map(alive, processes))


def test_replicas_get_their_index_their_name_and_random_streams_of_their_own(tmp_path):
    (tmp_path / "m.py").write_text(
        """
from federate_sdk import Function
from federate_sdk.actors import PoissonClock, Recorder
def replica(model, index):
    who = model.add("who", Function(lambda input: [model.name, index]))
    model.connect(model.add("clock", PoissonClock(1)).output, who.input)
    model.connect(who.output, model.add("out", Recorder()).input)
"""
    )
    (file := tmp_path / "federation.toml").write_text(
        '[federation]\nname = "r"\nstop_time = 20\n'
        '[federates.car]\nmodel = "m.py:replica"\ncount = 2'
    )
    results = run(file)
    assert {name: each.values[0] for name, each in results.items()} == {
        "car0/out": ["car0", 0],
        "car1/out": ["car1", 1],
    }
    assert results["car0/out"].times != results["car1/out"].times
    assert results == run(file, centralized=True)
