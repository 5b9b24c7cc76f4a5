import itertools
import os

import pytest

from federate_sdk.runtime import joining
from federate_sdk.runtime.centralized import run_centralized
from federate_sdk.runtime.federate import run_federate
from tests.support.interleaving import InterleavingRtig


@pytest.fixture
def perform(tmp_path, monkeypatch):
    """Run a federation in memory into a new folder. Each call has other federates that are slow."""
    monkeypatch.setattr(os, "fsync", lambda handle: None)
    numbers = itertools.count()

    async def perform(federation, *programs, centralized=False):
        out = tmp_path / str(number := next(numbers))
        if centralized:
            await run_centralized(federation, out, lambda _: None)
            return out
        rtig = InterleavingRtig(number)
        monkeypatch.setattr(joining, "connect", rtig.connected)
        models = [name for name, each in federation.federates.items() if not each.is_program]
        await rtig.complete(
            *(run_federate(federation, name, "", out, lambda _: None) for name in models),
            *(program(rtig.connect()) for program in programs),
        )
        return out

    return perform
