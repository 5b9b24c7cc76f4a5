"""An FMU as an actor, in the kernel alone."""

import sys
import zipfile
from pathlib import Path

import fmpy
import numpy
import psutil
import pytest

from federate_sdk.adapters import Fmu
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError, Director
from federate_sdk.kernel.resolution import Resolution
from tests.federate_sdk.adapters.probe import DISCARD, END, ERROR, FATAL, SOURCE, WARN
from tests.support.models import Bench, values

pytestmark = pytest.mark.usefixtures("scratch")


def simulate(path, until=2, feeds=None, isolate=False, **arguments):
    """The events of each output. Most tests do without a process, which takes a while to start."""
    model = Bench(folder=path.parent)
    fmu = model.add("plant", Fmu(path.name, isolate=isolate, **arguments))
    for name, events in (feeds or {}).items():
        model.feed(fmu.inputs[name], *events)
    seen = {name: model.probe(port) for name, port in fmu.outputs.items()}
    director = Director([model], Resolution(1e-9))
    try:
        director.initialize()
        director.run_through(until * 10**9)
    finally:
        director.wrapup()
    return seen


def test_the_trajectory_is_that_of_fmpy_alone(probe, tmp_path):
    path, start = probe.pack(tmp_path), {"x": 3, "law.gain": 1.5}
    events = [(0, 1.0), (0.5, -2.0), (0.625, 4.0), (1.75, 0.5)]
    # FMPy takes a jump as two rows with one time.
    rows = [events[0]]
    for time, value in [*events[1:], (3, 0)]:
        rows += [(time, rows[-1][1]), (time, value)]
    signal = numpy.array(rows, [("time", float), ("u", float)])
    alone = fmpy.simulate_fmu(
        path, False, 0, 2, output_interval=0.25, start_values=start, input=signal, output=["x"]
    )
    seen = simulate(path, step=0.25, start=start, feeds={"u": events})["x"]
    assert seen == [(time, 1, x) for time, x in alone.tolist() if time % 0.25 == 0]
    assert len(seen) == 9


def test_the_start_time_and_the_tolerance_are_the_fmus_own_unless_given(probe, tmp_path):
    def told(path, **arguments):
        seen = simulate(path, until=1, outputs=["clock", "tolerance"], **arguments)
        assert [time for time, *_ in seen["clock"]] == [0, 0.5, 1]
        return values(seen["clock"]), values(seen["tolerance"])[0]

    assert told(probe.pack(tmp_path)) == ([0, 0.5, 1], -1)
    path = probe.pack(tmp_path, edit=("stepSize=", 'startTime="60" tolerance="1e-4" stepSize='))
    assert told(path) == ([60, 60.5, 61], 1e-4)
    assert told(path, start_time=0, tolerance=1e-8) == ([0, 0.5, 1], 1e-8)


def test_an_input_divides_a_step_only_if_the_fmu_can_vary_it(probe, tmp_path):
    arguments = {"feeds": {"u": [(0.25, 4)]}, "outputs": ["x", "length"], "until": 1}
    seen = simulate(probe.pack(tmp_path), **arguments)
    assert (values(seen["x"]), values(seen["length"])) == ([0, 1, 3], [0, 0.25, 0.5])
    seen = simulate(probe.pack(tmp_path, edit=('Size="true"', 'Size="false"')), **arguments)
    assert (values(seen["x"]), values(seen["length"])) == ([0, 0, 2], [0, 0.5, 0.5])


def test_a_tunable_parameter_is_an_input_and_any_variable_an_output(probe, tmp_path):
    seen = simulate(
        probe.pack(tmp_path),
        step=1,
        start={"u": 1, "law": {"gain": 2}},
        inputs=["law.gain"],
        outputs=["x", "X"],
        feeds={"law.gain": [(1, 10)]},
    )
    assert (values(seen["x"]), values(seen["X"])) == ([0, 2, 12], [42] * 3)


def test_each_type_comes_back_as_it_went_in(probe, tmp_path):
    given = {"count": -(2**31), "mode": 2, "flag": True, "text": "né"}
    start = {}
    if probe.version == 3:
        given |= {"small": -128, "huge": 2**64 - 1, "single": 0.5, "blob": b"\0\xff"}
        given["matrix"], start = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], {"rows": 3}
    feeds = {f"{name}_in": [(0, value)] for name, value in (given | {"mode": "on"}).items()}
    seen = simulate(probe.pack(tmp_path), start=start, feeds=feeds, isolate=True)
    assert repr({name: seen[name][-1][2] for name in given}) == repr(given)


def test_two_instances_share_not_even_global_variables(probe, tmp_path, caplog):
    model, path = Bench(), probe.pack(tmp_path)
    first = model.add("first", Fmu(path, 1, start={"x": 1, "trouble": WARN, "trouble_at": 3}))
    second = model.add("second", Fmu(path, 1))
    model.connect(first.outputs["x"], second.inputs["u"])
    model.connect(second.outputs["x"], first.inputs["u"])
    seen = model.probe(second.outputs["x"])
    children = psutil.Process().children()
    model.run(3)
    assert values(seen) == [0, 1, 2, 4]
    assert caplog.messages == ["probe.fmu: The boiler is dry at 3."]
    assert psutil.Process().children() == children


@pytest.mark.parametrize(
    ("trouble", "status"), [(DISCARD, "Discard"), (ERROR, "Error"), (FATAL, "Fatal")]
)
def test_a_failed_step_names_the_fmu_the_time_and_its_own_words(probe, tmp_path, trouble, status):
    with pytest.raises(ActorError, match=r"'plant.fmu' failed at time 0.3\.") as failure:
        start = {"trouble": trouble, "trouble_at": 0.3}
        simulate(probe.pack(tmp_path), step=0.1, start=start, isolate=trouble == FATAL)
    assert str(failure.value.__cause__) == (
        f"The FMU probe.fmu failed in its step from 0.2 to 0.3: fmi{probe.version}DoStep returned "
        f"{status}.\n  It says: The boiler is dry at 0.3."
    )


def test_an_fmu_that_ends_its_simulation_sends_no_more(probe, tmp_path, caplog):
    start = {"u": 1, "trouble": END, "trouble_at": 1}
    seen = simulate(probe.pack(tmp_path), start=start, feeds={"u": [(1.25, 3)]})
    assert seen["x"] == [(0, 1, 0), (0.5, 1, 0.5), (1, 1, 1)]
    assert "probe.fmu has ended its simulation in the step to 1," in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outputs": ["cuont"]}, "probe.fmu has no variable 'cuont'. Did you mean 'count'?"),
        ({"inputs": ["gain"]}, "probe.fmu has no input 'gain'. Did you mean 'law.gain'?"),
        ({"inputs": ["x"]}, "'x' of probe.fmu cannot be set during the run: its causality is out"),
        ({"feeds": {"uu": []}}, "There is no input 'uu'. Did you mean 'u'?"),
        ({"start": {"length": 1}}, "'length' of probe.fmu takes no start value"),
        ({"start": {"u": "1"}}, "'u' takes a number, not '1'."),
        ({"start": {"small_in": 128}}, "takes a whole number from -128 to 127, not 128."),
        ({"start": {"count_in": 1.5}}, "takes a whole number from"),
        ({"start": {"flag_in": 2}}, "takes true or false"),
        ({"start": {"text_in": 2}}, "takes text"),
        ({"start": {"blob_in": 2}}, "takes bytes"),
        ({"start": {"mode_in": "of"}}, "has no item 'of'. Did you mean 'off'?"),
        ({"start": {"matrix_in": [1, 2]}}, "takes a list of 1 lists of 2, not [1, 2]."),
        ({"start_time": "soon"}, "The start time: 'soon' is not a duration."),
        ({"tolerance": -1}, "The tolerance must be a finite number, above zero"),
        ({"step": 0}, "The step must be a finite number, above zero"),
    ],
)
def test_a_wrong_name_or_value_is_refused_when_the_model_is_built(
    probes, tmp_path, arguments, message
):
    with pytest.raises(ModelError) as error:
        simulate(probes(3).pack(tmp_path), **arguments)
    assert message in str(error.value)


def test_an_alias_is_another_name(probes, tmp_path):
    seen = simulate(probes(3).pack(tmp_path), start={"position": 7}, outputs=["x", "position"])
    assert values(seen["x"]) == values(seen["position"]) == [7] * 5


def test_an_fmu_that_cannot_run_says_why(probe, tmp_path):
    def refusal(path):
        with pytest.raises(ModelError) as error:
            simulate(path)
        return str(error.value)

    here = Path.cwd()
    for how, message in [
        ({"edit": ("<CoSimulation", "<ModelExchange")}, "is for model exchange only"),
        ({"edit": ("</ModelVariables>", "")}, "Cannot read the modelDescription.xml of"),
        ({"edit": ('stepSize="0.5"', "")}, "probe.fmu suggests no step. Give it a `step`"),
        ({"edit": ('="probe">', '="other">')}, "instantiated.\n  It says: A wrong token at 0."),
        ({"files": {"modelDescription.xml": None}}, "has no modelDescription.xml at its top"),
        ({"files": {"resources/offset.txt": None}}, "probe.fmu failed to initialize: fmi"),
        ({"files": {probe.library: "text"}}, "Cannot load the binary of probe.fmu"),
        (
            {"files": {probe.library: None, "binaries/win32/probe.dll": ""}},
            f"has binaries for 'win32', and this platform needs {probe.library}. Export it",
        ),
    ]:
        assert message in refusal(probe.pack(tmp_path, **how))
    assert Path.cwd() == here
    assert "Did you mean 'probe.fmu'?" in refusal(tmp_path / "prob.fmu")
    path = probe.pack(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"ELF", b"FLE"))
    assert "Cannot unpack" in refusal(path)
    path.write_text("version https://git-lfs")
    assert "probe.fmu is not a zip archive" in refusal(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(ModelError, match=r'pip install "tickgate\[fmi\]"'):
        simulate(tmp_path / "any.fmu")


def test_an_archive_may_have_backslashes_and_stays_in_its_folder(probes, tmp_path):
    files = {"resources/offset.txt": None, "resources\\offset.txt": "7", "../outside": ""}
    assert simulate(probes(2).pack(tmp_path, files=files), outputs=["X"])["X"][0] == (0, 1, 7)


def test_an_unzipped_fmu_runs(probes, tmp_path):
    with zipfile.ZipFile(probes(3).pack(tmp_path)) as archive:
        archive.extractall(tmp_path / "unzipped")
    assert simulate(tmp_path / "unzipped", outputs=["X"])["X"][0] == (0, 1, 42)


def test_sources_are_compiled_for_want_of_a_binary(probes, tmp_path, monkeypatch):
    probe = probes(3)
    files = {
        probe.library: None,
        "sources/probe.c": "#define FMI3_FUNCTION_PREFIX probe_\n" + SOURCE.read_text(),
        "sources/stubs.c": probe.stubs,
        "sources/buildDescription.xml": """<fmiBuildDescription fmiVersion="3.0">
            <BuildConfiguration modelIdentifier="other"><SourceFileSet>
                <SourceFile name="probe.c"/><SourceFile name="stubs.c"/>
                <PreprocessorDefinition name="VERSION" value="3"/>
            </SourceFileSet></BuildConfiguration></fmiBuildDescription>""",
    }
    path = probe.pack(tmp_path, files=files)
    assert values(simulate(path, step=1, start={"u": 2})["x"]) == [0, 2, 4]
    probe.pack(tmp_path, files=files | {"sources/probe.c": "#error no boiler"})
    with pytest.raises(ModelError, match=r"(?s)sources of probe.fmu do not compile.*no boiler"):
        simulate(path)
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(ModelError, match=r"has no binaries.* Install a C compiler"):
        simulate(path)
