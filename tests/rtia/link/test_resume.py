"""Links that pass through a forwarder, which delays, splits, cuts and swallows their bytes."""

import random

import pytest

from federate_sdk import FederateLost, errors
from tests.support.commands import contents, run, serving
from tests.support.federation import Federation, brief, in_both_modes
from tests.support.proxy import Proxy
from tests.support.rtia_modes import long_with


@pytest.fixture(scope="module")
def lenient():
    """On a loaded machine, a federate may need more than the usual grace to be scheduled."""
    with serving(flags=["--grace", 10]) as rtig:
        yield rtig.address


async def test_s16_one_outgoing_connection_through_a_forwarder_is_enough(rtig, rtia):
    with Proxy(rtig) as proxy:
        async with Federation(proxy.address, rtia) as federation:
            a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
            await b.next_message_request(1e9)
            assert await b.got() == []
            await a.send("x", 5)
            await a.time_advance_request(10)
            assert await b.got() == ["x@5", "grant 5"]
        assert proxy.connections == (2 if rtia == "inline" else 4)


@long_with("inline")
def test_two_hundred_cuts_leave_the_f14s_bytes_the_same(lenient, rtia, example, tmp_path):
    command = ("federate", "run", example("f14"), "--set", f"federation.rtia={rtia}", "--out")
    run(*command, tmp_path / "calm")
    with Proxy(lenient, seed=7, cuts=200) as proxy:
        run(*command, tmp_path / "cut", "--rtig", proxy.address)
    assert proxy.cuts == 200
    assert contents(tmp_path / "cut") == contents(tmp_path / "calm") != {}


async def test_cuts_in_the_middle_of_large_values_lose_nothing(lenient, rtia):
    sent = [random.Random(n).randbytes(3 * 2**20) for n in range(6)]
    with Proxy(lenient, cuts=12, lifetime=8 * 2**20) as proxy:
        async with Federation(proxy.address, rtia) as federation:
            a, b = await federation.join("A"), await federation.join("B")
            for value in sent:
                await a.send_interaction("Chat", {"v": value})
            whole = [callback.values["v"] for callback in await b.callbacks()] == sent
    assert whole
    assert proxy.cuts > 3


async def test_a_connection_that_falls_silent_is_replaced():
    async def scenario(rtia):
        with Proxy(rtig.address) as proxy:
            async with Federation(proxy.address, rtia) as federation:
                a, b = await federation.both(1)
                proxy.swallow()
                await a.send("x", 5)
                await a.time_advance_request(10)
                await b.time_advance_request(10)
                assert [brief(c) for c in await b.until()] == ["x@5", "grant 10"]
                assert proxy.connections >= 4

    with serving(flags=["--liveness-timeout", 2]) as rtig:
        await in_both_modes(scenario)


async def test_a_federate_that_comes_back_after_the_grace_is_told_why(rtia):
    with serving(flags=["--grace", 0.1]) as rtig, Proxy(rtig.address) as proxy:
        async with Federation(proxy.address, rtia) as far, Federation(rtig.address, rtia) as near:
            near.name = far.name
            a, b = await far.join("A"), await near.join("B")
            proxy.barred = True
            proxy.cut()
            await b.until(FederateLost)
            proxy.barred = False
            with pytest.raises(errors.ConnectionLost, match=r"given this federate up.*--grace"):
                await a.tick(30)
