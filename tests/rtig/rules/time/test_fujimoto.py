"""The worked scenarios of the HLA time management design document (Fujimoto, 1996)."""

import asyncio

import pytest

import federate_sdk as hla
from tests.support.federation import brief


async def test_figure_1_the_shot_comes_before_the_destruction(federation):
    a, b, c = [await federation.join(name) for name in "ABC"]
    for each in (a, b):
        await each.change_interaction_order_type("Chat", "causal")
    for _ in range(50):
        await a.send("fire", cls="Chat")
        await b.until(hla.ReceiveInteraction)
        await b.send("destroy", cls="Chat")
        await a.until(hla.ReceiveInteraction)
    assert [(brief(m), m.order) for m in await c.callbacks()] == [
        ("fire", "causal"),
        ("destroy", "causal"),
    ] * 50


async def test_figure_2_both_pilots_see_the_take_offs_in_one_order(federation):
    aircraft = [await federation.join(name, hears=()) for name in "AB"]
    pilots = [await federation.join(name) for name in "CD"]

    async def take_off(federate, name):
        await federate.change_interaction_order_type("Chat", "causal_total")
        for number in range(200):
            await federate.send(f"{name}{number}", cls="Chat")
            await asyncio.sleep(0)

    await asyncio.gather(*map(take_off, aircraft, "AB"))
    first, second = [await pilot.got() for pilot in pilots]
    assert first == second
    assert len(first) == 400


async def test_sections_8_1_to_8_3_three_kinds_of_federate_and_a_clock(federation):
    """Figure 3. The clock federate's time stands for the wall clock."""
    clock, third = await federation.join("clock", 5, hears=()), await federation.join("third", 1)
    stepped = await federation.join("stepped", 5, constrained=True)
    driven = await federation.join("driven", 6, constrained=True)
    await clock.advance(32)
    await third.advance(38)
    await asyncio.gather(stepped.advance(35), driven.advance(30, "NMR"))
    # The document's third federate does not regulate, yet its update is time-stamp ordered.
    await third.send("update", 39)
    await third.disable_time_regulation()
    await driven.unsubscribe_interaction_class("X")
    await driven.subscribe_interaction_class("X")

    await stepped.send("value", 40)
    await stepped.time_advance_request(40)
    assert await stepped.query_lbts() == 36
    await driven.send("interaction", 40)
    await driven.next_event_request(42)
    assert sorted(await third.got()) == ["interaction@40", "value@40"]
    assert await stepped.got() == await driven.got() == []

    await clock.advance(36)
    assert await driven.got() == ["value@40", "grant 40"]
    assert await stepped.got() == ["update@39", "interaction@40", "grant 40"]
    assert await stepped.query_lbts() == await driven.query_lbts() == 41

    await clock.advance(39)
    assert await driven.advance(42, "NER") == (42, [])


async def test_section_10_optimistic_messages_reach_optimists_alone(federation):
    sender, optimist, conservative = await federation.both(
        1, ["sender", "optimist", "conservative"]
    )
    await conservative.next_message_request(100)
    wrong = await sender.send("wrong", 20)
    await federation.settle()
    gvt, (message,) = await optimist.advance(100, "FQR")
    assert (gvt, brief(message)) == (await optimist.query_lbts(), "wrong@20") == (1, "wrong@20")

    await sender.retract(wrong)
    await sender.send("right", 30)
    assert await optimist.got() == ["retract sender@20"]
    for each in (sender, optimist):
        await each.resign_federation_execution()
    assert await conservative.got() == ["right@30", "grant 30"]


async def test_section_11_a_subscription_at_95_gets_the_update_already_sent_for_100(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True, hears=())
    for time in (94, 100):
        await a.send("x", time)
    await a.advance(200)
    await b.subscribe_interaction_class("X", time=95)
    await b.time_advance_request(200)
    assert await b.got() == ["x@100", "grant 200"]


@pytest.mark.parametrize(
    ("delayed", "intervals"),
    [([], [(5, 10), (15, 35)]), ([("delete", 20)], [(5, 10), (15, 20), (25, 35)])],
)
async def test_section_11_2_figure_5(federation, delayed, intervals):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True, hears=())
    for time in range(1, 40):
        await a.send("x", time)
    await a.advance(50)
    adds, deletes = [("add", t) for t in (5, 15, 25, 30)], [("delete", t) for t in (10, 30, 35)]
    for operation, time in adds + deletes + delayed:
        change = (
            b.subscribe_interaction_class if operation == "add" else b.unsubscribe_interaction_class
        )
        await change("X", time=time)
    stamps = [message.time for message in (await b.advance(50)).callbacks]
    assert stamps == [time for interval in intervals for time in range(*interval)]
