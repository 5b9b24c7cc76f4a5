"""The fuzzer's targets on seeded bytes, so that they run without atheris too."""

import random

import pytest

from tests.fuzz.targets import decoder, handlers


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 150), marks=pytest.mark.long)])
@pytest.mark.parametrize("target", [decoder, handlers])
def test_no_input_raises_anything_but_a_refusal(target, seeds):
    for seed in seeds:
        target(random.Random(seed).randbytes(400))
