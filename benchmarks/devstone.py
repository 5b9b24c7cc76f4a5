"""The DEVStone models, for Tickgate and for xdevs.

Every atomic model answers any input with one output, at once. A seed starts the outermost level.
"""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

from federate_sdk import Model
from federate_sdk.devs import Atomic, Coupled, InPort, OutPort
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution

KINDS: Final = ("LI", "HI", "HO", "HOmod")


class Counts(NamedTuple):
    internal: int
    external: int
    events: int


Run = Callable[[], Counts]
"""A model that is built and initialized."""


class Stone(Atomic):
    input = InPort[int]()
    output = OutPort[int]()

    def initialize(self) -> None:
        self.internal = self.external = self.events = 0

    def lambdaf(self) -> None:
        self.output.add(0)

    def deltint(self) -> None:
        self.internal += 1
        self.passivate()

    def deltext(self, e: float) -> None:
        self.external += 1
        self.events += len(self.input.values())
        self.activate()


class Seed(Atomic):
    output = OutPort[int]()

    def initialize(self) -> None:
        self.activate()

    def lambdaf(self) -> None:
        self.output.add(0)


class Level(Coupled):
    first, second = InPort[int](), InPort[int]()
    output, side = OutPort[int](), OutPort[int]()

    def __init__(self, kind: str, width: int, inner: "Level | None") -> None:
        if inner is None:
            core = self.add_component("core", Stone())
            self.add_coupling(self.first, core.input)
            self.add_coupling(core.output, self.output)
            return
        self.add_component("inner", inner)
        self.add_coupling(self.first, inner.first)
        self.add_coupling(inner.output, self.output)
        if kind == "HOmod":
            self._add_triangle(width, inner)
            return
        row = self._row("a", width - 1)
        for stone, following in zip(row, [*row[1:], None], strict=False):
            self.add_coupling(self.second if kind == "HO" else self.first, stone.input)
            if following and kind != "LI":
                self.add_coupling(stone.output, following.input)
            if kind == "HO":
                self.add_coupling(stone.output, self.side)
        if kind == "HO":
            self.add_coupling(self.first, inner.second)

    def _add_triangle(self, width: int, inner: "Level") -> None:
        above = self._row("a", width - 1)
        for stone in above:
            self.add_coupling(self.second, stone.input)
            self.add_coupling(stone.output, inner.second)
        for length in range(width - 1, 0, -1):
            row = self._row(f"b{length}_", length)
            self.add_coupling(self.second, row[0].input)
            for place, stone in enumerate(row):
                for receiver in above if length == width - 1 else [above[place + 1]]:
                    self.add_coupling(stone.output, receiver.input)
            above = row

    def _row(self, prefix: str, length: int) -> list[Stone]:
        return [self.add_component(f"{prefix}{n}", Stone()) for n in range(length)]


def tickgate(kind: str, width: int, depth: int) -> Run:
    level = Level(kind, width, None)
    for _ in range(depth - 1):
        level = Level(kind, width, level)
    top = Coupled()
    seed = top.add_component("seed", Seed())
    top.add_component("stone", level)
    top.add_coupling(seed.output, level.first)
    top.add_coupling(seed.output, level.second)
    model = Model()
    model.add("top", top)
    director = Director([model], Resolution(1e-9))
    director.initialize()

    def run() -> Counts:
        director.run_through(0)
        stones = [actor for actor in director.actors if isinstance(actor, Stone)]
        return Counts(
            sum(each.internal for each in stones),
            sum(each.external for each in stones),
            sum(each.events for each in stones),
        )

    return run


def xdevs(kind: str, width: int, depth: int, *, flatten: bool = False) -> Run:
    """Its own DEVStone, under its own coordinator."""
    import importlib

    devstone: Any = importlib.import_module("xdevs.examples.devstone.devstone")
    top = devstone.DEVStone("top", kind, width, depth, 0, 0, test=True)
    stones, waiting = [], [top]
    while waiting:
        if isinstance(each := waiting.pop(), devstone.DelayedAtomic):
            stones.append(each)
        waiting += getattr(each, "components", ())
    coordinator = devstone.Coordinator(top, flatten=flatten)
    coordinator.initialize()

    def run() -> Counts:
        coordinator.simulate_time(1)
        return Counts(
            sum(each.n_internals for each in stones),
            sum(each.n_externals for each in stones),
            sum(each.n_events for each in stones),
        )

    return run
