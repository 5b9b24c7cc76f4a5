"""The floor: the workloads on a bare uvloop and msgpack star, with no HLA rules.

In a stepped workload the hub waits for one frame from every federate, then writes each the time
and its source's values: one read and one write for each federate and step. In the others it passes
a frame straight on. In place of a sidecar stands a process that copies bytes.
"""

import asyncio
import contextlib
import socket
import struct
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from typing import Any, Final, cast

import msgpack

from benchmarks.lifeline import serve
from benchmarks.workloads import Federate, Role
from rti_protocol.net import event_loop

_JOIN, _STEP, _PASS = range(3)
_LENGTH: Final = struct.Struct(">I")
_pack: Final = msgpack.Packer().pack


class _Pipe(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self) -> None:
        self.closed = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()


class _Framed(_Pipe):
    def __init__(self, receive: Callable[["_Framed", Any], None]) -> None:
        super().__init__()
        self._receive = receive
        self._buffer = bytearray()

    def data_received(self, data: bytes) -> None:
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 4 and len(buffer) >= (end := 4 + _LENGTH.unpack_from(buffer)[0]):
            message = msgpack.unpackb(memoryview(buffer)[4:end])
            del buffer[:end]
            self._receive(self, message)

    def send(self, message: object) -> None:
        body = _pack(message)
        self.transport.write(_LENGTH.pack(len(body)) + body)


class _Copier(_Pipe):
    other: "_Copier"

    def data_received(self, data: bytes) -> None:
        self.other.transport.write(data)


async def hub(federates: int) -> asyncio.Server:
    members: dict[int, tuple[_Framed, int | None]] = {}
    sent: dict[int | None, list[bytes]] = {}

    def receive(peer: _Framed, message: Any) -> None:
        kind, index, time, content = message
        if kind == _PASS:
            members[(index + 1) % federates][0].send((time, content))
            return
        if kind == _JOIN:
            members[index], content = (peer, content), []
        sent[index] = content
        if len(sent) == federates:
            for member, source in members.values():
                member.send((time, sent.get(source, ())))
            sent.clear()

    return await asyncio.get_running_loop().create_server(lambda: _Framed(receive), "127.0.0.1", 0)


async def _forward(port: int) -> None:
    loop = asyncio.get_running_loop()
    local, remote = _Copier(), _Copier()
    local.other, remote.other = remote, local
    await loop.create_connection(lambda: remote, "127.0.0.1", port)
    await loop.connect_accepted_socket(lambda: local, socket.socket(fileno=0).dup())
    await local.closed.wait()


class _Member:
    def __init__(self, role: Role) -> None:
        self.role, self._loop = role, asyncio.get_running_loop()
        # One future is enough: the hub sends nothing more until this federate has answered.
        self.answer: asyncio.Future[Any] = self._loop.create_future()
        self.link = _Framed(lambda _, message: self.answer.set_result(message))

    async def run(self, first: int, last: int) -> None:
        role, send = self.role, self.link.send
        if role.kind == "stepped":
            for step in range(first, last + 1):
                send((_STEP, role.index, float(step), role.values(step) if role.sends else ()))
                await self._expect(step)
        elif role.kind == "ping":
            for step in range(first, last + 1):
                if role.index == 0:
                    send((_PASS, 0, step, role.values(step)))
                await self._expect(step)
                if role.index == 1:
                    send((_PASS, 1, step, role.values(step)))
        else:
            if role.index == 0:
                send((_PASS, 0, float(first), role.values(first)))
            for step in role.turns(first, last):
                await self._expect(step)
                if step < last:
                    send((_PASS, role.index, step + 1.0, role.values(step + 1)))

    async def _expect(self, step: int) -> None:
        time, values = await self.answer
        self.answer = self._loop.create_future()
        self.role.check_grant(time, step)
        self.role.check(step, values)

    async def meet(self) -> None:
        self.link.send((_JOIN, self.role.index, 0, self.role.source))
        await self._expect(0)


@contextlib.asynccontextmanager
async def join(role: Role, address: str, rtia: str = "inline") -> AsyncIterator[Federate]:
    loop, member, port = asyncio.get_running_loop(), _Member(role), address.rpartition(":")[2]
    with contextlib.ExitStack() as stack:
        if rtia == "inline":
            await loop.create_connection(lambda: member.link, "127.0.0.1", int(port))
        else:
            ours, theirs = socket.socketpair()
            command = [sys.executable, "-m", __name__, "forwarder", port]
            with theirs:
                # A session of its own, as a sidecar has: the scheduler may treat the two apart.
                child = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)
            stack.enter_context(child)
            stack.callback(child.kill)
            await loop.create_connection(lambda: member.link, sock=ours)
        stack.callback(member.link.transport.close)
        await member.meet()
        yield member


if __name__ == "__main__":
    number = int(sys.argv[2])
    event_loop.run(serve(hub(number)) if sys.argv[1] == "hub" else _forward(number))
