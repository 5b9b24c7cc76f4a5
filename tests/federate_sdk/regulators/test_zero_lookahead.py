"""NERA and TARA: the four synchronization models of Lasnier (2013), and rounds in the kernel."""

import asyncio

import pytest

from federate_sdk import Actor, Input, Output, ReceiveInteraction
from federate_sdk.actors import AddSubtract, DiscreteClock, HlaPublisher, HlaSubscriber, Recorder
from federate_sdk.failures import Failure
from tests.support.commands import rows
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401
from tests.support.runs import federate


async def lasnier_federate(rti, request, lookahead, local):
    """Algorithm 4: local events, and VAL1 in answer to VAL2. Returns what it handled, and when."""
    handled, local = [], dict(local)
    while local:
        now, callbacks = await rti.advance(min(local), request)
        names = [c.values["v"].decode() for c in callbacks if isinstance(c, ReceiveInteraction)]
        for name in [*names, *filter(None, [local.pop(now, None)])]:
            handled.append((name, now))
            if name in ("publish", "VAL2"):
                await rti.send("VAL2" if name == "publish" else "VAL1", now + lookahead)
    now, callbacks = await rti.advance(now, request[:3])
    handled += [(c.values["v"].decode(), now) for c in callbacks]
    await rti.resign_federation_execution()
    return handled


@pytest.mark.parametrize(
    ("kind", "lookahead", "val2", "val1"),
    [("TAR", 0.5, 20, None), ("NER", 0.5, 11.5, 12), ("TARA", 0, 20, 20), ("NERA", 0, 11, 11)],
)
async def test_lasnier_figures_4_1_to_4_3(federation, kind, lookahead, val2, val1):
    one, two = await federation.both(lookahead)
    first, second = await asyncio.gather(
        lasnier_federate(one, kind, lookahead, {2: "a", 5: "b", 20: "c"}),
        lasnier_federate(two, kind, lookahead, {2: "u", 11: "publish", 20: "t"}),
    )
    assert dict(first) == {"a": 2, "b": 5, "VAL2": val2, "c": 20}
    # Under TAR, VAL1 is stamped 20 + L, and is left for the next step.
    assert dict(second) == {"u": 2, "publish": 11, "t": 20} | ({"VAL1": val1} if val1 else {})


class Countdown(Actor):
    """Answer each number above `floor` with the next below it, at the same instant."""

    input = Input(many=True)
    output = Output()

    def __init__(self, floor):
        self.floor = floor

    def fire(self):
        if self.input.get() > self.floor:
            self.output.send(self.input.get() - 1)


def player(model, source, serves=False, floor=-3):
    countdown = model.add("countdown", Countdown(floor))
    ball = model.add("in", HlaSubscriber("Signal.val", source, type="int"))
    model.connect(ball.output, countdown.input)
    model.connect(ball.output, model.add("seen", Recorder()).input)
    model.connect(
        countdown.output, model.add("out", HlaPublisher("Signal.val", model.name, "int")).input
    )
    if serves:
        model.connect(model.add("clock", DiscreteClock(2)).output, countdown.input)


def adder(model, sources):
    total = model.add("sum", AddSubtract())
    for source in sources:
        model.connect(model.add(source, HlaSubscriber("Signal.val", source)).output, total.plus)
    model.connect(total.output, model.add("seen", Recorder()).input)


def instant(model, advance, module="tests.federate_sdk.regulators.test_zero_lookahead", **params):
    return federate(
        model, module, advance=advance, lookahead=0, time_step=1, stop_time=4, params=params
    )


def producer(advance, period):
    return instant(
        "producer", advance, "tests.federate_sdk.regulators.paper_models", period=period, offset=0
    )


@pytest.mark.parametrize("first", ["NERA", "TARA"])
@pytest.mark.parametrize("second", ["NERA", "TARA"])
async def test_a_loop_within_an_instant_ends_by_itself_also_at_the_start_and_the_stop(
    run, first, second
):
    await run(
        a=instant("player", first, source="b", serves=True), b=instant("player", second, source="a")
    )
    for name, values in (("a", ["-1", "-3"]), ("b", ["0", "-2"])):
        seen = rows(run.out / name / "seen.csv")
        assert [(t, v) for t, _, v in seen] == [(t, v) for t in "024" for v in values]
    assert [microstep for _, microstep, _ in seen] == ["1", "2"] * 3


@pytest.mark.parametrize("advance", ["NERA", "TARA", "NER"])
async def test_values_sent_in_one_round_arrive_together(run, advance):
    await run(
        p=producer("NERA", 1),
        q=producer("TARA", 1),
        sum=instant("adder", advance, sources=["p", "q"]),
    )
    assert rows(run.out / "sum/seen.csv") == [(str(t), "1", f"{2 * t}.0") for t in range(5)]


async def test_under_tara_a_value_from_within_a_step_fires_at_its_end(run):
    await run(p=producer("NERA", 0.75), sum=instant("adder", "TARA", sources=["p"]))
    times = [(time, microstep) for time, microstep, _ in rows(run.out / "sum/seen.csv")]
    assert times == [("0", "1"), ("1", "1"), ("2", "1"), ("3", "1"), ("3", "2"), ("4", "1")]


async def test_a_loop_that_never_ends_is_reported_with_the_federates_in_it(run):
    run.head["max_rounds"] = 50
    with pytest.raises(ExceptionGroup) as caught:
        await run(
            a=instant("player", "NERA", source="c", serves=True, floor=-(10**9)),
            b=instant("player", "TARA", source="a", floor=-(10**9)),
            c=instant("player", "NERA", source="b", floor=-(10**9)),
            bystander=producer("NERA", 1),
        )
    assert caught.group_contains(Failure, match=r"stuck at 0.*federates 'a', 'b', 'c' still")


async def test_an_ner_federate_waits_for_the_values_stamped_zero(run):
    clocked = {"source": "p", "period": 1}
    await run(p=producer("NERA", 1), c=federate("consumer", stop_time=0, params=clocked))
    assert rows(run.out / "c/seen.csv") == [("0", "1", "0.0")]
