"""The federation file and the results folder that the commands are given."""

import pytest

from tests.federate_sdk.commands.producer_consumer import with_faults


@pytest.fixture
def file(example):
    return with_faults(example("producer-consumer"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
