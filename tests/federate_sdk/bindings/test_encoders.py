"""The key `federation.encoders`, on its way to the codecs of a model's actors."""

import pytest

from federate_sdk.actors.hla import subject_of
from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.runtime.model_loader import build_model
from tests.federate_sdk.checks.test_check import table, write


@pytest.mark.parametrize(("encoders", "size"), [("standard", 8), ("pitch", 4)])
def test_publishers_and_subscribers_have_the_files_encoders(tmp_path, encoders, size):
    tables = {name: table(name, type="double[]") for name in ("source", "sink")}
    federation = read_federation_file(write(tmp_path, {"encoders": encoders}, **tables))
    for name in tables:
        endpoints = Endpoints(build_model(federation, name), federation)
        (actor,) = (*endpoints.publishers, *endpoints.subscribers)
        assert subject_of(actor).encode("val", []) == bytes(size)
