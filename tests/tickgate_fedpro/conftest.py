import pytest

from tests.support.standard import StandardFederation, serving_both


@pytest.fixture(scope="package")
def both():
    with serving_both() as process:
        yield process


@pytest.fixture
async def federation(both):
    async with StandardFederation(both) as federation:
        yield federation


@pytest.fixture
async def mixed(both):
    async with StandardFederation(both, mixed=True) as federation:
        yield federation
