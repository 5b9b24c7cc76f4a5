import pytest

from federate_sdk.shipped_examples import list_examples
from tests.support.commands import run


@pytest.mark.parametrize("name", list_examples())
def test_check_finds_no_mistake_in_an_example(example, name):
    assert run("federate", "check", example(name)).stdout.endswith("no mistake found.\n")
