"""Which actor a change is for."""

import pytest

from federate_sdk.checkpoints.actor_checks import target_of
from federate_sdk.federation_file.spec import Change

ACTORS = {name: name for name in ("plant.gain", "motor.fmu", "rig/fmu: rig.fmu")}


@pytest.mark.parametrize(
    ("target", "found"),
    [
        ("plant.gain.factor", ("plant.gain", "factor")),
        ("motor.coil.k", ("motor.fmu", "coil.k")),
        ("motor.fmu.k", ("motor.fmu", "k")),
        ("rig/fmu.k", ("rig/fmu: rig.fmu", "k")),
        ("plant.k", None),
    ],
)
def test_the_longest_actor_that_fits_is_meant(target, found):
    assert target_of(Change(0, target, 1, True), ACTORS) == found
