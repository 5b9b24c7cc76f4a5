"""Zero lookahead, the flush, changes of lookahead, retraction, and the limits of time."""

import math
import sys

import pytest

import federate_sdk as hla
from federate_sdk import errors


async def test_s4_zero_means_zero(federation):
    a, b = await federation.both(0)
    assert await a.query_lookahead() == 0
    await b.next_message_request_available(10)
    await a.time_advance_request_available(5)
    assert await a.callbacks() == [hla.TimeAdvanceGrant(5)]
    await a.send("x", 5)
    assert [c.time for c in await b.callbacks()] == [5, 5]
    await b.send("y", 5)
    await b.next_event_request_available(10)
    await a.next_message_request_available(10)
    message, grant = await a.callbacks()
    assert (message.values, message.time, grant) == ({"v": b"y"}, 5, hla.TimeAdvanceGrant(5))


async def test_s5_a_cycle_with_no_delay(federation):
    a, b = await federation.both(0)
    for each, name in ((a, "x"), (b, "y")):
        await each.send(name, 0)
        await each.time_advance_request(0)
    assert (await a.got(), await b.got()) == (["y@0", "grant 0"], ["x@0", "grant 0"])
    for each in (a, b):
        await each.time_advance_request(1)
    assert await a.got() == await b.got() == ["grant 1"]
    with pytest.raises(errors.InvalidLogicalTime, match="request_available"):
        await a.send("x", 1)
    await a.advance(1, "TARA")
    with pytest.raises(errors.InvalidLogicalTime):
        await a.send("a later request never lifts an exclusive bound", 1)
    await a.send("x", math.nextafter(1, 2))


async def test_s10_the_callback_tells_the_truth_about_order(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    c = await federation.join("C")
    handle = await a.send("x", 5)
    assert [(m.order, m.time) for m in await c.callbacks()] == [("receive", 5)]
    await a.time_advance_request(10)
    (message,) = (await b.advance(5)).callbacks
    assert (message.order, message.time, message.retraction) == ("timestamp", 5, handle)
    assert await c.send("z", 7) is None
    assert await b.got() == []
    (message,) = (await b.advance(6)).callbacks
    assert (message.order, message.time, message.retraction) == ("receive", 7, None)


async def test_a_flush_delivers_all_and_grants_what_is_safe(federation):
    a, b = await federation.join("A", 2), await federation.join("B", 1, constrained=True)
    await a.send("y", 50)
    await a.send("x", 7)
    await federation.settle()
    await b.flush_queue_request(10)
    assert await b.got() == ["x@7", "y@50", "grant 2"]
    await a.send("lower", 4)
    await a.advance(20)
    await b.flush_queue_request(10)
    assert await b.got() == ["lower@4", "grant 4"]
    await b.flush_queue_request(10)
    assert await b.got() == ["grant 10"]


async def test_a_cut_of_the_lookahead_is_gradual_and_a_rise_immediate(federation):
    a, b = await federation.join("A", 5), await federation.join("B")
    await a.advance(10)
    await a.modify_lookahead(1)
    for time, lookahead in ((10, 5), (12, 3), (14, 1), (20, 1)):
        await a.advance(time)
        assert (await a.query_lookahead(), await b.query_galt()) == (lookahead, time + lookahead)
        with pytest.raises(errors.InvalidLogicalTime):
            await a.send("x", time + lookahead - 0.5)
    await a.modify_lookahead(4)
    assert (await a.query_lookahead(), await b.query_galt()) == (4, 24)
    with pytest.raises(errors.InvalidLookahead):
        await a.modify_lookahead(-1)
    await a.time_advance_request(30)
    with pytest.raises(errors.InTimeAdvancingState):
        await a.modify_lookahead(1)
    for call in (b.modify_lookahead(1), b.query_lookahead()):
        with pytest.raises(errors.TimeRegulationIsNotEnabled):
            await call


async def test_lits_is_the_least_of_galt_and_what_is_still_to_be_received(federation):
    b = await federation.join("B", constrained=True)
    assert await b.query_lits() is None
    a = await federation.join("A", 1)
    await a.send("x", 5)
    assert await b.query_min_next_event_time() == 1
    await a.resign_federation_execution()
    assert (await b.query_galt(), await b.query_lits()) == (None, 5)
    await b.time_advance_request(9)
    assert await b.query_lits() == 5
    await b.tick()
    assert await b.query_lits() is None


async def test_asynchronous_delivery_frees_receive_order_alone(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    with pytest.raises(errors.AsynchronousDeliveryAlreadyDisabled):
        await b.disable_asynchronous_delivery()
    await a.send("held", cls="Chat")
    await a.send("x", 5)
    assert await b.got() == []
    await b.enable_asynchronous_delivery()
    await a.send("at once", cls="Chat")
    assert await b.got() == ["held", "at once"]
    with pytest.raises(errors.AsynchronousDeliveryAlreadyEnabled):
        await b.enable_asynchronous_delivery()
    await b.disable_asynchronous_delivery()
    await a.send("held again", cls="Chat")
    assert await b.got() == []


async def test_a_retracted_message_vanishes_or_is_called_back(federation):
    a, waiting = await federation.join("A", 1), await federation.join("B", constrained=True)
    optimist, free = await federation.join("C", 1, constrained=True), await federation.join("D")
    handle = await a.send("x", 5)
    await waiting.next_message_request(9)
    await federation.settle()
    assert (await optimist.advance(9, "FQR")).callbacks[0].retraction == handle
    with pytest.raises(errors.InvalidMessageRetractionHandle):
        await optimist.retract(handle)
    await a.retract(handle)
    assert await optimist.callbacks() == [hla.RequestRetraction(handle)]
    assert await free.got() == ["x@5", "retract A@5"]
    with pytest.raises(errors.MessageCanNoLongerBeRetracted):
        await a.retract(handle)
    for each in (a, optimist):
        await each.time_advance_request(9)
    assert await waiting.got() == ["grant 9"]


async def test_only_a_stamp_above_time_plus_lookahead_can_be_retracted(federation):
    a = await federation.join("A", 1)
    at_one, at_five, at_nine = [await a.send("x", time) for time in (1, 5, 9)]
    with pytest.raises(errors.MessageCanNoLongerBeRetracted):
        await a.retract(at_one)
    await a.next_message_request(4)
    with pytest.raises(errors.MessageCanNoLongerBeRetracted):
        await a.retract(at_five)
    with pytest.raises(errors.InvalidMessageRetractionHandle):
        await a.retract(None)
    await a.disable_time_regulation()
    with pytest.raises(errors.TimeRegulationIsNotEnabled):
        await a.retract(at_nine)


async def test_retracting_covers_all_parts_of_an_update_and_undoes_a_delete(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    free = await federation.join("C")
    await a.publish_object_class_attributes("P", ["a", "lossy"])
    await a.register_object_instance("P", "p")
    for each in (b, free):
        await each.subscribe_object_class_attributes("P", ["a", "lossy"])
    await a.retract(await a.update_attribute_values("p", {"a": b"1", "lossy": b"2"}, time=3))
    await a.retract(await a.delete_object_instance("p", time=5))
    await a.update_attribute_values("p", {"a": b"3"}, time=7)
    await a.time_advance_request(9)
    await b.time_advance_request(9)
    assert await b.got() == ["discover p:P", "p(a=3)@7", "grant 9"]
    assert (await free.got())[3:] == [
        "retract A@3",
        "remove p@5",
        "retract A@5",
        "discover p:P",
        "p(a=3)@7",
    ]


@pytest.mark.parametrize(
    ("time_type", "final", "wrong"),
    [
        ("float64", sys.float_info.max, [10**400]),
        ("integer64", 2**63 - 1, [2**63, 0.5, 1e19]),
    ],
)
async def test_what_is_no_time_is_refused_and_the_last_time_is_reached(
    federation, time_type, final, wrong
):
    federation.time = time_type
    a, b = await federation.both(1)
    for value in [math.nan, math.inf, -math.inf, "1", True, *wrong]:
        for call in (a.next_message_request(value), a.send("x", value), a.send("x", value, "Chat")):
            with pytest.raises(errors.InvalidLogicalTime, match=time_type):
                await call
        with pytest.raises(errors.InvalidLookahead):
            await a.modify_lookahead(value)
    for each in (a, b):
        await each.next_message_request(final)
    assert await a.callbacks() == [hla.TimeAdvanceGrant(final)]
    assert await a.query_galt() == final
    with pytest.raises(errors.InvalidLogicalTime):
        await a.send("x", final)


@pytest.mark.parametrize("time_type", ["float64", "integer64"])
async def test_a_late_joiner_with_no_lookahead_does_not_wait_for_a_peer_to_move(
    federation, time_type
):
    federation.time = time_type
    (a,) = await federation.both(0, "A")
    await a.advance(5)
    (late,) = await federation.both(0, "B")
    start = await late.query_logical_time()
    assert 5 < start <= 6
    assert (await late.advance(9, "FQR")).time == start


async def test_retracting_a_delete_brings_back_the_updates_that_it_had_voided(federation):
    a, b = await federation.both(1)
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    await a.update_attribute_values("p", {"a": b"1"}, time=7)
    delete = await a.delete_object_instance("p", time=5)
    await federation.settle()
    await b.advance(10, "FQR")
    await a.retract(delete)
    for each in (a, b):
        await each.time_advance_request(10)
    assert await b.got() == ["retract A@5", "discover p:P", "p(a=1)@7", "grant 10"]
