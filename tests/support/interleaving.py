"""Whole federations in one event loop: real ambassadors and the rtig's rules, with no sockets.

A seeded choice decides which frame arrives next, so each seed is one interleaving.
"""

import asyncio
import contextlib
from collections import deque
from pathlib import Path
from random import Random

from federate_sdk import Ambassador
from federate_sdk.ambassador.connection import Connection
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec, ModelSpec
from rti_protocol.wire.framing import frame, unframe
from rtig.rules.gateway import Gateway


def cut_spec(build, patterns, resolution, stop, *, seed=0, algorithm=None, max_rounds=10_000):
    """The federation that cuts the model of `build`, as a federation file would give it."""
    federates = {
        name: FederateSpec(name, None, own, None, "NER", 0, 0, resolution.ticks(stop), None)
        for name, own in patterns.items()
    }
    model = ModelSpec("federation", build, {}, seed)
    head = (Path("f.toml"), "f", {}, resolution, "inline", False, {}, 60.0, max_rounds)
    return FederationSpec(*head, federates, model, algorithm)


class Link:
    """The frames in flight between one ambassador and the rules."""

    def __init__(self, rtig):
        self.rtig, self.outbox = rtig, rtig.gateway.open()
        self.up, self.down = deque(), deque()
        self.write = self.up.append
        self.connection = Connection()
        self.connection.attach(self)

    def move_up(self):
        self.rtig.gateway.receive(self.outbox, unframe(self.up.popleft()))
        self.rtig.collect()

    def move_down(self):
        self.connection.frame_received(self.down.popleft())


class InterleavingRtig:
    def __init__(self, seed=0, **rules):
        self.gateway, self.links, self.random = Gateway(**rules), {}, Random(seed)
        self.between_frames = None
        """May act on the gateway. It is told whether all wait, and returns whether it has acted."""

    def collect(self):
        for outbox in self.gateway.unflushed:
            self.links[outbox].down.append(frame(outbox.messages))
            outbox.messages.clear()
        self.gateway.unflushed.clear()

    def connect(self):
        link = Link(self)
        self.links[link.outbox] = link
        # Some federates are much faster than others.
        link.speed = self.random.choice([1, 1, 5, 25])
        return Ambassador(link.connection)

    @contextlib.asynccontextmanager
    async def connected(self, *address, **options):
        """Stands in for `federate_sdk.connect`."""
        yield (rti := self.connect())
        await rti.resign_federation_execution()

    async def settle(self):
        """Deliver frames until every federate waits or is done."""
        runnable = asyncio.get_running_loop()._ready
        while True:
            await asyncio.sleep(0)
            links = self.links.values()
            moves = [(link.move_up, link.speed) for link in links if link.up]
            moves += [(link.move_down, link.speed) for link in links if link.down]
            if self.between_frames and self.between_frames(not (moves or runnable)):
                self.collect()
            elif moves:
                self.random.choices(*zip(*moves, strict=True))[0]()
            elif not runnable:
                return

    async def complete(self, *work):
        tasks = [asyncio.ensure_future(each) for each in work]
        await self.settle()
        status = self.gateway.describe()
        waiting = [task for task in tasks if task.cancel()]
        errors = [task.exception() for task in tasks if task not in waiting]
        for error in filter(None, errors):
            raise error
        assert not waiting, f"The federation is deadlocked: {status}"
        return [task.result() for task in tasks]
