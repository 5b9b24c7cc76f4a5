"""The fixtures that tests in several folders share, and what every session does first."""

import compileall
import functools
import gc
import os

import pytest
from hypothesis import settings

from federate_sdk.shipped_examples import copy_example
from pytest_tickgate import plugin
from pytest_tickgate.rtig import Rtig
from rti_protocol import compiled
from tests.support.commands import ROOT, serving
from tests.support.commands import run as run_command
from tests.support.federation import Federation
from tests.support.runs import Run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(pluginmanager):
    """Where no entry point has loaded the plugin, load it here and in child processes."""
    if not pluginmanager.is_registered(plugin):
        pluginmanager.register(plugin, "tickgate")
        os.environ["PYTEST_PLUGINS"] = plugin.__name__


def pytest_configure(config):
    """Bring the bytecode up to date, once.

    Where PYTHONDONTWRITEBYTECODE is set, as in many containers, each of the suite's many processes
    would otherwise compile every module that has changed since the installation.
    """
    if not hasattr(config, "workerinput"):
        for package in ROOT.glob("*/__init__.py"):
            compileall.compile_dir(package.parent, quiet=2)


def pytest_collection_finish():
    """Spare each garbage collection a walk over every imported module and collected test."""
    gc.collect()
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("plain") and not compiled.why_plain():
        pytest.skip("it patches or inspects a compiled class, and so needs TICKGATE_COMPILED=0")


@pytest.fixture(scope="session")
def rtig():
    """One rtig process for all tests, which also shows that it serves many federations."""
    with serving() as process:
        yield process.address


@pytest.fixture(params=["inline", "sidecar"])
def rtia(request):
    return request.param


@pytest.fixture
def watched_rtig(rtig, _tickgate_watch):
    """A test that fails or hangs shows who waited for whom."""
    with _tickgate_watch.over(Rtig(rtig)):
        yield rtig


@pytest.fixture
async def federation(watched_rtig, rtia):
    async with Federation(watched_rtig, rtia) as federation:
        yield federation


@pytest.fixture
def run(watched_rtig, rtia, tmp_path, monkeypatch):
    return Run(watched_rtig, rtia, tmp_path, monkeypatch)


@pytest.fixture
def example(tmp_path):
    """Copy a shipped example into the test's folder, and return its federation file."""
    return lambda name: copy_example(name, tmp_path / name)


@pytest.fixture(scope="session")
def f14_results(tmp_path_factory):
    """Give the results folder of `federate run` on the F14 with these arguments. Do not change it.

    Each run is made once in a process, so mark the tests that share it `xdist_group("f14")`.
    """
    file = copy_example("f14", tmp_path_factory.mktemp("f14"))

    @functools.cache
    def results(*arguments):
        out = tmp_path_factory.mktemp("results")
        run_command("federate", "run", file, "--out", out, *arguments)
        return out

    return results
