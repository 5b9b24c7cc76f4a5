"""Whole DEVS federations in one event loop: real ambassadors and the rtig's rules, no sockets.

A seeded choice decides which frame arrives next, so each seed is one interleaving.
"""

import asyncio
from collections import deque
from random import Random

import pytest

from federate_sdk import Ambassador, Model
from federate_sdk.ambassador.connection import Connection
from federate_sdk.devs.boundary import Boundary
from federate_sdk.devs.coordinator import LocalCoordinator, director_for
from federate_sdk.devs.traffic import Traffic, object_model
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.wire.framing import frame, unframe
from rtig.rules.gateway import Gateway

SECONDS = Resolution(1)


def run_alone(build, stop, resolution=SECONDS):
    model = Model(stop_time=stop)
    built = build(model)
    director = Director([model], resolution)
    director.initialize()
    director.run_through(resolution.ticks(stop))
    director.wrapup()
    return built


class Link:
    def __init__(self, network):
        self.network, self.session = network, network.gateway.open()
        self.up, self.down = deque(), deque()
        self.write = self.up.append
        self.connection = Connection()
        self.connection.attach(self)

    def move_up(self):
        gateway = self.network.gateway
        gateway.receive(self.session, unframe(self.up.popleft()))
        for session in gateway.unflushed:
            self.network.links[session].down.append(frame(session.outbox))
            session.outbox.clear()
        gateway.unflushed.clear()

    def move_down(self):
        self.connection.frame_received(self.down.popleft())


class Federate:
    """One federate's part of the model, with a log of its dealings with the rtig."""

    def __init__(self, rti, build, places, name, algorithm, stop, max_rounds):
        model = Model(name, stop)
        build(model)
        self.rti, self.name, self.log = rti, name, []
        self.roster = sorted(set(places.values()))
        self.boundary = Boundary(model, places, name)
        self.director = director_for(self.boundary, SECONDS)
        self.traffic = LoggedTraffic(rti, self.boundary, self.director, self.roster, pytest.fail)
        self.traffic.log = self.log
        self.coordinator = LocalCoordinator(
            self.director, self.boundary, self.traffic, algorithm, stop, max_rounds
        )

    async def join(self):
        modules = {"generated": object_model(self.boundary, "f")}
        await self.rti._join("join_run", self.name, "f", modules, self.roster, "1", "integer64", {})
        await self.traffic.declare()
        await self.rti.wait_for_federates(self.roster)
        self.director.initialize()

    async def run(self):
        while await self.coordinator.step():
            pass
        await self.rti.resign_federation_execution()


class LoggedTraffic(Traffic):
    async def send(self, time, round):
        self.log += [f"send {each.port!r} at {time}" for each in self._boundary.posted]
        await super().send(time, round)

    async def advance(self, request, time):
        self.log.append(f"{request.name}({time})")
        answer = await super().advance(request, time)
        self.log.append(f"grant {answer[0]}")
        return answer

    async def query_lits(self):
        self.log.append(f"LITS {(lits := await super().query_lits())}")
        return lits

    async def modify_lookahead(self, lookahead):
        self.log.append(f"lookahead {lookahead}")
        await super().modify_lookahead(lookahead)


class Network:
    def __init__(self, seed=0):
        self.gateway, self.links, self.random = Gateway(), {}, Random(seed)

    def connect(self):
        link = Link(self)
        self.links[link.session] = link
        # Some federates are much faster than others.
        link.speed = self.random.choice([1, 1, 5, 25])
        return Ambassador(link.connection)

    async def join(self, build, places, algorithms, stop, max_rounds=10_000):
        federates = {
            name: Federate(self.connect(), build, places, name, algorithm, stop, max_rounds)
            for name, algorithm in algorithms.items()
        }
        await self.complete(*(each.join() for each in federates.values()))
        return federates

    async def settle(self):
        """Deliver frames until every federate waits or is done."""
        idle = 0
        while idle < 3:
            await asyncio.sleep(0)
            links = self.links.values()
            moves = [(link.move_up, link.speed) for link in links if link.up]
            moves += [(link.move_down, link.speed) for link in links if link.down]
            idle = 0 if moves else idle + 1
            if moves:
                self.random.choices(*zip(*moves, strict=True))[0]()

    async def complete(self, *work):
        tasks = [asyncio.ensure_future(each) for each in work]
        await self.settle()
        waiting = [task for task in tasks if task.cancel()]
        errors = [task.exception() for task in tasks if task not in waiting]
        for error in filter(None, errors):
            raise error
        assert not waiting, "The federation is deadlocked."
        return [task.result() for task in tasks]
