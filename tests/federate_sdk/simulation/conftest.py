import pytest

from tests.federate_sdk.simulation import models
from tests.support.commands import ROOT

LOOP = f"""
[federation]
name = "loop"
model = "{models.__name__}:loop"
stop_time = 5

[federates.plant]
actors = ["plant"]

[federates.rest]
actors = ["*"]
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (path := tmp_path / "loop.toml").write_text(LOOP)
    return path
