"""SSP systems, whose FMUs compute y = k * u + b."""

import math
import tomllib
import zipfile

import pytest

from federate_sdk import run
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.document import read_document
from federate_sdk.federation_file.toml_writer import toml_of
from tests.federate_sdk.adapters import gain
from tests.federate_sdk.adapters.probe import description
from tests.federate_sdk.federation_file.ssp_text import (
    STEP,
    binding,
    component,
    connectors,
    elements,
    entry,
    linear,
    mapping,
    pack,
    parameter_set,
    ssd,
    system,
    table,
    tag,
    wire,
)
from tests.support import commands

SHARED = {"federates.*.isolate": False}
PAIR = elements(component("a", binding({"b": 2})), component("z"))


@pytest.fixture
def outputs(tmp_path):
    """Each component's y at time 0."""

    def first(*content, files=None):
        path = pack(tmp_path / "rig.ssp", ssd(*content), files)
        results = run(path, centralized=True, settings=SHARED)
        return {key[:-2]: each.values[0] for key, each in results.items() if key.endswith("/y")}

    return first


@pytest.fixture
def document(tmp_path):
    return lambda text, files=None: read_document(pack(tmp_path / "rig.ssp", text, files))


def having(unit, name, *content):
    return component(name, *content, source=f"resources/{unit}.fmu")


@pytest.mark.parametrize("ends", [("a.y", "z.u"), ("z.u", "a.y")])
def test_the_kinds_give_the_direction(outputs, ends):
    assert outputs(PAIR, wire(*ends, linear(2, 3))) == {"a": 2, "z": 7}


@pytest.mark.parametrize(
    ("units", "how", "expected"),
    [
        (("km", "m"), {}, 2 * 2000 + 3),
        (("degC", "K"), {}, 2 * 275.15 + 3),
        (("km", "m"), {"suppressUnitConversion": "true"}, 7),
        (("km", "K"), {"suppressUnitConversion": "1"}, 7),
    ],
)
def test_units_are_converted_before_the_transformation(outputs, units, how, expected):
    pair = elements(having(units[0], "a", binding({"b": 2})), having(units[1], "z"))
    assert outputs(pair, wire("a.y", "z.u", linear(2, 3), **how))["z"] == pytest.approx(expected)


def test_a_connector_may_have_the_unit_that_its_fmu_lacks(outputs):
    pair = component("a", connectors(y="output km"), binding({"b": 2})), having("m", "z")
    assert outputs(elements(*pair), wire("a.y", "z.u"))["z"] == 2000


@pytest.mark.parametrize(("inlet", "expected"), [("input km", 4000), ("input", 3001)])
def test_a_signal_passes_nested_systems_and_their_units(outputs, inlet, expected):
    source = elements(having("km", "a", binding({"b": 2})))
    left = system("left", connectors(out="output"), source, wire("out", "a.y", linear(offset=1)))
    inner = system("inner", connectors(w="input"), elements(having("m", "z")), wire("w", "z.u"))
    right = system("right", connectors(v=inlet), elements(inner), wire("inner.w", "v"))
    got = outputs(elements(left, right), wire("left.out", "right.v", linear(offset=1)))
    assert got == {"left.a": 2, "right.inner.z": expected}


def test_a_signal_passes_a_dictionary(outputs):
    entries = tag("ssb:SignalDictionary", tag("ssb:DictionaryEntry", name="s"))
    bus = tag("ssd:SignalDictionaries", tag("ssd:SignalDictionary", entries, name="bus"))
    tap = tag("ssd:SignalDictionaryReference", connectors(s="inout"), name="tap", dictionary="bus")
    inner = system("inner", elements(tap, component("z")), wire("z.u", "tap.s"))
    source = component("a", binding({"b": 2}))
    assert outputs(elements(source, tap, inner), wire("a.y", "tap.s"), bus)["inner.z"] == 2


def test_connectors_of_no_kind_pass_values_on_from_their_source(outputs):
    pipe = system("pipe", connectors(p="unspecified", q="unspecified"), wire("q", "p", linear(5)))
    assert outputs(PAIR, elements(pipe), wire("a.y", "pipe.p"), wire("z.u", "pipe.q"))["z"] == 10


def test_an_outer_binding_beats_an_inner_one_and_a_later_an_earlier(outputs):
    inner = [component(name, binding({"b": 1}), binding({"b": 2})) for name in "pqr"]
    nested = system("s", binding({"q.b": 3, "r.b": 3}), elements(*inner))
    got = outputs(binding({"b": 4}, prefix="s.r."), elements(nested))
    assert got == {"s.p": 2, "s.q": 3, "s.r": 4}


def test_values_and_mappings_come_from_files_and_are_converted(outputs, caplog):
    length = tag("ssv:Real", value=2, unit="km")
    entries = [
        entry("length", "p.b", linear(offset=1)),
        entry("length", "q.b", linear(offset=1), suppressUnitConversion="true"),
        entry("absent", "r.b"),
    ]
    files = {
        "resources/all values.ssv": parameter_set({"length": length, "r.b": 9}).encode("utf-16"),
        "resources/to.ssm": "\ufeff" + mapping(*entries).replace("\n", "\r\n"),
    }
    to = tag("ssd:ParameterMapping", source="resources\\to.ssm")
    bound = binding(None, to, source="./resources/all%20values.ssv")
    got = outputs(bound, elements(*(having("m", name) for name in "pqr")), files=files)
    assert got == {"p": 2001, "q": 3, "r": 0}
    assert "The mapping leaves out 'r.b', so that is not applied." in caplog.text


def test_values_may_lie_within_the_fmu(outputs, tmp_path):
    fmu = gain.pack(tmp_path / "own.fmu", {"resources/b.ssv": parameter_set({"b": 6})})
    bound = binding(source="resources/b.ssv", sourceBase="component")
    files = {"resources/gain.fmu": fmu.read_bytes()}
    assert outputs(elements(component("a", bound)), files=files) == {"a": 6}


def test_the_value_of_a_connector_or_a_constant_reaches_what_it_is_connected_to(outputs):
    inner = system(
        "s",
        connectors(p="parameter", idle="input"),
        binding({"p": 100}),
        elements(having("m", "a", binding({"b": 1})), component("c", binding({"u": 5}))),
        wire("p", "a.b", linear(offset=1)),
        wire("idle", "c.u"),
    )
    top = connectors(p="parameter km"), binding({"p": 2}), elements(inner, component("z"))
    got = outputs(*top, elements(component("k")), wire("p", "s.p"), wire("k.seven", "z.b"))
    assert got == {"s.a": 2001, "s.c": 5, "z": 7, "k": 0}


def test_a_component_may_be_another_system(outputs, tmp_path):
    own = connectors(out="output"), elements(component("a", binding({"b": 1}))), wire("a.y", "out")
    variant = {"Other.ssd": ssd(*own, binding({"a.b": 2}))}
    files = {"resources/part.ssp": pack(tmp_path / "part.ssp", ssd(*own), variant).read_bytes()}
    package, definition = "application/x-ssp-package", "application/x-ssp-definition"
    parts = elements(
        component("first", source="resources/part.ssp", type=package),
        component("second", source="resources/part.ssp#Other.ssd", type=package),
        component("third", binding({"a.b": 3}), source="Other.ssd", type=definition),
        system("fourth", *own, id="it"),
        component("fifth", binding({"a.b": 5}), source="#it", type=definition),
        component("z"),
    )
    got = outputs(parts, wire("second.out", "z.u"), files=files | variant)
    assert got == {"first.a": 1, "second.a": 2, "third.a": 3, "fourth.a": 1, "fifth.a": 5, "z": 2}


def test_each_type_of_value_becomes_a_start_value(document, tmp_path):
    text = description(3).replace(
        'variability="discrete"', 'variability="discrete" initial="exact"'
    )
    fmu = gain.pack(tmp_path / "own.fmu", {"modelDescription.xml": text})
    given = {
        "matrix_in": tag("ssv:Float64", value="1 2 3\n4"),
        "rows": tag("ssv:UInt64", value=2),
        "huge_in": tag("ssv:UInt64", value=2**64 - 1),
        "text_in": tag("ssv:String", tag("ssv:Value", value=" a &quot;b&quot; ")),
        "blob_in": tag("ssv:Binary", value="00ff"),
        "x": 1,
        "position": tag("ssv:Real", value="-INF"),
    }
    mapped = {
        "flag_in": (tag("ssv:Boolean", value="1"), table("Boolean", true="false")),
        "mode_in": (tag("ssv:Enumeration", value="ein"), table("Enumeration", ein="on")),
        "count_in": (tag("ssv:Integer", value=1), table("Integer", _1=5, _2=6)),
    }
    entries = mapping(*(entry(name, name, how) for name, (_, how) in mapped.items()))
    second = binding({n: v for n, (v, _) in mapped.items()}, tag("ssd:ParameterMapping", entries))
    files = {"resources/gain.fmu": fmu.read_bytes()}
    read = document(ssd(elements(component("a", binding(given), second))), files)
    assert read["federates"]["a"]["start"] == {
        "rows": 2,
        "matrix_in": [[1, 2], [3, 4]],
        "huge_in": 2**64 - 1,
        "text_in": ' a "b" ',
        "blob_in": "00ff",
        "position": -math.inf,
        "flag_in": False,
        "mode_in": "on",
        "count_in": 5,
    }
    assert tomllib.loads(toml_of(read)) == read


def test_an_item_may_be_given_by_its_number(document, tmp_path):
    fmu = gain.pack(tmp_path / "own.fmu", {"modelDescription.xml": description(2)})
    text = ssd(elements(component("a", binding({"mode_in": tag("ssv:Enumeration", value=2)}))))
    read = document(text, {"resources/gain.fmu": fmu.read_bytes()})
    assert read["federates"]["a"]["start"] == {"mode_in": 2}


def test_the_times_come_from_the_experiment_and_the_annotations(document, tmp_path, caplog):
    step = tag(
        "ssd:Annotations", tag("osp:Algorithm", '<osp:FixedStepAlgorithm baseStepSize=".1"/>')
    )
    experiment = tag("ssd:DefaultExperiment", step, startTime=0.1, stopTime=0.3)
    parts = elements(component("a"), system("s", elements(component("z")), STEP.format(0.05)))
    path = pack(tmp_path / "rig.ssp", ssd(parts, experiment=experiment, step=None, version="1.0"))
    results = run(path, centralized=True, settings=SHARED | {"federates.*.record": "clock"})
    assert (results["a/clock"].times, len(results["s.z/clock"].times)) == ([0, 0.1, 0.2], 5)
    assert results["a/clock"].values == pytest.approx([0.1, 0.2, 0.3])
    assert "The FMUs' clocks start at 0.1, and the results' times at 0." in caplog.text
    late = gain.pack(tmp_path / "own.fmu", head='<DefaultExperiment startTime="9"/>').read_bytes()
    assert document(ssd(PAIR), {"resources/gain.fmu": late})["federates"]["z"]["start_time"] == 0


def test_a_component_may_name_a_solver_of_the_system(document, caplog):
    def solver(name, **more):
        return tag("ssd:Annotations", tag("oms:SimulationInformation", name=name, **more))

    fixed = solver("fixed", method="oms_ma", fixedStepSize=0.25, tolerance=1e-5)
    parts = elements(component("a", solver("fixed")), component("z", solver("own")))
    federates = document(ssd(parts, fixed, solver("own", method="cvode")))["federates"]
    assert federates["a"] == federates["z"] | {"step": 0.25, "tolerance": 1e-5}
    assert "This solver is not used." in caplog.text


def test_times_that_the_system_leaves_open_are_asked_for(tmp_path):
    path = pack(tmp_path / "rig.ssp", ssd(PAIR, experiment="", step=None))
    with pytest.raises(
        ModelError, match=r"(?s)federation\.stop_time=SEC.*'a', 'z'\. Add --set fed"
    ):
        run(path)
    settings = SHARED | {"federation.step": 2}
    assert run(path, stop_time=2, centralized=True, settings=settings)["a/y"].times == [0, 2]


def test_a_parameter_that_names_nothing_is_warned_of(outputs, caplog):
    assert outputs(PAIR, binding({"z.bb": 1, "z.seven": 7})) == {"a": 2, "z": 0}
    (warning,) = caplog.messages
    assert warning.endswith("The system has no 'z.bb', so that is not applied.")


def test_a_parameter_may_repeat_its_components_name(outputs, caplog):
    assert outputs(elements(component("a", binding({"a.b": 3})))) == {"a": 3}
    assert "SSP does not allow the element's own name in 'a.b'." in caplog.text


REFUSED = [
    (elements(component("a", type="text/x-modelica; path=A.B")), "has the type 'text/x-modelica'"),
    (elements(component("a", source=None)), "the component 'a' has no source"),
    (elements(component("a", implementation="ModelExchange")), "implementation 'ModelExchange'"),
    (elements(component("a", source="resources/no.fmu")), "There is no FMU"),
    (elements(component("a", source="../gain.fmu")), "lies outside"),
    (elements(component("a", source="%2e%2e/gain.fmu")), "lies outside"),
    (elements(component("a", source="file:///gain.fmu")), "is no relative path"),
    (elements(component("a", source="SystemStructure.ssd")), "'a' contains itself"),
    (elements(component("a"), component("a")), "has two elements 'a'"),
    (
        elements(component("s.a"), system("s", elements(component("a")))),
        "two components are called",
    ),
    (elements(tag("x:Table", name="a")), "'table' is no element of a system"),
    ("", "the system has no FMU"),
    (PAIR + wire("a.y", "z.y"), "'a.y' and 'z.y' both give values"),
    (PAIR + wire("a.u", "z.u"), "both take values"),
    (PAIR + wire("a.y", "z.u") + wire("a.x", "z.u"), "'z.u' has a second connection"),
    (PAIR + wire("a.y", "zz.u"), "has no element 'zz'. Did you mean 'z'?"),
    (PAIR + wire("a.y", "z.uu"), "'z' has no variable 'uu'"),
    (PAIR + wire("a.y", "z.u", startIndices="1"), "startIndices is not supported"),
    (PAIR + wire("a.y", "z.u", table("Integer", _1=2)), "IntegerMappingTransformation is not"),
    (PAIR + wire("a.y", "z.u", linear("1,5")), "'1,5' is no number"),
    (PAIR + wire("a.y", "z.u", linear("NaN")), "factor is nan"),
    (elements(having("m", "a"), having("K", "z")) + wire("a.y", "z.u"), "different dimensions"),
    (PAIR + binding({"z.y": 1}), "'y' of gain.fmu takes no start value"),
    (PAIR + binding({"z.b": tag("ssv:Real", value="1 2")}), "has 1 element, and the value 2"),
    (PAIR + binding({"z.b": tag("ssv:String", value="1")}), "'b' takes a number"),
    (PAIR + binding(source="no.ssv"), "no.ssv: No such file"),
    (PAIR + binding(source="SystemStructure.ssd"), "the file is no ParameterSet"),
    (PAIR + binding({}, type="text/csv"), "the type 'text/csv' cannot be read"),
    (PAIR + tag("ssd:Annotations", tag("oms:TlmMaster")), "TlmMaster is not supported"),
    (PAIR + "<ssd:Open>", "the XML is not well-formed"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[each for _, each in REFUSED])
def test_what_cannot_be_honoured_is_refused_with_its_line(outputs, content, message):
    with pytest.raises(ModelError, match=r"rig\.ssp/SystemStructure\.ssd, line \d+: ") as error:
        outputs(content)
    assert message in str(error.value)


def test_a_file_that_is_no_system_is_refused(tmp_path):
    def refusal(path):
        with pytest.raises(ModelError) as error:
            run(path)
        return str(error.value)

    path = tmp_path / "rig.ssp"
    assert "rig.ssp: No such file" in refusal(path)
    assert "has no SystemStructure.ssd at its top" in refusal(pack(path, None))
    assert "its version is 'Draft'" in refusal(pack(path, ssd(PAIR, version="Draft")))
    assert "is not expanded" in refusal(pack(path, '<!DOCTYPE a [<!ENTITY b "c">]>' + ssd(PAIR)))
    path.write_text("version https://git-lfs")
    assert "rig.ssp is not a zip archive" in refusal(path)


@pytest.mark.long
def test_zipped_unzipped_and_imported_give_the_same_bytes(tmp_path, monkeypatch):
    def federate(*words, status=0):
        return commands.run("federate", *words, cwd=tmp_path, status=status)

    inner = system("s", connectors(v="input"), elements(having("m", "z")), wire("v", "z.u"))
    source = component("a", binding({"b": 2}), source="other/m.fmu")
    text = ssd(elements(source, inner), wire("a.y", "s.v", linear(2, 3)))
    files = {"other/m.fmu": gain.pack(tmp_path / "km.fmu", unit="km").read_bytes(), "../out": ""}
    with zipfile.ZipFile(pack(tmp_path / "Rig.SSP", text, files)) as archive:
        archive.extractall(tmp_path / "unzipped")
    federate("run", "Rig.SSP", "--set", "federation.step=0.25")
    assert (tmp_path / "results/s.z/x.csv").read_text().endswith("1,1,4003.0\n")
    federate("import", "Rig.SSP", "new", "--set", "federation.step=0.25")
    written = sorted(each.name for each in (tmp_path / "new").iterdir())
    assert written == ["federation.toml", "m.fmu", "m~2.fmu"]
    monkeypatch.chdir(tmp_path)
    step = {"federation.step": 0.25}
    for file, keys in [("new", {}), ("unzipped", step), ("Rig.SSP/SystemStructure.ssd", step)]:
        run(file, centralized=True, settings=SHARED | keys, out="again")
        assert commands.contents(tmp_path / "again") == commands.contents(tmp_path / "results")
    assert (
        "new already has 'federation.toml'"
        in federate("import", "unzipped", "new", status=2).stderr
    )
