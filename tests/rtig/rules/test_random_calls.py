"""What must make no difference to a federation, tried on random calls of every service group."""

import os
import subprocess
import sys
from collections import Counter

import pytest

from tests.rtig.rules import random_calls
from tests.rtig.rules.random_calls import RandomCalls
from tests.support.commands import ROOT

SEEDS = int(os.environ.get("TICKGATE_TEST_SEEDS", 16))


@pytest.mark.parametrize("difference", ["superdense", "renames", "restores"])
async def test_no_time_type_name_used_before_or_restore_changes_a_callback(difference):
    seen = Counter()
    for seed in range(SEEDS):
        usual = RandomCalls(seed)
        assert await RandomCalls(seed, **{difference: True}).run() == await usual.run(), seed
        seen += usual.seen
    kinds = ["ReflectAttributeValues", "ReceiveInteraction", "RemoveObjectInstance"]
    kinds += ["RequestRetraction", "AttributesInScope", "RequestAttributeOwnershipRelease"]
    kinds += ["ReceiveDirectedInteraction", "TurnUpdatesOffForObjectInstance"]
    assert min(seen[kind] for kind in kinds) > 1, seen


PLAIN = {"TICKGATE_COMPILED": "0"}  # The digest patches the gateway.


def test_no_byte_depends_on_the_hash_seed_or_on_addresses():
    runs = [
        subprocess.Popen(
            [sys.executable, "-m", random_calls.__name__, str(SEEDS // 2)],
            cwd=ROOT,
            env=os.environ | {"PYTHONHASHSEED": seed, "PYTHONMALLOC": allocator} | PLAIN,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for seed, allocator in (("1", "pymalloc"), ("2", "malloc"))
    ]
    (one, errors), (other, _) = [run.communicate() for run in runs]
    assert len(one.strip()) == 64, errors
    assert one == other
