import pytest
from click.testing import CliRunner

from federate_sdk.cli import main
from federate_sdk.shipped_examples import list_examples
from tests.support.commands import ROOT


@pytest.mark.parametrize("name", list_examples())
def test_check_finds_no_mistake_in_an_example(example, name):
    result = CliRunner().invoke(main, ["check", str(example(name))], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert result.stdout.endswith("no mistake found.\n")


@pytest.mark.parametrize(
    "name", ["f14-exact", "f14-formation", "f14-live", "java-stick", "node-stick"]
)
def test_a_copy_has_the_f14s_own_parts_and_needs_no_neighbour(example, name):
    folder = example(name).parent
    assert (folder / "parts.py").read_bytes() == (ROOT / "examples/f14/parts.py").read_bytes()
    assert not [path for path in folder.glob("*.py") if "Stands for" in path.read_text()]


def test_the_f14s_exact_toml_is_the_example_f14_exact(example):
    assert example("f14").with_name("exact.toml").read_text() == example("f14-exact").read_text()
