"""Problems are data, and a file that has some is read as far as it can be."""

import pickle

import pytest

from federate_sdk.federation_file.partial_reading import read_partially
from federate_sdk.federation_file.problems import InvalidFile
from federate_sdk.federation_file.reader import read_federation_file


@pytest.fixture
def file(example):
    return example("producer-consumer")


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("federates.cons2.lookahead=1", ("federates", "cons2")),
        ("federation.seeed=1", ("federation", "seeed")),
        ("federates.cons1.command=[1]", ("federates", "cons1", "command", "0")),
        ('federates.cons1."a.b"=1', ("federates", "cons1", "a.b")),
        ("federates.cons1.step=1", ("federates", "cons1", "step")),
        ("federation.fom=absent.fed", ("federation", "fom")),
    ],
)
def test_a_refusal_carries_the_key_at_fault_at_every_stage(file, setting, key):
    with pytest.raises(InvalidFile) as caught:
        read_federation_file(file, [setting])
    refusal = pickle.loads(pickle.dumps(caught.value))
    (problem,) = refusal.problems
    assert problem.key == key
    assert str(refusal) == problem.text(file)


def test_the_problems_of_later_stages_are_found_behind_those_of_earlier_ones(file):
    settings = ["federation.seeed=1", "federates.cons1.step=1", "federation.fom=absent.fed"]
    reading = read_partially(file, settings)
    assert [each.key[-1] for each in reading.problems] == ["seeed", "step", "fom"]
    assert reading.lacks_fom and reading.left_out == {"cons1"}
    assert reading.federation.federates["prod1"].model is not None


def test_a_key_that_only_begins_with_fom_leaves_the_object_model_usable(file):
    reading = read_partially(file, ["federation.fom-folder=models"])
    assert reading.federation.modules and not reading.lacks_fom
