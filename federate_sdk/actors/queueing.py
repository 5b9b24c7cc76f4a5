"""Waiting lines and servers. A job is any value."""

import heapq
import math
from collections import deque
from collections.abc import Callable
from random import Random
from typing import Any

from federate_sdk.actors.parameters import FIXED_DELAY, check_count
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import delay_ticks_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.rewiring import send_at
from federate_sdk.kernel.traits import Logging, Traits, declare, setter


class Queue(Actor):
    """Keep jobs in order, and let one go for each event on `trigger`. Both inputs take many wires.

    A trigger that finds no job is remembered; `requests` are there from the start. A job that finds
    `capacity` others waiting goes to `dropped`. `length` tells each change in the number waiting.

    Timing: no delay. A trigger makes room for a job that comes together with it. Jobs that leave
    together are a microstep apart.
    """

    input = Input[Any](many=True)
    trigger = Input[object](many=True)
    output = Output[Any]()
    dropped = Output[Any]()
    length = Output[int]()

    def __init__(self, capacity: int | None = None, *, requests: int = 0) -> None:
        self._capacity = _check_capacity(capacity)
        self._requests = check_count(requests, "A queue's requests", least=0)
        self._jobs: deque[Any] = deque()

    def fire(self) -> None:
        jobs, before = self._jobs, len(self._jobs)
        self._requests += len(self.trigger.values())
        for job in self.input.values():
            if len(jobs) < self._capacity + self._requests:
                jobs.append(job)
            else:
                self.dropped.send(job)
        while jobs and self._requests:
            self._requests -= 1
            self.output.send(jobs.popleft())
        if len(jobs) != before:
            self.length.send(len(jobs))


class Server(Actor):
    """Serve jobs first come, first served, `servers` at a time. Any number may wait.

    `service_time` is in seconds: a number, or a function that draws one from the actor's random
    stream, such as `lambda random: random.expovariate(2)`. `input` takes many wires.

    Timing: a job leaves when its service ends; those of one time get microsteps 1, 2, ... in the
    order of arrival. A job with no wait and no service time leaves two microsteps after it came.
    It may stand in a feedback loop.
    """

    input = Input[Any](many=True, delayed=True)
    output = Output[Any]()

    def __init__(
        self, service_time: float | str | Callable[[Random], float], servers: int = 1
    ) -> None:
        self._draw = service_time if callable(service_time) else None
        if not callable(service_time):
            self.output.delay = check_duration(service_time, "A service time")
        self._free_at = [0] * check_count(servers, "The number of servers")

    def fire(self) -> None:
        # No later job can overtake one that waits, so its departure is known when it arrives.
        output, free_at, draw = self.output, self._free_at, self._draw
        delay = delay_ticks_of(output)
        for job in self.input.values():
            service = self._ticks(draw(self.random)) if draw else 0
            end = max(self._director.time, free_at[0]) + delay + service
            heapq.heapreplace(free_at, end)
            send_at(output, end, job)


def _check_capacity(capacity: int | None) -> float:
    return math.inf if capacity is None else check_count(capacity, "A queue's capacity", least=0)


def _server_parameters(server: Server) -> dict[str, str]:
    drawn = "It is a function. Write an actor that keeps the function's numbers in attributes."
    return {
        "service_time": drawn if server._draw else FIXED_DELAY,
        "servers": "The jobs that wait have their servers and times already. Put a Queue in front.",
    }


declare(Queue, Traits(parameters=lambda q: {"capacity": setter(q, "_capacity", _check_capacity)}))
declare(Server, Traits(parameters=_server_parameters, logging=lambda _: Logging.IF_NEEDED))
