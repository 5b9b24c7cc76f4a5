"""What an FMU is told, and which of its binaries or sources is taken."""

import logging
import zipfile

import fmpy
import pytest

from federate_sdk import archives, run
from federate_sdk.actors import Recorder
from federate_sdk.adapters import Fmu
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.errors import ModelError, RunFailed
from tests.federate_sdk.adapters import gain
from tests.federate_sdk.adapters.test_fmu import simulate
from tests.support.models import values

pytestmark = pytest.mark.usefixtures("scratch")


def recorded(path, output="y", stop_time=1, step=1, **arguments):
    def build(model):
        fmu = model.add("it", Fmu(path, step, outputs=output, isolate=False, **arguments))
        model.connect(fmu.outputs[output], model.add("seen", Recorder()).input)

    return run(build, stop_time=stop_time)["seen"]


@pytest.mark.parametrize("varies", [True, False])
@pytest.mark.parametrize("start_time", [0, 0.7, -3])
@pytest.mark.parametrize(("step", "steps"), [(0.1, 3), (0.01, 100), (0.3, 3), (1 / 60, 122)])
def test_steps_neither_drift_nor_pass_the_stop_time(tmp_path, varies, start_time, step, steps):
    path = gain.pack(tmp_path / "it.fmu", varies=varies)
    seen = recorded(path, "clock", round(step * steps, 9), step, start_time=start_time)
    assert seen.times == [round(n * step, 9) for n in range(steps + 1)]
    assert seen.values == pytest.approx(
        [start_time + n * step for n in range(steps + 1)], abs=1e-14
    )


def test_an_fmu_that_explains_only_with_its_logging_on_is_heard(tmp_path, caplog):
    def failure(head=""):
        with pytest.raises(RunFailed) as error:
            recorded(gain.pack(tmp_path / "it.fmu", head=head), start={"quirk": gain.FAILS})
        return str(error.value).splitlines()[-1].strip()

    assert failure() == "It gives no reason. Run with -vv, which switches its own logging on."
    categories = '<LogCategories><Category name="logStatusError"/></LogCategories>'
    assert failure(categories) == "It says: Dry at 0"
    caplog.set_level(logging.DEBUG, "tickgate")
    assert failure() == "It says: Dry at 0"


def test_a_missing_function_is_a_mistake_only_once_it_is_called(tmp_path):
    more = '<ScalarVariable name="text" valueReference="0"><String/></ScalarVariable>'
    path = gain.pack(tmp_path / "it.fmu", more=more)
    assert recorded(path, start={"b": 3}).values == [3, 3]
    with pytest.raises(RunFailed, match=r"its binary has no function fmi2GetString\. Export it"):
        recorded(path, "text")


def test_all_aliases_of_fmi_3_are_ports_and_the_latest_value_wins(probes, tmp_path):
    aliases = '<Alias name="force"/><Alias name="push"/>'
    path = probes(3).pack(tmp_path, edit=('"input" start="0">', f'"input" start="0">{aliases}'))
    feeds = {"u": [(0, 1)], "force": [(0.5, 2)], "push": [(1, 4)]}
    seen = simulate(path, feeds=feeds)
    assert values(seen["x"]) == values(seen["position"]) == [0, 0.5, 1.5, 3.5, 5.5]
    with pytest.raises(ModelError, match="'force' and 'push' are one variable"):
        simulate(path, start={"force": 1, "push": 2})


def test_an_alias_of_fmi_2_is_set_as_its_variable_is(tmp_path):
    alias = '<ScalarVariable name="{}" valueReference="{}" causality="{}"><Real/></ScalarVariable>'
    more = [("inner.b", 3, "local"), ("inner.u", 0, "local"), ("echo", 0, "output")]
    path = gain.pack(tmp_path / "it.fmu", more="".join(alias.format(*each) for each in more))
    assert recorded(path, start={"inner.b": 3, "inner.u": 2}, inputs="inner.u").values == [5, 5]
    with pytest.raises(ModelError, match=r"'echo' of it\.fmu cannot be set"):
        recorded(path, inputs="echo")


def configuration(platform="", language="C99", file="gain.c", bias=0, more=""):
    return f"""<BuildConfiguration modelIdentifier="gain" platform="{platform}">
        <SourceFileSet language="{language}" {more}><SourceFile name="{file}"/>
            <PreprocessorDefinition name="BIAS" value="{bias}"/>
        </SourceFileSet></BuildConfiguration>"""


def with_sources(tmp_path, *configurations):
    text = f'<fmiBuildDescription fmiVersion="2.0">{"".join(configurations)}</fmiBuildDescription>'
    files = {f"sources/gain.{suffix}": gain.SOURCE.read_text() for suffix in ("c", "cpp")}
    files |= {gain.LIBRARY: None, "sources/buildDescription.xml": text}
    return gain.pack(tmp_path / "it.fmu", files)


def test_the_build_configuration_is_chosen_by_platform_language_and_compiler(tmp_path):
    path = with_sources(
        tmp_path,
        configuration("x86_64-windows", bias=1),
        configuration(fmpy.platform_tuple, "Fortran90", bias=2),
        configuration(fmpy.platform_tuple, bias=3, more='compiler="VisualC" compilerOptions="/O2"'),
        configuration(bias=4),
        configuration(f"{fmpy.platform_tuple}-gnu", bias="TEN", more='compilerOptions="-DTEN=10"'),
    )
    assert recorded(path).values == [10, 10]


def test_sources_in_cpp_get_their_own_compiler(tmp_path, monkeypatch):
    cpp = configuration(language="C++11", file="gain.cpp")
    assert recorded(with_sources(tmp_path, cpp)).values == [100, 100]
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(ModelError, match=r"Install a C\+\+ compiler, as `c\+\+` or in the var"):
        Package(with_sources(tmp_path, cpp))
    assert recorded(with_sources(tmp_path, cpp, configuration(bias=1))).values == [1, 1]


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (configuration("x86-windows"), "Its sources are for 'x86-windows'."),
        (configuration(language="Fortran90"), "Its sources are in Fortran90, and only C and C++"),
        ("<Unclosed>", "buildDescription.xml of it.fmu, line 1: the XML is not well-formed"),
    ],
)
def test_sources_that_cannot_be_built_here_are_refused(tmp_path, stated, message):
    with pytest.raises(ModelError) as error:
        Package(with_sources(tmp_path, stated))
    assert message in str(error.value)


def test_sources_that_are_only_listed_count_for_nothing(tmp_path):
    listed = '"true"><SourceFiles><File name="gain.c"/></SourceFiles></CoSimulation>'
    files = {"modelDescription.xml": gain.description().replace('"true"/>', listed)}
    with pytest.raises(ModelError, match="Export it for this platform or with its sources"):
        Package(gain.pack(tmp_path / "it.fmu", files | {gain.LIBRARY: None}))


def test_a_host_with_arm_takes_only_a_binary_for_arm(tmp_path, monkeypatch):
    monkeypatch.setattr(fmpy, "architecture", "aarch64")
    monkeypatch.setattr(fmpy, "platform_tuple", "aarch64-linux")
    arm, x86 = (b"\x7fELF".ljust(18) + bytes([machine, 0]) for machine in (183, 62))
    own, path = "binaries/aarch64-linux/gain.so", tmp_path / "it.fmu"
    assert Package(gain.pack(path, {gain.LIBRARY: x86, own: arm})).library == own
    assert Package(gain.pack(path, {gain.LIBRARY: arm})).library == gain.LIBRARY
    with pytest.raises(ModelError, match=rf"needs {own}\. Its {gain.LIBRARY} is for x86_64\."):
        Package(gain.pack(path, {gain.LIBRARY: x86}))


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MOST_BYTES", "unpacks to 8 MiB, and the limit is 0 MiB"),
        ("_SMALL_BYTES", "the limit is 200 times its own size"),
        ("MOST_ENTRIES", "has 3 entries, and the limit is 2"),
    ],
)
def test_an_archive_past_a_limit_is_not_unpacked(tmp_path, monkeypatch, limit, message):
    with zipfile.ZipFile(path := gain.pack(tmp_path / "it.fmu"), "a", zipfile.ZIP_DEFLATED) as fmu:
        fmu.writestr("resources/zeros", bytes(8 << 20))
    Package(path)
    monkeypatch.setattr(archives, limit, 2)
    with pytest.raises(ModelError, match=message):
        Package(path)
