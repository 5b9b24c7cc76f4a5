"""The pytest plugin, as a user's test suite meets it."""

import json
import sys
import tomllib
from xml.etree import ElementTree

import pytest

from federate_sdk import ReceiveInteraction, blocking, errors
from pytest_tickgate import plugin
from pytest_tickgate.rtig import Rtig
from tests.support.commands import ROOT, run
from tests.support.federation import FOM

SUITE = '''
import asyncio, os, pathlib, signal, threading
import psutil, pytest

HERE = pathlib.Path(__file__).parent


def stuck(federation):
    federation.join("sensor", lookahead=1)
    display = federation.join("display", constrained=True)
    display.time_advance_request(2)
    federation.callbacks(display)
    return display


def expire(request, seconds=0.01):
    """The limit begins only now, so that a slow machine cannot change what the report says."""
    request.getfixturevalue("_tickgate_watch").limit(seconds)


def test_waits(tickgate_federation, request):
    display = stuck(tickgate_federation)
    expire(request)
    display.tick()


@pytest.mark.parametrize("tickgate_rtia", ["inline"])
class TestInline:
    def test_swallows_the_error(self, tickgate_federation, request):
        display = stuck(tickgate_federation)
        expire(request)
        with pytest.raises(Exception):
            display.tick()

    def test_asserts(self, tickgate_federation):
        assert stuck(tickgate_federation).tick(0)

    def test_asserts_while_nobody_waits(self, tickgate_federation):
        assert tickgate_federation.join("idle").tick(0)

    def test_pytest_timeout(self, tickgate_federation):
        display = stuck(tickgate_federation)
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        display.tick()

    def test_asyncio(self, tickgate_async_federation):
        async def scenario():
            async with tickgate_async_federation as federation:
                await federation.join("sensor", lookahead=1)
                display = await federation.join("display", constrained=True)
                await display.time_advance_request(2)
                await federation.callbacks(display)
                await asyncio.wait_for(display.tick(), 0.01)

        asyncio.run(scenario())


def test_waits_on_something_else(tickgate_rtig, request, monkeypatch):
    monkeypatch.setattr("pytest_tickgate.watch._GRACE_SECONDS", 0.1)
    expire(request)
    threading.Event().wait()


@pytest.mark.tickgate_timeout("soon")
def test_bad_limit(tickgate_rtig):
    pass


def test_run(tickgate_run, tickgate_rtig):
    def once_stuck():
        while not any(
            each["waiting_for"] == ["sensor"] and each["time"] == 0 and (HERE / "fired").exists()
            for federation in tickgate_rtig.status()
            for each in federation["federates"]
        ):
            threading.Event().wait(0.01)
        signal.setitimer(signal.ITIMER_REAL, 0.01)

    threading.Thread(target=once_stuck, daemon=True).start()
    tickgate_run("stuck.toml")


def test_nothing_is_left():
    assert "TICKGATE_RTIG" not in os.environ and "TICKGATE_TOKEN" not in os.environ
    assert psutil.Process().children(recursive=True) == []
    assert [each.name for each in threading.enumerate() if "tickgate" in each.name] == []
    assert [c for c in psutil.Process().net_connections() if c.status == "LISTEN"] == []
'''

MODELS = """
import pathlib, threading
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber

class Stuck(DiscreteClock):
    def fire(self):
        pathlib.Path(__file__).with_name("fired").touch()
        threading.Event().wait()

def sensor(model):
    clock = model.add("clock", Stuck(period=1))
    model.connect(clock.output, model.add("out", HlaPublisher("Signal.val", "s1")).input)

def display(model):
    model.add("in", HlaSubscriber("Signal.val", "s1"))
"""

STUCK = """
federation = {name = "stuck", stop_time = 5, rtia = "inline"}
federates.sensor = {model = "models.py:sensor", lookahead = 1}
federates.display = {model = "models.py:display"}
"""

CULPRIT = "display waits for sensor"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """What pytest says of each test of SUITE. Nothing, for one that passes."""
    folder = tmp_path_factory.mktemp("suite")
    for name, text in {"test_suite.py": SUITE, "models.py": MODELS, "stuck.toml": STUCK}.items():
        (folder / name).write_text(text)
    command = ("pytest", "--timeout=60", "--tb=short", "--junitxml=report.xml")
    run(*command, cwd=folder, status=1)
    cases = ElementTree.parse(folder / "report.xml").iter("testcase")
    return {case.get("name").partition("[")[0]: "".join(case.itertext()) for case in cases}


@pytest.mark.xdist_group("plugin")
@pytest.mark.parametrize(
    ("test", "texts"),
    {
        "test_waits": ["Timed out after 0.01 s", CULPRIT, "display.tick()"],
        "test_swallows_the_error": ["Timed out", CULPRIT],
        "test_asserts": ["assert []", CULPRIT],
        "test_pytest_timeout": ["Timeout", CULPRIT],
        "test_asyncio": ["TimeoutError", CULPRIT],
        "test_run": ["Timeout", CULPRIT],
        "test_waits_on_something_else": ["No federate has joined", "threading.Event().wait()"],
        "test_bad_limit": ["tickgate_timeout is 'soon'"],
    }.items(),
)
def test_a_report_says_who_waited_for_whom(reports, test, texts):
    for text in texts:
        assert text in reports[test]


@pytest.mark.xdist_group("plugin")
def test_a_failure_in_which_nobody_waits_is_left_as_it_is(reports):
    assert "assert []" in reports["test_asserts_while_nobody_waits"]
    assert "Who waited" not in reports["test_asserts_while_nobody_waits"]


@pytest.mark.xdist_group("plugin")
def test_no_process_thread_port_or_variable_outlives_tests_that_hang(reports):
    assert reports["test_nothing_is_left"] == ""


def test_loading_the_plugin_imports_nothing_else_of_ours():
    code = "import json, sys, pytest_tickgate.plugin; print(json.dumps(list(sys.modules)))"
    packages = {
        each.partition(".")[0] for each in json.loads(run(sys.executable, "-c", code).stdout)
    }
    assert not packages & {"federate_sdk", "rtig", "rtia", "rti_protocol", "pydantic", "msgpack"}


def test_the_rtig_lets_in_only_those_who_have_its_token(tickgate_rtig):
    with blocking.connect(rtia="inline") as rti:
        rti.create_federation_execution("mine", "signal.fed")
    assert [each["name"] for each in tickgate_rtig.status()] == ["mine"]
    with pytest.raises(errors.Unauthorized):
        blocking.connect(rtia="inline", token="not the test's token")


@pytest.fixture
def other_credentials(monkeypatch, tmp_path):
    for name in ("TOKEN_FILE", "TLS_CA", "TLS_CERT", "TLS_KEY"):
        monkeypatch.setenv(f"TICKGATE_{name}", str(tmp_path / "absent"))


@pytest.mark.parametrize("tickgate_rtia", ["inline", "sidecar"])
def test_federates_exchange_whatever_credentials_the_shell_has(
    other_credentials, tickgate_federation
):
    federation = tickgate_federation
    federation.fom = FOM
    a = federation.join("a", publishes=["Chat"])
    b = federation.join("b", subscribes="Chat")
    a.send_interaction("Chat", {"v": b"hello"})
    a.close()
    (heard,) = federation.callbacks(b)
    assert isinstance(heard, ReceiveInteraction)
    assert heard.values == {"v": b"hello"}


@pytest.mark.parametrize("tickgate_rtia", ["inline"])
def test_a_wrong_name_is_refused_with_the_nearest(tickgate_federation):
    with pytest.raises(errors.InvalidArgument, match="Did you mean 'Signal'"):
        tickgate_federation.join("a", publishes="Signl.val")


async def test_an_async_federate_must_be_joined_where_it_will_be_resigned(
    tickgate_async_federation,
):
    with pytest.raises(RuntimeError, match="async with"):
        await tickgate_async_federation.join("a")


def test_each_run_has_its_own_results(tickgate_run, example):
    file = example("producer-consumer")
    distributed, first = tickgate_run(file), tickgate_run.out
    centralized = tickgate_run(file, centralized=True)
    assert (distributed["seen"].times[0], centralized["seen"].times[0]) == (3.1, 3)
    assert first != tickgate_run.out
    assert (first / "cons1/seen.csv").is_file()


def test_a_subscriber_with_no_publisher_fails_as_under_federate_run(tickgate_run, tmp_path):
    (tmp_path / "models.py").write_text(MODELS)
    (file := tmp_path / "deaf.toml").write_text(STUCK.replace("federates.sensor", "#"))
    with pytest.raises(errors.ModelError, match="which no federate publishes"):
        tickgate_run(file)


def test_the_wheel_is_told_of_the_plugin():
    """Our conftest loads it anyway, so no other test would miss the entry point."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert project["project"]["entry-points"]["pytest11"] == {"tickgate": plugin.__name__}
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert plugin.__package__ in wheel["only-include"]


class TestAnotherRtig:
    @pytest.fixture
    def tickgate_rtig(self, rtig):
        return Rtig(rtig)

    @pytest.mark.parametrize("tickgate_rtia", ["inline"])
    def test_federates_join_it(self, tickgate_federation, rtig):
        tickgate_federation.join("a")
        assert tickgate_federation.name in [each["name"] for each in Rtig(rtig).status()]
