"""A file with `[connections]`, driven from Python."""

import pytest

from federate_sdk import Simulation
from federate_sdk.errors import ModelError
from tests.support.commands import rows


@pytest.mark.parametrize("centralized", [True, False])
def test_a_send_replaces_the_connection_and_shows_from_the_next_time_on(rig, fmus, centralized):
    """The connection that it replaces has a factor, and closes an algebraic loop."""
    wires = {"a.u": {"from": "b.y", "factor": 7}, "b.u": "a.y", "law.u": "b.y"}
    file = rig.file(wires, a=fmus.block(d=2, b=1), b=fmus.block(d=1), law=rig.stepper())
    ports = {"inputs": ["a.u", "b.bias", "law.w"], "outputs": ["a.x", "b.y", "law.seen"]}
    with Simulation(file, **ports, centralized=centralized, out=rig.folder / "out") as sim:
        sim.send("a.u", 3)
        assert sim.advance(0) == sim.advance(0.5) == {"a.x": 0, "b.y": 0, "law.seen": 0}
        sim.send("a.u", 5)
        mark = sim.save()
        assert sim.advance(1) == {"a.x": 4, "b.y": 10, "law.seen": 10}
        sim.restore(mark)
        sim.advance(1)
        sim.send("b.bias", 1)
        sim.send("law.w", 100)
        assert sim.advance(2) == {"a.x": 9, "b.y": 11, "law.seen": 111}
    expected = [["0", "1", "0.0"], ["1", "1", "10.0"], ["2", "1", "11.0"]]
    assert [list(row) for row in rows(rig.folder / "out/b/y.csv")] == expected


def test_what_has_no_step_answers_a_send_with_one_row_for_each_time(rig, fmus):
    del rig.head["step"]
    tables = {"clock": rig.stepper(bias=1) | {"step": 1}, "sums": rig.simpy("totals")}
    tables |= {"law": rig.stepper() | {"record": "y"}}
    file = rig.file({"law.u": "clock.y", "law.w": "sums.y"}, **tables)
    out = rig.folder / "out"
    with Simulation(file, inputs="sums.u", outputs="law.y", centralized=True, out=out) as sim:
        for _ in range(2):
            sim.send("sums.u", 10)
            sim.advance(0)
        assert sim.advance(1) == {"law.y": 21}
    assert [row[::2] for row in rows(out / "sums/y.csv")] == [("0", "10"), ("0.000000001", "20")]
    assert [row[0] for row in rows(out / "law/y.csv")] == ["0", "0.000000001", "1"]


def test_an_fmu_with_events_takes_a_send_at_its_time(rig, fmus):
    file = rig.file({}, ball=fmus.ball(h=100, wait=0.25))
    with Simulation(file, inputs="ball.button", outputs="ball.rings", centralized=True) as sim:
        sim.advance(0.5)
        sim.send("ball.button", 1)
        assert [sim.advance(time)["ball.rings"] for time in (0.74, 0.75)] == [0, 1]


def test_a_wrong_port_is_named(rig, fmus):
    with pytest.raises(ModelError, match=r"has no input 'uu'\. Did you mean 'u'"):
        Simulation(rig.file({}, a=fmus.block()), inputs="a.uu", centralized=True)
