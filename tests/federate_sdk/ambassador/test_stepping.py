"""`advance` and `wait_for_federates`."""

import asyncio

import pytest

from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from tests.support.federation import brief
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401


async def test_advance_waits_for_the_time_services_and_returns_all_before_the_grant(federation):
    a, b = await federation.join("A", 1), await federation.join("B")
    await b.enable_time_constrained()
    await a.send("x", 5)
    await a.advance(9)
    step = await b.advance(9, "ner")
    assert (step.time, [brief(c) for c in step.callbacks]) == (5, ["constrained 0", "x@5"])
    with pytest.raises(errors.InvalidArgument, match="NMRA"):
        await b.advance(9, "NMRAA")


async def test_a_cancelled_advance_loses_nothing(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    advancing = asyncio.create_task(b.advance(9))
    await a.send("x", 2)
    await a.advance(5)
    await federation.settle()
    advancing.cancel()
    await asyncio.wait([advancing])
    await a.advance(9)
    assert await b.got() == ["x@2", "grant 9"]


async def test_wait_for_federates_waits_for_those_that_have_not_joined(federation):
    a = await federation.join("A")
    await a.enable_time_regulation(1)
    waiting = asyncio.create_task(a.wait_for_federates(["A", "B"]))
    b = await federation.join("B")
    await b.send("early", cls="Chat")
    await federation.settle()
    with pytest.raises(errors.InvalidArgument, match="same names"):
        await b.wait_for_federates(["A", "C"])
    await federation.settle()
    assert not waiting.done()
    await b.wait_for_federates(["A"])
    await waiting
    assert await a.send("x", 1) is not None
    assert await a.got() == ["regulating 0", "early"]


async def test_advance_never_returns_the_grant_of_an_earlier_request(federation):
    a = await federation.join("A")
    await a.time_advance_request(1)
    await a.wait_for_federates(["A"])
    with pytest.raises(errors.InTimeAdvancingState):
        await a.advance(2)
    assert await a.got() == ["grant 1"]


async def test_wait_for_federates_ends_when_one_of_them_is_lost(federation):
    a, b = await federation.join("A"), await federation.join("B")
    waiting = asyncio.create_task(a.wait_for_federates(["A", "B"]))
    await federation.settle()
    connection_of(b.rti).agent.membership = None
    await connection_of(b.rti).call("abandon", "it gave up")
    with pytest.raises(errors.AwaitedFederateLost, match="'B' is lost: it gave up"):
        await waiting


async def lose(federate, reason="it gave up"):
    connection_of(federate.rti).agent.membership = None
    await connection_of(federate.rti).call("abandon", reason)


@pytest.mark.parametrize("ticks", [False, True])
@pytest.mark.parametrize("restart_first", [False, True])
async def test_the_wait_can_be_repeated_after_each_loss(federation, restart_first, ticks):
    a, names = await federation.join("A"), ["A", "B"]
    for reason in ("first", "second"):
        b = await federation.join("B")
        waiting = asyncio.create_task(a.wait_for_federates(names))
        await federation.settle()
        await lose(b, reason)
        with pytest.raises(errors.AwaitedFederateLost, match=reason):
            await waiting
    b = await federation.join("B")
    if restart_first:
        await b.wait_for_federates(names)
    if ticks:
        await a.got()
    again = asyncio.create_task(a.wait_for_federates(names))
    if not restart_first:
        await federation.settle()
        assert not again.done()
        await b.wait_for_federates(names)
    await again
    assert await a.got() == ["lost B"] * (0 if ticks else 2)
    # No achievement is left over that would let B pass the point alone.
    alone = asyncio.create_task(b.wait_for_federates(names))
    await federation.settle()
    assert not alone.done()
    await asyncio.gather(alone, a.wait_for_federates(names))


async def test_an_unread_loss_ends_a_wait_only_if_the_federate_is_not_back(federation):
    a = await federation.join("A")
    for name in "BC":
        await lose(await federation.join(name))
    b = await federation.join("B")
    waiting = asyncio.create_task(a.wait_for_federates(["A", "B"]))
    await federation.settle()
    assert not waiting.done()
    await asyncio.gather(waiting, b.wait_for_federates(["A", "B"]))
    with pytest.raises(errors.AwaitedFederateLost, match="'C' is lost"):
        await a.wait_for_federates(["A", "C"])


async def test_lits_counts_the_messages_that_a_wait_has_given_back(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await a.send("x", 2)
    await a.advance(5)
    await b.time_advance_request(9)
    await federation.settle()
    await b.wait_for_federates(["B"])
    assert await b.query_lits() == 2
