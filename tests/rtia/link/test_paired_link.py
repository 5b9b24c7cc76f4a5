"""The sidecar stands aside while its federate steps, and does its jobs while that does not."""

import asyncio
import contextlib
import os
import signal
import sys

import pytest

import federate_sdk as hla
from rti_protocol.net.address import Address
from rtig.server.server import Server
from rtig.settings import Settings
from tests.support.commands import finish, read_until, started, wait_for
from tests.support.federation import Federation, brief
from tests.support.proxy import Proxy

LISTENER = """
import asyncio, os, signal, sys, federate_sdk as hla
async def main(address, federation):
    async with hla.connect(address) as rti:
        await rti.join_federation_execution("B", federation)
        await rti.subscribe_interaction_class("Chat")
        await rti.publish_interaction_class("Chat")
        print("ready", flush=True)
        heard = []
        while heard[-1:] != [b"end"]:
            heard += [each.values["v"].strip() for each in await rti.tick()]
        print(b",".join(heard).decode(), flush=True)
        await rti.send_interaction("Chat", {"v": b"last"})
        await rti.tick(0)
        os.kill(os.getpid(), signal.SIGKILL)
asyncio.run(main(*sys.argv[1:]))
"""


@contextlib.asynccontextmanager
async def served(**settings):
    server = Server(settings=Settings(**settings))
    try:
        yield server, str(await server.listen(Address("127.0.0.1", 0)))
    finally:
        await server.stop()


def sidecar_session(server):
    (session,) = (each for each in server._clients.values() if each.direct)
    return session


@contextlib.asynccontextmanager
async def stopped_listener(federation, address):
    """It gives the process, and afterwards expects that to print what it has heard."""
    with started(sys.executable, "-c", LISTENER, address, federation.name) as process:
        await asyncio.to_thread(read_until, process, "ready")
        os.kill(process.pid, signal.SIGSTOP)
        os.waitid(os.P_PID, process.pid, os.WSTOPPED)
        yield process


async def heard_by(process, a):
    os.kill(process.pid, signal.SIGCONT)
    await a.send("end", cls="Chat")
    return (await asyncio.to_thread(finish, process, -signal.SIGKILL)).strip().split(",")


async def test_no_frame_of_a_step_passes_the_sidecar():
    async with served() as (server, address), Federation(address, "sidecar") as federation:
        a = await federation.join("A", 1, constrained=True)
        stream = sidecar_session(server).stream
        before = stream.sent, stream.taken
        for time in range(1, 200):
            await a.send("x", time)
            assert (await a.advance(time)).time == time
        assert (stream.sent, stream.taken) == before


async def test_the_sidecar_takes_what_a_stopped_federate_does_not_and_the_order_holds():
    async with served() as (server, address), Federation(address, "inline") as federation:
        a = await federation.join("A")
        async with stopped_listener(federation, address) as b:
            names = [str(number) for number in range(30)]
            for name in names:
                await a.send(name.ljust(100_000), cls="Chat")
            await a.list_federation_executions()
            session = sidecar_session(server)
            await asyncio.to_thread(wait_for, lambda: session.stream.backlog < 100_000)
            assert session.stream.sent > 2_500_000 > 500_000 > session.direct.stream.backlog
            assert await heard_by(b, a) == [*names, "end"]
            assert [brief(each) for each in await a.until(hla.FederateLost)][-2:] == [
                "last",
                "lost B",
            ]


async def test_frames_keep_their_order_while_they_change_links_again_and_again(rtig):
    async with Federation(rtig, "sidecar") as federation:
        a, b = await federation.join("A"), await federation.join("B")
        sizes = [1, 3_000_000, 2, 3, 2_500_000, 2_400_000, 300_000, 4, 5] * 2
        heard = []
        for size in sizes:
            await a.send("x" * size, cls="Chat")
            heard += await b.tick(0)
        while len(heard) < len(sizes):
            heard += await b.tick()
        assert [len(each.values["v"]) for each in heard] == sizes


async def test_a_stopped_federate_outlasts_a_cut_of_its_own_link():
    async with served(grace=5) as (server, address), Federation(address, "inline") as federation:
        a = await federation.join("A")
        with Proxy(address) as proxy:
            async with stopped_listener(federation, proxy.address) as b:
                session = sidecar_session(server)
                proxy.cut()
                await asyncio.to_thread(wait_for, lambda: session.attempt and session.connection)
                assert session.direct.connection is None is session.direct._grace_timer
                await a.send("meanwhile", cls="Chat")
                assert await heard_by(b, a) == ["meanwhile", "end"]


class OneConnection(Proxy):
    async def _forward(self, reader, writer):
        self.barred = self.connections > 0
        await super()._forward(reader, writer)


@pytest.mark.long
async def test_through_a_forwarder_that_takes_one_connection_all_passes_the_sidecar(rtig):
    with OneConnection(rtig) as proxy:
        async with Federation(proxy.address, "sidecar") as federation:
            a = await federation.join("A", 1, constrained=True)
            assert (await a.advance(5)).time == 5 and proxy.connections == 1
