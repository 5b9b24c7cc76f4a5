"""The kernel alone against SimPy on one M/M/1 queue, and the memory of a recorded run.

Every version draws the same arrivals and service times, and adds up its customers' stays. The
totals must agree, so none can be faster by doing less.
"""

import math
import statistics
import tempfile
import tracemalloc
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from time import process_time
from typing import Any, Final

import click

from federate_sdk import Actor, Input, Model, Output, Process
from federate_sdk.actors import CurrentTime, PoissonClock, Recorder, Server
from federate_sdk.actors.recorder import rows_recorded
from federate_sdk.kernel.actor import random_stream
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.results.placement import place_recorders

try:
    import simpy
except ImportError:
    raise SystemExit("This benchmark needs SimPy: pip install '.[bench]'") from None

ARRIVAL_RATE: Final = 0.8
SERVICE_RATE: Final = 1.0

Steps = Generator[simpy.Event, Any, None]


@dataclass
class Tally:
    served: int = 0
    stays: float = 0

    def add(self, stay: float) -> None:
        self.served += 1
        self.stays += stay


class Exit(Actor):
    input = Input[float]()

    def __init__(self) -> None:
        self.tally = Tally()

    def fire(self) -> None:
        self.tally.add(self.time - self.input.get())


class Arrivals(Process):
    output = Output[float]()

    async def run(self) -> None:
        while True:
            await self.sleep(self.random.expovariate(ARRIVAL_RATE))
            self.output.send(self.time)


class Teller(Process):
    input = Input[float]()

    def __init__(self) -> None:
        self.tally = Tally()

    async def run(self) -> None:
        while True:
            arrival = await self.receive(self.input)
            await self.sleep(self.random.expovariate(SERVICE_RATE))
            self.tally.add(self.time - arrival)


def _departures(model: Model) -> Output[float]:
    arrivals = model.add("arrivals", PoissonClock(ARRIVAL_RATE))
    door = model.add("door", CurrentTime())
    server = model.add("server", Server(lambda random: random.expovariate(SERVICE_RATE)))
    model.connect(arrivals.output, door.trigger)
    model.connect(door.output, server.input)
    return server.output


def _run(model: Model, until: float) -> None:
    director = Director([model], Resolution(1e-9))
    director.initialize()
    director.run_through(director.resolution.ticks(until))
    director.wrapup()


def library_actors(until: float) -> Tally:
    model = Model()
    leaving = model.add("exit", Exit())
    model.connect(_departures(model), leaving.input)
    _run(model, until)
    return leaving.tally


def two_processes(until: float) -> Tally:
    model = Model()
    teller = model.add("server", Teller())
    model.connect(model.add("arrivals", Arrivals()).output, teller.input)
    _run(model, until)
    return teller.tally


def simpy_resource(until: float) -> Tally:
    """A process for each customer and a Resource, as SimPy's documentation models a queue."""
    env, tally = simpy.Environment(), Tally()
    gaps, services = random_stream(0, "arrivals"), random_stream(0, "server")
    server = simpy.Resource(env)

    def customer() -> Steps:
        arrival = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(services.expovariate(SERVICE_RATE))
        tally.add(env.now - arrival)

    def arrivals() -> Steps:
        while True:
            yield env.timeout(gaps.expovariate(ARRIVAL_RATE))
            env.process(customer())

    env.process(arrivals())
    env.run(until)
    return tally


def simpy_store(until: float) -> Tally:
    """Two processes and a Store, which spares SimPy a process for each customer."""
    env, tally = simpy.Environment(), Tally()
    gaps, services = random_stream(0, "arrivals"), random_stream(0, "server")
    line = simpy.Store(env)

    def arrivals() -> Steps:
        while True:
            yield env.timeout(gaps.expovariate(ARRIVAL_RATE))
            line.put(env.now)

    def teller() -> Steps:
        while True:
            arrival = yield line.get()
            yield env.timeout(services.expovariate(SERVICE_RATE))
            tally.add(env.now - arrival)

    env.process(arrivals())
    env.process(teller())
    env.run(until)
    return tally


VERSIONS: Final[dict[str, Callable[[float], Tally]]] = {
    "SimPy, Resource": simpy_resource,
    "SimPy, two processes": simpy_store,
    "Tickgate, library actors": library_actors,
    "Tickgate, two processes": two_processes,
}


def recorded_run(until: float) -> tuple[int, int]:
    """The rows that a recorder of all departures writes, and the peak of memory in bytes."""
    with tempfile.TemporaryDirectory() as folder:
        model = Model()
        recorder = model.add("departures", Recorder())
        model.connect(_departures(model), recorder.input)
        place_recorders(model, Path(folder))
        tracemalloc.start()
        try:
            _run(model, until)
            return rows_recorded(recorder), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


@click.command()
@click.option("--customers", type=click.IntRange(100), default=20_000, show_default=True)
@click.option("--runs", type=click.IntRange(1), default=7, show_default=True)
def main(customers: int, runs: int) -> None:
    """Run each version in turn, and print medians with their range."""
    until = customers / ARRIVAL_RATE
    expected = simpy_resource(until)
    rates: dict[str, list[float]] = {name: [] for name in VERSIONS}
    for _ in range(runs):
        for name, version in VERSIONS.items():
            began = process_time()
            tally = version(until)
            rates[name].append(tally.served / (process_time() - began))
            if tally.served != expected.served or not math.isclose(
                tally.stays, expected.stays, rel_tol=1e-6
            ):
                raise click.ClickException(f"{name} gives {tally}, and SimPy {expected}.")
    print(f"M/M/1 queue: customers served per CPU second, median (range) of {runs} runs")
    for name, values in rates.items():
        print(
            f"{name:26}{statistics.median(values):9,.0f} ({min(values):,.0f} to {max(values):,.0f})"
        )
    print("Peak memory of a recorded run, by tracemalloc")
    for length in (until / 4, until * 10 / 4):
        rows, peak = recorded_run(length)
        print(f"{rows:9,} rows {peak / 1024:7,.0f} KiB")


if __name__ == "__main__":
    main()
