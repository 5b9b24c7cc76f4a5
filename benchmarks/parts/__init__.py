"""The parts of the benchmark. Each starts its processes in a `Site`, and yields figures."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Final, NamedTuple

from benchmarks import workloads
from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan
from benchmarks.parts import (
    checkpoints,
    counting,
    fmus,
    footprint,
    large_models,
    live,
    modelled,
    networks,
    operating,
    peers,
    regions,
    running_ahead,
    scale,
    studies,
)


class Part(NamedTuple):
    title: str
    measure: Callable[[Site, Plan], Iterator[Figure]]


def lockstep(federates: int) -> Part:
    return Part(
        f"a ring of {federates}, with one 8-byte update from each at every step",
        partial(peers.compare, workloads.ring(federates), 2),
    )


PARTS: Final = {
    "lockstep3": lockstep(3),
    "lockstep8": lockstep(8),
    "lockstep32": lockstep(32),
    "sparse": Part(
        "3 NER federates with a lookahead of 0.001; a step passes a token stamped 1.0 ahead",
        partial(peers.compare, workloads.sparse(), 1.5),
    ),
    "stream": Part(
        "100 updates of 64 bytes at every step, from one federate to another",
        partial(peers.compare, workloads.stream(), 1.5),
    ),
    "ping": Part(
        "a step is a round trip in receive order",
        partial(peers.compare, workloads.ping(), 1.3),
    ),
    "blocking": Part("a ring of 3 through the blocking API, and through asyncio", peers.blocking),
    "models": Part(
        "a modelled ring and the F14's exact cut, beside --commit", modelled.beside_commit
    ),
    "scale": Part("the rtig's CPU time in a small ring and a large one", scale.federates),
    "fanout": Part("one update to one subscriber and to many", scale.subscribers),
    "instances": Part("instances registered, and discovered by another federate", scale.instances),
    "regions": Part("fleets of moving instances at one density, the rules alone", regions.fleets),
    "local": Part("a ring of 3 with a lookahead of 100 steps", running_ahead.local_grants),
    "coupling": Part("a pipeline of 3 stages, inline", running_ahead.declared_coupling),
    "modelled": Part("a ring of 3 DE models, start-up excluded", modelled.rings),
    "delay": Part("a ring of 3, through a proxy that adds 1 ms each way", networks.delay),
    "large": Part("one value of 1 MB at every step", networks.large_values),
    "startup": Part("the wall time of whole commands", footprint.start_up),
    "idle": Part("an rtig alone, then a ring of 3 with sidecars that waits", footprint.idle),
    "statistics": Part("a ring of 3, inline, with and without the counting", counting.cost),
    "live": Part("a live input and a second federate, lookaheads of 1 ms", live.in_the_loop),
    "checkpoints": Part("one checkpoint, early and late in a run in one kernel", checkpoints.cost),
    "fmus": Part("ten wired FMUs in one kernel, and a plain FMPy loop", fmus.beside_fmpy),
    "heavy-fmus": Part(
        "two heavy wired FMUs, in one kernel and as two federates", fmus.on_two_cores
    ),
    "isolation": Part("ten wired FMUs in one kernel, with and without processes", fmus.isolation),
    "operating": Part("the F14's exact cut as a Simulation", operating.cost),
    "village": Part("1,000 houses and a grid for a day, beside mosaik", large_models.village),
    "chosen-cuts": Part("three shapes, cut in two by `federate cut`", large_models.chosen_cuts),
    "growth": Part("the CPU time of a model 10 times as large", large_models.growth),
    "sweep": Part("45 runs of the F14 in one job, and a plain loop over run()", studies.overhead),
    "sweep-jobs": Part("runs of a second, in one job and in two", studies.jobs),
    "sweep-many": Part("the memory of a study of 1,000 and of 10,000 tiny runs", studies.many),
    "tables": Part("a recorder's million rows, and pandas.read_csv", studies.tables),
}
