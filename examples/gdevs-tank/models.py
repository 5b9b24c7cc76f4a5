"""A leaking tank, and a pump that keeps its level between two marks. Units: metres and seconds.

The level follows h' = FILLING * pump - LEAK * h, and travels as polynomial segments. The controller
finds on each segment when it will cross a mark, so nothing is sampled.
"""

from federate_sdk import Model
from federate_sdk.actors import Recorder
from federate_sdk.devs import Atomic, Coupled, InPort, OutPort
from federate_sdk.devs.gdevs import Integrator, Sum, Threshold

FILLING, LEAK = 0.3, 0.1
LOW, HIGH = 1.0, 2.0


class Tank(Coupled):
    pump = InPort[int]()
    level = OutPort[list[float]]()

    def __init__(self, order: int, tolerance: float) -> None:
        flow = self.add_component("flow", Sum([FILLING, -LEAK]))
        water = self.add_component("water", Integrator(order, tolerance, min_lifetime=0.01))
        self.add_coupling(self.pump, flow.inputs[0])
        self.add_coupling(water.output, flow.inputs[1])
        self.add_coupling(flow.output, water.input)
        self.add_coupling(water.output, self.level)


class Pump(Atomic):
    """Starts or stops `delay` after the last change of `full`. That delay is its lookahead."""

    full = InPort[int]()
    running = OutPort[int]()

    tracked = ("phase",)

    def __init__(self, delay: float) -> None:
        self.min_lifetime = self.delay = delay

    def initialize(self) -> None:
        self.passivate("off")

    def deltext(self, e: float) -> None:
        self.hold_in("stopping" if self.full.get() else "starting", self.delay)

    def lambdaf(self) -> None:
        self.running.add(int(self.phase == "starting"))

    def deltint(self) -> None:
        self.passivate("on" if self.phase == "starting" else "off")


def whole(model: Model, order: int = 2, tolerance: float = 1e-4, delay: float = 0.5) -> None:
    tank = model.add("tank", Tank(order, tolerance))
    marks = model.add("marks", Threshold(HIGH, release=LOW))
    pump = model.add("pump", Pump(delay))
    model.connect(tank.level, marks.input)
    model.connect(marks.output, pump.full)
    model.connect(pump.running, tank.pump)
    model.connect(tank.level, model.add("level", Recorder()).input)
    model.connect(pump.running, model.add("switches", Recorder()).input)
