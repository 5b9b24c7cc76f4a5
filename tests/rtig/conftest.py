import pytest

from rtig.rules.time import time_management


@pytest.fixture
def eager_lender(monkeypatch):
    """The rtig offers a loan with every grant, so that short runs are full of them."""
    monkeypatch.setattr(time_management, "EARNED", -1000)
    monkeypatch.setattr(time_management, "PASSED_OVER", 0)
