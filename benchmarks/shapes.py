"""Models of three shapes for `federate cut`, and models that grow in one respect each."""

from benchmarks.heavy_model import Cruncher
from federate_sdk import Model
from federate_sdk.actors import (
    AddSubtract,
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    Recorder,
    SingleEvent,
    TimeDelay,
)


def star(model: Model, work: int) -> None:
    """A hub triggers eight unequal workers, and their sum feeds all at the next step."""
    clock, total = model.add("clock", DiscreteClock(1)), model.add("sum", AddSubtract())
    hub, line = model.add("hub", Cruncher(1)), model.add("line", TimeDelay(1))
    model.connect(clock.output, hub.trigger)
    model.connect(total.output, line.input)
    model.connect(line.output, hub.input)
    for n in range(8):
        worker = model.add(f"worker{n}", Cruncher(work * (n + 1) // 36))
        model.connect(hub.output, worker.trigger)
        model.connect(worker.output, total.plus)
    model.connect(total.output, model.add("out", Recorder()).input)


def pipeline(model: Model, work: int) -> None:
    output = model.add("clock", DiscreteClock(1)).output
    for n, share in enumerate((1, 3, 1, 2, 2, 1)):
        stage = model.add(f"stage{n}", Cruncher(work * share // 10))
        model.connect(output, stage.trigger)
        output = stage.output
    model.connect(output, model.add("out", Recorder()).input)


def ring(model: Model, work: int) -> None:
    """Four stages in a loop, with a delay after every second."""
    lines = [model.add(f"line{n}", TimeDelay(3)) for n in range(2)]
    for half, line in enumerate(lines):
        first, second = (model.add(f"stage{2 * half + n}", Cruncher(work // 4)) for n in range(2))
        model.connect(model.add(f"clock{2 * half}", DiscreteClock(1)).output, first.trigger)
        model.connect(line.output, first.input)
        model.connect(first.output, second.trigger)
        model.connect(second.output, lines[1 - half].input)
    model.connect(second.output, model.add("out", Recorder()).input)


def cut_wires(model: Model, n: int) -> None:
    total = model.add("sum", AddSubtract())
    for each in range(n):
        model.connect(model.add(f"a{each}", SingleEvent(0)).output, total.plus)


def delays(model: Model, n: int) -> None:
    output = model.add("clock", DiscreteClock(0.1)).output
    for each in range(n):
        model.connect(output, (delay := model.add(f"a{each}", TimeDelay(0.001))).input)
        output = delay.output
    model.connect(output, model.add("out", Recorder()).input)


def clocks(model: Model, n: int) -> None:
    for each in range(n):
        model.add(f"a{each}", DiscreteClock(1))


def federates(model: Model, n: int) -> None:
    total = model.add("n0_sum", AddSubtract())
    model.connect(model.add("n0_clock", DiscreteClock(1)).output, total.plus)
    output = total.output
    for each in range(n):
        model.connect(output, (delay := model.add(f"n{each}_delay", TimeDelay(1))).input)
        output = delay.output
        model.connect(output, model.add(f"n{each}_out", Recorder()).input)
    model.connect(output, total.plus)


def publishers(model: Model, n: int) -> None:
    clock = model.add("clock", DiscreteClock(1))
    for each in range(n):
        model.connect(clock.output, model.add(f"p{each}", HlaPublisher("S.v", f"i{each}")).input)


def subscribers(model: Model, n: int) -> None:
    for each in range(n):
        model.add(f"s{each}", HlaSubscriber("S.v", f"i{each}"))
