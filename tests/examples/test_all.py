import pytest
from click.testing import CliRunner

from federate_sdk.cli import main
from federate_sdk.shipped_examples import list_examples


@pytest.mark.parametrize("name", list_examples())
def test_check_finds_no_mistake_in_an_example(example, name):
    result = CliRunner().invoke(main, ["check", str(example(name))], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert result.stdout.endswith("no mistake found.\n")
