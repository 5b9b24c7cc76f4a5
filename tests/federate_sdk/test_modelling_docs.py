"""Each Python block of the modelling pages ends in a model, and is followed by its first rows."""

import re

import pytest

from federate_sdk import actors
from federate_sdk.results.placement import place_recorders
from tests.support.commands import ROOT
from tests.support.models import Bench

PAGES = {
    name: (ROOT / "docs/building" / name).read_text("utf-8")
    for name in ("modelling.md", "actors.md")
}
BLOCK = re.compile(r"```python\n(.*?)```(?:\s*```csv\n(.*?)```)?", re.DOTALL)
EXAMPLES = {
    re.findall(r"^def (\w+)\(model", code, re.MULTILINE)[-1]: (code, rows)
    for page in PAGES.values()
    for code, rows in BLOCK.findall(page)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_records_the_rows_shown(name, tmp_path):
    (code, shown), names, model = EXAMPLES[name], {}, Bench()
    exec(code, names)
    names[name](model)
    place_recorders(model, tmp_path)
    model.run(10)
    recorded = (tmp_path / "model/out.csv").read_text().splitlines()[1:]
    assert shown
    assert recorded[: shown.count("\n")] == shown.splitlines()


def test_no_example_and_no_actor_is_left_out():
    text = "".join(PAGES.values())
    assert len(EXAMPLES) == text.count("```python")
    assert [name for name in actors.__all__ if f"| `{name}(" not in text] == []
