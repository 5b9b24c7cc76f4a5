"""A forwarder on loopback that can delay, split, cut and swallow the byte stream."""

import asyncio
import random
import socket
import struct
import threading

from rti_protocol.net.address import resolve_address


class Proxy:
    """Runs in a thread of its own, inside a `with` block.

    It cuts connections after a random number of bytes, below `lifetime`, until it has made `cuts`
    cuts. With a `seed`, it also splits and delays what it forwards until then.
    """

    def __init__(self, target, seed=None, cuts=0, lifetime=4000):
        self.cuts = 0
        self.connections = 0
        self.seen = bytearray()
        self._target = resolve_address(target)
        self._seed, self._most_cuts, self._lifetime = seed, cuts, lifetime
        self._writers = set()
        self._mute = set()
        self.barred = False
        """New connections are closed at once."""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))
        self._running = threading.Event()

    def __enter__(self):
        self._thread.start()
        self._running.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def cut(self):
        self._do(lambda: [writer.transport.abort() for writer in self._writers])

    def swallow(self):
        """The present connections stay open, and carry nothing more: not even their closing."""
        self._do(lambda: self._mute.update(self._writers))

    @property
    def _chaotic(self):
        return self._seed is not None and self.cuts < self._most_cuts

    def _do(self, action):
        async def act():
            action()

        asyncio.run_coroutine_threadsafe(act(), self._loop).result()

    async def _serve(self):
        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._forward, sock=self._listener)
        self._running.set()
        await self._stop.wait()
        server.close()
        for writer in self._writers:
            writer.transport.abort()
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=5)

    async def _forward(self, reader, writer):
        if self.barred:
            writer.close()
            return
        self.connections += 1
        chance = random.Random(f"{self._seed} {self.connections}")
        try:
            far_reader, far_writer = await asyncio.open_connection(*self._target)
        except OSError:
            writer.close()
            return
        pair = (writer, far_writer)
        self._writers.update(pair)
        for each in pair:
            each.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        left = [chance.randrange(self._lifetime)]
        await asyncio.gather(
            self._pump(reader, far_writer, pair, chance, left),
            self._pump(far_reader, writer, pair, chance, left),
        )

    async def _pump(self, reader, writer, pair, chance, left):
        try:
            while data := await reader.read(
                chance.choice((3, 40, 2**12)) if self._chaotic else 2**16
            ):
                if writer in self._mute or writer.is_closing():
                    continue
                if self._chaotic and chance.random() < 0.03:
                    await asyncio.sleep(chance.random() * 0.004)
                if writer.is_closing():
                    continue
                if self.cuts < self._most_cuts and len(data) > left[0]:
                    writer.write(data[: left[0]])
                    self._sever(pair, chance)
                    return
                left[0] -= len(data)
                self.seen += data[: max(2**16 - len(self.seen), 0)]
                writer.write(data)
                await writer.drain()
        except OSError:
            pass
        if writer not in self._mute:
            writer.close()

    def _sever(self, pair, chance):
        self.cuts += 1
        for each in pair:
            if not each.is_closing() and chance.random() < 0.5:  # a reset, not an orderly end
                linger = struct.pack("ii", 1, 0)
                each.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, linger
                )
            each.transport.abort()
