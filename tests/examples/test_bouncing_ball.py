import math

import pytest

from tests.support.commands import rows, run

GRAVITY, HEIGHT, RESTITUTION, REST_SPEED = 9.81, 10, 0.8, 0.05


def closed_form():
    """The time and speed of each impact."""
    time, speed = math.sqrt(2 * HEIGHT / GRAVITY), math.sqrt(2 * HEIGHT * GRAVITY)
    yield time, speed
    while (speed := speed * RESTITUTION) >= REST_SPEED:
        yield (time := time + 2 * speed / GRAVITY), speed


@pytest.mark.parametrize(
    "arguments",
    [(), ("--centralized",), ("--centralized", "--set", "federation.params.solver=Radau")],
)
def test_the_impacts_match_the_closed_form(example, tmp_path, arguments):
    run("federate", "run", example("bouncing-ball"), "--out", tmp_path, *arguments)
    impacts = [(float(time), float(v)) for time, _, v in rows(tmp_path / "world/impacts.csv")]
    assert impacts == [pytest.approx(impact, abs=1e-6) for impact in closed_form()]
    heights = [float(row[2]) for row in rows(tmp_path / "world/height.csv")]
    assert min(heights) == heights[-1] == 0


def test_without_its_rest_rule_the_run_is_stopped(example, tmp_path):
    setting = ("--set", "federation.params.rest_speed=0")
    result = run("federate", "run", example("bouncing-ball"), "--out", tmp_path, *setting, status=1)
    assert "'ball' failed at time 12.85" in result.stderr
    assert "Zeno" in result.stderr
