import pytest
from hypothesis import settings

from federate_sdk.launch.examples import copy_example
from tests.support.commands import serving
from tests.support.federation import Federation
from tests.support.runs import Run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def rtig():
    """One rtig process for all tests, which also shows that it serves many federations."""
    with serving() as process:
        yield process.address


@pytest.fixture(params=["inline", "sidecar"])
def rtia(request):
    return request.param


@pytest.fixture
async def federation(rtig, rtia):
    federation = Federation(rtig, rtia)
    async with federation.stack:
        yield federation


@pytest.fixture
def run(rtig, rtia, tmp_path, monkeypatch):
    return Run(rtig, rtia, tmp_path, monkeypatch)


@pytest.fixture
def example(tmp_path):
    """Copy a shipped example into the test's folder, and return its federation file."""
    return lambda name: copy_example(name, tmp_path / name)
