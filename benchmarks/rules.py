"""The rtig's rules alone, with no sockets: what a real rtig received is played to them again.

`python -m benchmarks.rules QUESTION NUMBER...` prints the answer of one function here as JSON.
"""

import asyncio
import contextlib
import json
import statistics
import sys
import time
from collections.abc import Sequence
from typing import Final, NamedTuple
from unittest import mock

from benchmarks import workloads
from benchmarks.fleet import Fleet, Step
from benchmarks.lifeline import commands
from benchmarks.systems import tickgate
from benchmarks.uncounted import without_statistics
from benchmarks.workloads import Role, WrongDelivery
from rti_protocol.net import event_loop
from rti_protocol.net.address import Address
from rti_protocol.wire.messages import Message
from rtig.rules.gateway import Gateway
from rtig.rules.state.outbox import Outbox
from rtig.server.server import Server

_PAIRS: Final = 15

_Frame = tuple[Outbox, list[Message]]


class _Recording(NamedTuple):
    joining: list[_Frame]
    running: list[_Frame]


class _Replay(NamedTuple):
    cpu_seconds: float
    sent: list[bytes]
    counted_updates: int


async def _record(roles: Sequence[Role], steps: int) -> _Recording:
    frames: list[_Frame] = []
    receive = Gateway.receive

    def note(gateway: Gateway, outbox: Outbox, messages: list[Message]) -> None:
        frames.append((outbox, messages))
        receive(gateway, outbox, messages)

    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(mock.patch.object(Gateway, "receive", note))
        server = Server()
        address = str(await server.listen(Address("127.0.0.1", 0)))
        stack.push_async_callback(server.stop)
        joins = (stack.enter_async_context(tickgate.join(role, address)) for role in roles)
        federates = await asyncio.gather(*joins)
        joined = len(frames)
        await asyncio.gather(*(federate.run(1, steps) for federate in federates))
        return _Recording(frames[:joined], frames[joined:])


def _replay(recording: _Recording) -> _Replay:
    gateway = Gateway(time.monotonic)
    outboxes = {old: gateway.open() for old in dict(recording.joining)}
    sent: list[bytes] = []

    def play(frames: list[_Frame]) -> float:
        began = time.process_time()
        for old, messages in frames:
            gateway.receive(outboxes[old], messages)
            for outbox in gateway.unflushed:
                sent.extend(outbox.messages)
                outbox.messages.clear()
            gateway.unflushed.clear()
        return time.process_time() - began

    play(recording.joining)
    seconds = play(recording.running)
    (federation,) = gateway.federations
    updates = sum(each["updates"] for each in gateway.statistics(federation).values())
    return _Replay(seconds, sent, updates)


def encodings(subscribers: int) -> int:
    """How many distinct objects carry one update to so many subscribers."""
    roles = workloads.stream(1, 64, subscribers)
    (value,) = roles[0].values(1)
    copies = [each for each in _replay(event_loop.run(_record(roles, 1))).sent if value in each]
    if len(copies) != subscribers:
        raise WrongDelivery(f"{len(copies)} copies went to {subscribers} subscribers.")
    return len(set(map(id, copies)))


def counting_seconds(steps: int, runs: int) -> list[float]:
    """For each run, the CPU time that the statistics add to a step of a ring of 3."""
    recording = event_loop.run(_record(workloads.ring(3), steps))

    def seconds(counts: bool) -> float:
        with contextlib.nullcontext() if counts else without_statistics():
            replay = _replay(recording)
        if bool(replay.counted_updates) != counts:
            raise AssertionError("benchmarks/uncounted.py no longer finds the statistics.")
        return replay.cpu_seconds / steps

    def added(pair: int) -> float:
        taken = {counts: seconds(counts) for counts in (pair % 2 == 0, pair % 2 == 1)}
        return taken[True] - taken[False]

    # The median of many short pairs, since a disturbance spoils only one of them.
    return [statistics.median(map(added, range(_PAIRS))) for _ in range(runs)]


def fleet_steps(size: int, steps: int) -> list[Step]:
    fleet = Fleet(size)
    fleet.step()  # It builds the index's grids.
    return [fleet.step() for _ in range(steps)]


if __name__ == "__main__":
    commands()
    print(json.dumps(globals()[sys.argv[1]](*map(int, sys.argv[2:]))), flush=True)
