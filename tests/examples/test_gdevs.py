import math

import pytest

import federate_sdk
from tests.support.commands import contents, rows, run


def both_ways(file, folder):
    run("federate", "run", file, "--out", folder / "distributed")
    federate_sdk.run(file, centralized=True, out=folder / "centralized")
    assert contents(folder / "distributed") == contents(folder / "centralized")
    return folder / "distributed"


def test_the_operator_cuts_the_commands_rest_short(example, tmp_path):
    out = both_ways(example("gdevs-command"), tmp_path)
    starts = [int(time) for time, _, order in rows(out / "FA/orders.csv") if order == "start"]
    assert starts[:3] == [20, 135, 220]  # A cycle takes 115, and the operator calls at 200.
    assert rows(out / "FB/reports.csv")[:2] == [("30", "1", "running"), ("55", "1", "stopped")]


def closed_form_switches(count):
    """The level tends to 3 with the pump on and to 0 with it off, with a time constant of 10 s."""
    time, level = 0.5, 0.0
    for number in range(count):
        yield time
        goal, mark = (0, 1) if number % 2 else (3, 2)
        time += 10 * math.log((level - goal) / (mark - goal)) + 0.5
        level = goal + (mark - goal) * math.exp(-0.05)


def test_the_pump_switches_when_the_closed_form_says(example, tmp_path):
    out = both_ways(example("gdevs-tank"), tmp_path)
    times = [float(time) for time, _, _ in rows(out / "control/switches.csv")]
    assert times == pytest.approx([*closed_form_switches(12)], abs=0.01)
    assert 10 < len(rows(out / "plant/level.csv")) < 200
