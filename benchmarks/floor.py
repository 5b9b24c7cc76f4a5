"""The floor: the lockstep ring on a bare uvloop and msgpack star, with no HLA rules.

The hub waits for one frame from every federate, then writes each its neighbour's value and the
time. It does one read and one write for each federate and step, which no RTI with a hub can beat.
In place of a sidecar stands a process that copies bytes.
"""

import asyncio
import socket
import struct
import subprocess
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any, cast

import msgpack

from benchmarks.lockstep import WARM_UP
from rti_protocol import eventloop

_LENGTH = struct.Struct(">I")
_VALUE = struct.Struct(">d")
_pack = msgpack.Packer().pack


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
        self._buffer = b""

    def data_received(self, data: bytes) -> None:
        data = self._buffer + data
        while len(data) >= 4 and len(data) >= (end := 4 + _LENGTH.unpack_from(data)[0]):
            self._receive(self, msgpack.unpackb(data[4:end]))
            data = data[end:]
        self._buffer = data

    def send(self, message: object) -> None:
        body = _pack(message)
        self.transport.write(_LENGTH.pack(len(body)) + body)


class _Copier(_Pipe):
    other: "_Copier"

    def data_received(self, data: bytes) -> None:
        self.other.transport.write(data)


async def hub(size: int) -> None:
    waiting: dict[int, tuple[_Framed, bytes]] = {}

    def receive(peer: _Framed, message: Any) -> None:
        index, time, value = message
        waiting[index] = (peer, value)
        if len(waiting) == size:
            for each, (member, _) in waiting.items():
                member.send((time, waiting[(each - 1) % size][1]))
            waiting.clear()

    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: _Framed(receive), "127.0.0.1", 0)
    print(f"hub listening on 127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


async def forwarder(port: int) -> None:
    loop = asyncio.get_running_loop()
    local, remote = _Copier(), _Copier()
    local.other, remote.other = remote, local
    await loop.create_connection(lambda: remote, "127.0.0.1", port)
    await loop.connect_accepted_socket(lambda: local, socket.socket(fileno=0).dup())
    await local.closed.wait()


async def federate(port: int, sock: socket.socket | None, index: int, steps: int) -> float:
    loop = asyncio.get_running_loop()
    answer: asyncio.Future[Any]
    peer = _Framed(lambda _, message: answer.set_result(message))
    if sock:
        await loop.create_connection(lambda: peer, sock=sock)
    else:
        await loop.create_connection(lambda: peer, "127.0.0.1", port)
    began = 0.0
    for step in range(1, WARM_UP + steps + 1):
        if step == WARM_UP + 1:
            began = perf_counter()
        answer, value = loop.create_future(), _VALUE.pack(step)
        peer.send((index, float(step), value))
        if await answer != [step, value]:
            raise AssertionError(f"Step {step} brought {answer.result()}.")
    rate = steps / (perf_counter() - began)
    peer.transport.close()
    await peer.closed.wait()
    return rate


def _federate_process(address: str, rtia: str, index: str, steps: str) -> None:
    port = address.rpartition(":")[2]
    if rtia == "inline":
        print(eventloop.run(federate(int(port), None, int(index), int(steps))))
        return
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-m", "benchmarks.floor", "forwarder", port]
    with theirs, subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True), ours:
        print(eventloop.run(federate(int(port), ours, int(index), int(steps))))


if __name__ == "__main__":
    role, *arguments = sys.argv[1:]
    if role == "federate":
        _federate_process(*arguments)
    else:
        eventloop.run((hub if role == "hub" else forwarder)(int(arguments[0])))
