"""The Command and the Commanded System of Zacharewicz, Giambiasi and Frydman (2005), section II.F.

The ports, the state names, the lookahead of 10 and the first output at 20 are the paper's. The
transitions are our own design, since our copy of the paper lacks its Fig. 5. The paper couples Com
to the Commanded System, which has no such port; here it goes to the Command, which has.
"""

from federate_sdk import Model
from federate_sdk.actors import DiscreteClock, Recorder
from federate_sdk.devs import INFINITY, Atomic, Coupled, InPort, OutPort


class Automaton(Atomic):
    """A model whose phases each have one lifetime and one successor, as in the paper's graphs."""

    tracked = ("phase",)

    def __init__(
        self, lifetimes: dict[str, float], internal: dict[str, str], external: dict[str, str]
    ) -> None:
        self.lifetimes, self.internal, self.external = lifetimes, internal, external
        self.min_lifetime = lifetimes
        self.after_lifetime = {phase: [then] for phase, then in internal.items()}
        self.after_input = {p: [external[p]] if p in external else [] for p in lifetimes}

    def heeds_input(self) -> bool:
        return self.phase in self.external

    def enter(self, phase: str) -> None:
        self.hold_in(phase, self.lifetimes[phase])

    def initialize(self) -> None:
        self.enter("S1")

    def deltint(self) -> None:
        self.enter(self.internal[self.phase])

    def deltext(self, e: float) -> None:
        if self.heeds_input():
            self.enter(self.external[self.phase])
        else:
            self.continuef(e)


class Command(Automaton):
    """S1 prepares, then orders a start. S2 awaits the report. S3 lets the system work, then orders
    a stop. S4 awaits that report. S5 rests, unless the operator cuts the rest short with Com.
    """

    Com = InPort[object]()
    O = InPort[str]()  # noqa: E741
    E = OutPort[str]()

    def __init__(self) -> None:
        super().__init__(
            lifetimes={"S1": 20, "S2": INFINITY, "S3": 10, "S4": INFINITY, "S5": 60},
            internal={"S1": "S2", "S3": "S4", "S5": "S1"},
            external={"S2": "S3", "S4": "S5", "S5": "S1"},
        )

    def heeds_input(self) -> bool:
        return super().heeds_input() and bool(self.Com if self.phase == "S5" else self.O)

    def lambdaf(self) -> None:
        if self.phase != "S5":
            self.E.add("start" if self.phase == "S1" else "stop")


class CommandedSystem(Automaton):
    """S1 is off, S2 starting, S3 running and S4 stopping. It reports the end of S2 and of S4."""

    E = InPort[str]()
    O = OutPort[str]()  # noqa: E741

    def __init__(self) -> None:
        super().__init__(
            lifetimes={"S1": INFINITY, "S2": 10, "S3": INFINITY, "S4": 15},
            internal={"S2": "S3", "S4": "S1"},
            external={"S1": "S2", "S3": "S4"},
        )

    def lambdaf(self) -> None:
        self.O.add("running" if self.phase == "S2" else "stopped")


class System(Coupled):
    Com = InPort[object]()

    def __init__(self) -> None:
        self.command = self.add_component("command", Command())
        self.commanded = self.add_component("commanded", CommandedSystem())
        self.add_coupling(self.Com, self.command.Com)
        self.add_coupling(self.command.E, self.commanded.E)
        self.add_coupling(self.commanded.O, self.command.O)


def whole(model: Model, operator_period: float = 200) -> None:
    system = model.add("system", System())
    operator = model.add("operator", DiscreteClock(operator_period, offset=operator_period))
    model.connect(operator.output, system.Com)
    model.connect(system.command.E, model.add("orders", Recorder()).input)
    model.connect(system.command.tracked_state, model.add("phases", Recorder()).input)
    model.connect(system.commanded.O, model.add("reports", Recorder()).input)
