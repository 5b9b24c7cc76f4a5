"""What `federate check` says of simulators: the whole delay, and inputs that many feed."""

import re
from decimal import Decimal

import pytest

from federate_sdk.checks.file_check import FileCheck
from tests.federate_sdk.adapters.test_federates import HERE, findings, write
from tests.support.commands import rows
from tests.support.runs import TAR

NERA = {"advance": "NERA"}
TARA = {"advance": "TARA", "time_step": 0.5}
TIMINGS = [{"lookahead": 0.001}, {"lookahead": 1}, NERA, TARA, TAR(0.4) | {"lookahead": 0.1}]
FIXED_STEP = ('StepSize="true"', 'StepSize="false"')


def stated(folder):
    """The least and the most of each delay in the last note."""
    (check := FileCheck()).check(folder)
    figures = re.findall(r"(?:by|after) ([\d.]+)(?: to ([\d.]+))? s|no delay", check.notes[-1])
    return [(Decimal(least or 0), Decimal(most or least or 0)) for least, most in figures]


def clock(step, timing):
    """It sends its own time."""
    return {"stepper": f"{HERE}:Clock", "step": step, "outputs": {"y": "S.v"}} | timing


@pytest.mark.parametrize("rtia", ["inline"])
@pytest.mark.parametrize("steps", [(1, 1), pytest.param((1.5, 0.4), marks=pytest.mark.long)])
@pytest.mark.parametrize("receiver", [{}, NERA, TARA, TAR(0.7)], ids=str)
@pytest.mark.parametrize("sender", TIMINGS, ids=str)
async def test_the_delay_stated_for_a_stepper_is_that_of_a_run(run, sender, receiver, steps):
    run.head |= {"fom": [], "stop_time": 45}
    mirror = {"stepper": f"{HERE}:Mirror", "step": steps[1], "inputs": {"u": "S.v"}}
    await run(a=clock(steps[0] * 2, sender), b=mirror | {"record": ["u"]} | receiver)
    first_seen = {value: time for time, _, value in reversed(rows(run.out / "b/u.csv"))}
    delays = [Decimal(time) - Decimal(value) for value, time in first_seen.items()]
    assert stated(run.out) == [(min(delays), max(delays))]


@pytest.mark.parametrize("rtia", ["inline"])
@pytest.mark.parametrize("edit", [("", ""), FIXED_STEP], ids=["variable step", "fixed step"])
@pytest.mark.parametrize("timing", [{"lookahead": 0.125}, {"lookahead": 1}, NERA], ids=str)
async def test_the_delays_stated_for_an_fmu_are_those_of_a_run(run, probes, edit, timing):
    """Its output x integrates the input, so x tells from when on each value has counted."""
    probes(2).pack(run.out, edit=edit)
    run.head |= {"fom": [], "stop_time": 7}
    fmu = {"fmu": "probe.fmu", "step": 1, "inputs": {"u": "S.v"}, "record": ["x"]}
    await run(a=clock(4, timing), b=fmu | NERA)
    shown, x = next((Decimal(t), Decimal(x)) for t, _, x in rows(run.out / "b/x.csv") if float(x))
    taken = shown - x / 4
    assert stated(run.out) == [(taken - 4, taken - 4), (shown - 4, shown - 4)]


def test_where_the_times_of_sending_are_unknown_the_bound_has_the_step(tmp_path):
    mirror = {"stepper": f"{HERE}:Mirror", "lookahead": 0.1}
    file = write(
        tmp_path,
        {"stop_time": 10},
        a=mirror | {"inputs": {"u": "S.w"}, "outputs": {"u": "S.v"}},
        b=mirror | {"step": 2, "inputs": {"u": "S.v"}, "outputs": {"u": "S.w"}},
    )
    (check := FileCheck()).check(file)
    assert check.notes[-1].endswith("at least 0.1 and at most 2.1 s, with the wait for a step of 2")


@pytest.mark.parametrize(
    ("receiver", "name"),
    [
        ({"stepper": f"{HERE}:Mirror", "step": 1}, "u"),
        ({"simpy": f"{HERE}:forward"}, "in"),
        ({"fmu": "probe.fmu"}, "u"),
    ],
)
@pytest.mark.parametrize(("count", "instance"), [(3, {}), (1, {}), (3, {"instance": "a1"})])
def test_several_instances_on_one_input_get_a_warning(
    tmp_path, probes, receiver, name, count, instance
):
    probes(2).pack(tmp_path)
    inputs = {"inputs": {name: {"attribute": "S.v"} | instance}}
    text = findings(write(tmp_path, a=clock(1, NERA) | {"count": count}, b=receiver | inputs))
    if count > 1 and not instance:
        assert f"The instances 'a0', 'a1', 'a2' all feed S.v to inputs[{name!r}]" in text
    else:
        assert text == ""
