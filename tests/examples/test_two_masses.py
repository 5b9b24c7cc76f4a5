import math

import pytest

import federate_sdk
from tests.support.commands import contents, run


def test_it_converges_to_the_closed_form_as_the_step_shrinks(example):
    file, errors = example("two-masses"), []
    for step in (0.01, 0.001):
        settings = {"federation.step": step, "federates.*.isolate": False}
        results = federate_sdk.run(file, stop_time=2, settings=settings, centralized=True)
        times, positions = results["left/position"].times, results["left/position"].values
        exact = [100 * (1 + 2 * math.cos(3 * time)) / 3 for time in times]
        errors.append(max(abs(a - b) for a, b in zip(positions, exact, strict=True)))
        assert results["right/force"].values[0] == pytest.approx(-0.6)
    assert errors[1] < 0.5
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.1)


@pytest.mark.long
def test_two_federates_one_kernel_and_a_resume_write_the_same_bytes(example):
    folder = example("two-masses").parent
    command = "federate", "run", "federation.toml", "--set=federation.stop_time=0.5"
    run(*command, "--out=cut", "--checkpoint-at=0.2", cwd=folder)
    run(*command, "--out=resumed", "--resume=cut", "--centralized", cwd=folder)
    federate_sdk.run(folder, stop_time=0.5, centralized=True, out=folder / "whole")
    assert contents(folder / "cut") == contents(folder / "whole") == contents(folder / "resumed")
    assert len(contents(folder / "cut")) == 3
