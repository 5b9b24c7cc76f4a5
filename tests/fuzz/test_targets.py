"""The fuzzer's targets on seeded bytes, so that they run without atheris too."""

import random

import pytest

from tests.fuzz.targets import decoder, handlers


@pytest.mark.parametrize("target", [decoder, handlers])
def test_no_input_raises_anything_but_a_refusal(target):
    for seed in range(150):
        target(random.Random(seed).randbytes(400))
