"""Waiting on the socket itself, and blocking calls that stay in their thread."""

import asyncio
import itertools
import signal
import socket
import sys

import pytest

import federate_sdk as hla
from federate_sdk import blocking
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.direct_wait import DirectWait
from tests.support.commands import finish, read_until, started
from tests.support.federation import Federation, brief

INTERRUPTED = """
import sys
from federate_sdk import blocking
with blocking.connect(sys.argv[1], "inline") as rti:
    rti.join_federation_execution("B", sys.argv[2])
    rti.publish_interaction_class("Chat")
    try:
        for time in range(1, 10**9):
            rti.flush_queue_request(time)
            rti.tick()
            if time == 200:
                print("stepping", flush=True)
    except KeyboardInterrupt:
        rti.send_interaction("Chat", {"v": b"interrupted"})
"""


def tries_of(wait, count, turn=True):
    """Whether each of so many waits was direct."""
    return [(wait.note_turn() if turn else None) or wait.read() for _ in range(count)]


def test_only_a_task_that_is_alone_waits_directly_and_only_after_a_turn_of_the_loop():
    async def tries(others, own, turn=True):
        tasks = [asyncio.create_task(asyncio.Event().wait()) for _ in range(others + own)]
        return tries_of(DirectWait(lambda seconds: True, tasks[:own]), 50, turn)

    assert any(asyncio.run(tries(others=0, own=2)))
    assert not any(asyncio.run(tries(others=1, own=2)))
    assert not any(asyncio.run(tries(others=0, own=0, turn=False)))


def test_where_answers_are_slow_ever_fewer_waits_are_direct():
    async def main():
        polled = set()
        wait = DirectWait(lambda seconds: polled.add(number), ())
        for number in range(2000):  # noqa: B007
            assert not any(tries_of(wait, 1))
        return polled

    assert 0 < len(asyncio.run(main())) <= 13


def test_timers_and_other_sockets_are_served_while_one_task_steps(rtig):
    async def main():
        async with Federation(rtig, "inline") as federation:
            a, loop, served = await federation.join("A"), asyncio.get_running_loop(), set()
            near, far = socket.socketpair()
            with near, far:
                loop.add_reader(near, lambda: served.add(near.recv(1)))
                loop.call_later(0.005, far.send, b"x")
                for time in itertools.takewhile(lambda _: not served, range(1, 10**5)):
                    assert (await a.advance(time, "FQR")).time == time
                loop.remove_reader(near)
            assert served == {b"x"}

    asyncio.run(main())


@pytest.mark.parametrize(
    ("argument", "variable", "is_on"), [(None, "", True), (False, "", False), (None, "0", False)]
)
async def test_an_option_turns_it_off(rtig, monkeypatch, argument, variable, is_on):
    monkeypatch.setenv("TICKGATE_DIRECT_WAIT", variable)
    async with hla.connect(rtig, "inline", direct_wait=argument) as rti:
        assert (connection_of(rti).direct_wait is not None) == is_on


async def test_a_blocking_step_needs_no_hop_to_the_loops_thread(rtig, monkeypatch):
    hops, hop = [], asyncio.run_coroutine_threadsafe
    monkeypatch.setattr(asyncio, "run_coroutine_threadsafe", lambda *a: hops.append(1) or hop(*a))
    async with Federation(rtig, "inline") as federation:
        await federation.join("creator")
        with blocking.connect(rtig, "inline") as rti:
            rti.join_federation_execution("A", federation.name)
            in_a_row = 0
            for time in range(1, 1000):
                hops.clear()
                rti.flush_queue_request(time)
                assert rti.tick() == [hla.TimeAdvanceGrant(time)]
                if (in_a_row := 0 if hops else in_a_row + 1) == 10:
                    break
            assert in_a_row == 10
            # A wait that outlasts a pause is finished by the loop.
            assert rti.tick(0.03) == [] and hops


async def test_ctrl_c_between_blocking_steps_leaves_the_ambassador_whole(rtig):
    async with Federation(rtig, "inline") as federation:
        a = await federation.join("A")
        with started(sys.executable, "-c", INTERRUPTED, rtig, federation.name) as process:
            read_until(process, "stepping")
            process.send_signal(signal.SIGINT)
            finish(process)
        assert [brief(each) for each in await a.callbacks()] == ["interrupted"]
