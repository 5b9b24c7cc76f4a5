import asyncio

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.federation import brief


async def test_s1_a_message_wakes_a_federate_that_waits(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await b.next_event_request(1e9)
    assert await b.got() == []
    await a.send("x", 5)
    await a.time_advance_request(10)
    assert await b.got() == ["x@5", "grant 5"]


async def test_s3_all_asleep_are_granted_the_end_at_once(federation):
    federates = await federation.both(0.001)
    for end in (1e9, 1e18):
        for each in federates:
            await each.next_message_request(end)
        for each in federates:
            assert await each.callbacks() == [hla.TimeAdvanceGrant(end)]
    with pytest.raises(errors.InvalidLogicalTime):
        await federates[0].send("x", 1e18)


async def test_s6_regulating_while_another_joins(federation):
    a, b = await federation.join("A"), await federation.connect()
    await asyncio.gather(
        a.enable_time_regulation(0.1), b.join_federation_execution("B", federation.name)
    )
    await b.enable_time_constrained()
    assert (await a.got(), await b.got()) == (["regulating 0"], ["constrained 0"])
    await b.time_advance_request(3)
    assert await b.query_galt() == 0.1
    assert await b.got() == []
    await a.time_advance_request(3)
    assert await b.got() == ["grant 3"]


async def test_s9_a_slower_sender_has_the_earlier_message(federation):
    a, b = await federation.join("A", 1), await federation.join("B", 1)
    c = await federation.join("C", constrained=True)
    await c.time_advance_request(10)
    await a.send("x", 8)
    await a.time_advance_request(10)
    assert await c.got() == []
    await b.send("y", 3)
    await b.time_advance_request(10)
    assert await c.got() == ["y@3", "x@8", "grant 10"]


@pytest.mark.parametrize(
    ("time", "step", "steps"),
    [
        ("float64", 0.1, 5_000),
        pytest.param("float64", 0.1, 100_000, marks=pytest.mark.long),
        ("integer64", 10**8, 10),
    ],
)
@pytest.mark.timeout(480)
async def test_s18_a_long_run_in_steps_of_a_tenth(federation, rtia, time, step, steps):
    if rtia == "sidecar":
        steps = min(steps, 5_000)  # A sidecar never reads a time, so it cannot round one.

    async def walk(rti):
        now = 0
        for _ in range(steps):
            now += step
            await rti.send_interaction("X", {}, time=now)
            await rti.time_advance_request(now)
            message, grant = await rti.tick()
            assert message.time == grant.time == now
        return grant.time

    federation.time = time
    ends = await asyncio.gather(*(walk(each.rti) for each in await federation.both(step)))
    assert time == "float64" or [repr(end) for end in ends] == ["1000000000"] * 2


async def test_ties_go_by_sender_name_then_send_order_never_by_arrival(federation):
    z, a = await federation.join("Z", 1), await federation.join("A", 1)
    c = await federation.join("C", constrained=True)
    for sender, name in ((z, "z2"), (z, "z1"), (a, "a2"), (a, "a1")):
        await sender.send(name, 5)
        await federation.settle()
    await c.next_message_request(9)
    await z.time_advance_request(9)
    await a.time_advance_request(4)
    assert await c.got() == []  # A, at 4, may still send at 5.
    await a.resign_federation_execution()
    assert await c.got() == ["a2@5", "a1@5", "z2@5", "z1@5", "grant 5"]


async def test_a_long_tar_gets_each_message_as_soon_as_it_is_safe(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await b.time_advance_request(100)
    await a.send("x", 5)
    await a.send("y", 6)
    await a.time_advance_request(5)
    assert await b.got() == ["x@5"]
    late = await federation.join("late", 1)
    assert await late.query_logical_time() + 1 > 5


async def test_receive_order_waits_for_an_advance_but_other_callbacks_pass_it(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await a.send("hello", cls="Chat")
    await a.register_federation_synchronization_point("p")
    assert await b.got() == [hla.AnnounceSynchronizationPoint("p")]
    await b.time_advance_request(5)
    assert await b.got() == ["hello"]


async def test_a_stamp_must_respect_time_request_and_lookahead(federation):
    a, b = await federation.both(1)
    with pytest.raises(errors.InvalidLogicalTime, match=r"cannot send at 0\.5.*1\.0 or later"):
        await a.send("x", 0.5)
    await a.send("receive order is not checked", 0.5, cls="Chat")
    await a.next_message_request(10)
    with pytest.raises(errors.InvalidLogicalTime, match="requested 10"):
        await a.send("x", 10.5)
    await b.send("y", 2)
    await b.time_advance_request(5)
    await federation.settle()
    with pytest.raises(errors.InvalidLogicalTime):
        await a.send("the grant counts only once it is received", 3)
    assert await a.got() == ["y@2", "grant 2"]
    assert await a.send("x", 3) is not None


async def test_requests_out_of_turn_are_refused(federation):
    a = await federation.join("A")
    for error, call in (
        (errors.InvalidLookahead, a.enable_time_regulation(-1)),
        (errors.TimeRegulationIsNotEnabled, a.disable_time_regulation()),
        (errors.TimeConstrainedIsNotEnabled, a.disable_time_constrained()),
        (None, a.enable_time_constrained()),
        (errors.RequestForTimeConstrainedPending, a.enable_time_constrained()),
        (errors.RequestForTimeConstrainedPending, a.time_advance_request(1)),
        (None, a.enable_time_regulation(1)),
        (errors.RequestForTimeRegulationPending, a.enable_time_regulation(1)),
        (errors.RequestForTimeRegulationPending, a.next_message_request(1)),
        (None, a.got()),
        (errors.TimeRegulationAlreadyEnabled, a.enable_time_regulation(1)),
        (errors.TimeConstrainedAlreadyEnabled, a.enable_time_constrained()),
        (None, a.time_advance_request(5)),
        (None, a.disable_time_regulation()),
        (errors.InTimeAdvancingState, a.time_advance_request(6)),
        (errors.InTimeAdvancingState, a.enable_time_regulation(1)),
        (None, a.got()),
        (errors.LogicalTimeAlreadyPassed, a.time_advance_request(4)),
        (None, a.time_advance_request(5)),
    ):
        if error is None:
            await call
        else:
            with pytest.raises(error):
                await call
    assert await a.got() == ["grant 5"]


async def test_a_late_regulator_cannot_send_into_anyones_past(federation):
    federation.time = "integer64"
    b = await federation.join("B", constrained=True)
    await b.time_advance_request(10)
    assert await b.got() == ["grant 10"]
    assert await (await federation.join("near", 3)).query_logical_time() == 8
    assert await (await federation.join("far", 11)).query_logical_time() == 0


async def test_constraint_waits_until_the_others_have_caught_up(federation):
    a, b = await federation.join("A", 1), await federation.join("B")
    await b.time_advance_request(10)
    assert await b.got() == ["grant 10"]
    await b.enable_time_constrained()
    await a.send("x", 12)
    assert [(c.time, c.order) for c in await b.callbacks()] == [(12, "receive")]
    await a.time_advance_request(9)
    assert await b.got() == ["constrained 10"]


async def test_ending_regulation_frees_the_waiters(federation):
    a, b = await federation.both(1)
    await b.time_advance_request(10)
    await a.disable_time_regulation()
    assert await b.got() == ["grant 10"]
    assert await b.query_galt() is None


async def test_ending_constraint_turns_the_queue_into_receive_order(federation):
    a, b = await federation.both(1)
    await a.send("y", 30)
    await a.send("x", 20)
    await b.time_advance_request(10)
    await federation.settle()
    await b.disable_time_constrained()
    *messages, grant = await b.callbacks()
    assert [(brief(m), m.order) for m in messages] == [("x@20", "receive"), ("y@30", "receive")]
    assert grant == hla.TimeAdvanceGrant(10)


async def test_galt_counts_a_sleeper_from_the_earliest_time_it_could_be_woken(federation):
    a, b = await federation.both(10)
    await b.next_message_request(1e9)
    await federation.settle()
    assert (await a.query_galt(), await b.query_lbts()) == (20, 10)
