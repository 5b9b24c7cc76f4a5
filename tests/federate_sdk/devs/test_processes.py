"""Random models over real processes: under each algorithm, and under the general cut."""

from collections import defaultdict

import pytest

from federate_sdk import Model, run
from federate_sdk.actors import Recorder
from federate_sdk.errors import ModelError
from tests.federate_sdk.devs.random_models import Assembly, Machine, random_network
from tests.support.commands import ROOT, contents
from tests.support.runs import toml


def recorded(model, seed, classic):
    model.add("top", Assembly(random_network(seed, classic), defaultdict(list)))
    for actor in [*model._actors.values()]:
        if isinstance(actor, Machine):
            model.connect(actor.outputs[0], model.add(f"{actor.name}.out", Recorder()).input)


def federation_file(folder, seed, classic, **keys):
    recorded(model := Model(), seed, classic)
    names = [name for name in model._actors if not name.endswith(".out")]
    head = {
        "name": "random",
        "model": "tests.federate_sdk.devs.test_processes:recorded",
        "params": {"seed": seed, "classic": classic},
        "stop_time": 20,
    }
    federates = {"a": {"actors": names[::2]}, "b": {"actors": names[1::2]}}
    file = folder / "federation.toml"
    file.write_text(f"federation = {toml(head | keys)}\nfederates = {toml(federates)}\n")
    return file


@pytest.mark.parametrize(
    ("seed", "classic", "keys"),
    [
        (1, "none", {"algorithm": "lits", "rtia": "sidecar"}),
        (2, "all", {"algorithm": "state", "rtia": "inline"}),
        (3, "some", {"algorithm": "nmra", "rtia": "sidecar"}),
        (4, "some", {"rtia": "inline"}),
    ],
)
def test_a_run_writes_the_centralized_bytes(tmp_path, monkeypatch, seed, classic, keys):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    file = federation_file(tmp_path, seed, classic, **keys)
    whole = run(file, centralized=True, out=tmp_path / "whole")
    run(file, out=tmp_path / "cut")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")
    assert sum(len(each.times) for each in whole.values()) > 10


def test_an_algorithm_needs_a_model_to_cut_and_a_known_name(example):
    with pytest.raises(ModelError, match=r"federation\.algorithm: there is no model to cut"):
        run(example("producer-consumer"), settings={"federation.algorithm": "lits"})
    with pytest.raises(ModelError, match="Did you mean 'lits'"):
        run(example("gdevs-tank"), settings={"federation.algorithm": "list"})
