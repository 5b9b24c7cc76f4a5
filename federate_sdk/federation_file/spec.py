"""A checked federation file. Plain data, so that a federate's process needs no pydantic."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.federation_file.given_function import GivenFunction
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import model_of
from federate_sdk.kernel.resolution import Resolution

ORDER_KEY: Final = "the order of the federates"
CHANGES_KEY: Final = "changes"
"""These two are keys of `FederationSpec.settings`."""
LIVE_STEP: Final = 0.001
OVERRUN_THRESHOLD: Final = 0.02


@dataclass(frozen=True)
class Binding:
    """The attribute or the interaction class that a simulator's input or output is bound to.

    Exactly one of `attribute` and `interaction` is set.
    """

    attribute: str | None = None
    instance: str | None = None
    type: str | dict[str, Any] | None = None
    interaction: str | None = None
    parameters: list[str] | dict[str, Any] = field(default_factory=list)


@dataclass(frozen=True)
class SimulatorSpec:
    """How a federate's table sets up an existing simulator. The fields are the table's keys."""

    kind: str
    """The key that names it: "fmu", "simpy" or "stepper"."""
    step: float | None
    """In seconds."""
    start: dict[str, Any]
    inputs: dict[str, Binding]
    outputs: dict[str, Binding]
    record: list[str] | None
    index: int | None
    """The replica's number, if the table has a `count`."""
    start_time: float | None
    tolerance: float | None
    isolate: bool | None = None
    feed_through: bool = True
    events: bool = True
    vary_step: bool = True
    """These three count only with `[connections]`."""


@dataclass(frozen=True)
class ModelSpec:
    """What builds one model: a model function, with its parameters and its seed."""

    key: str
    """The table that names it, for messages."""
    function: str | Callable[..., object] | GivenFunction
    """A reference, such as "FILE.py:NAME", or the function itself if Python code gave it."""
    params: dict[str, Any]
    seed: int
    simulator: SimulatorSpec | None = None
    """With one, `function` names an existing simulator, around which the model is built."""
    wiring: "WiringSpec | None" = None
    """With one, the model is built from that, and `function` is only a label."""


class Connection(NamedTuple):
    """One line of `[connections]`: a federate and its input, and a federate and its output."""

    target: str
    input: str
    source: str
    output: str
    factor: float = 1
    offset: float = 0
    delay: float = 0
    """In seconds."""
    converts_units: bool = True
    is_gathered: bool = False
    """Whether it is one of a pattern's, whose values the input gets as a dict by federate."""
    key: str = ""
    """As the file has it."""


def split_port(text: str, federates: Collection[str]) -> tuple[str, str] | None:
    """Of "FEDERATE.VARIABLE": the longest federate's name that fits, and the variable."""
    federate = text
    while federate := federate.rpartition(".")[0]:
        if federate in federates and (variable := text[len(federate) + 1 :]):
            return federate, variable
    return None


@dataclass(frozen=True)
class WiringSpec:
    """The simulators of a file that has `[connections]`, each replica under its own name."""

    simulators: dict[str, ModelSpec]
    connections: tuple[Connection, ...]
    loop_tolerance: float | None


@dataclass(frozen=True)
class FederateSpec:
    """One federate. Its times are in ticks.

    One field says what it is: it has a `model` of its own, the patterns of its `actors` in a cut,
    wired `simulators`, or a `command`; or it is `outside`.
    """

    name: str
    model: ModelSpec | None
    actors: list[str] | None
    command: list[str] | None
    advance: str
    time_step: int
    lookahead: int
    stop_time: int
    realtime: float | None
    """Seconds of model time in a second of wall time, if the federate is paced."""
    outside: bool = False
    """Whether it is a standard federate that someone else starts."""
    begin_time: int = 0
    fires_before_request: bool = False
    """Under TAR: whether an event at the end of a step fires before that step's request."""
    regulating: bool = True
    constrained: bool = True
    live_step: float = LIVE_STEP
    """Seconds of wall time between two requests, while live values may come."""
    overrun_threshold: float = OVERRUN_THRESHOLD
    """Seconds of wall time by which a step may be late, and be no overrun."""
    simulators: tuple[str, ...] = ()
    """Those of the `WiringSpec` that it runs, unless `actors` cuts the model otherwise."""
    table: str | None = None
    """If `processes` deals its table's `actors`: that table, whose name their folder has."""

    @property
    def is_program(self) -> bool:
        """Whether it runs code of its own, so that Tickgate has no model of it to inspect."""
        return self.outside or self.command is not None

    @property
    def last_stamp(self) -> int:
        """No time that a model requests or sends at is later."""
        return self.stop_time + self.time_step + self.lookahead + 1


@dataclass(frozen=True)
class ProbeSpec:
    """How `federate verify` observes the models of one run."""

    folder: Path
    """Each federate logs what its actors send in a folder of its name below this."""
    disturbs: bool = False
    """Whether the federates pause at random."""
    watched: tuple[str, str] | None = None
    """A federate and its actor, whose calls to clocks and random generators are noted."""
    isolates: bool = False
    """Whether every FMU gets a process of its own, whatever its `isolate`."""


class Change(NamedTuple):
    """A new value for `ACTOR.NAME`, which takes effect after all events of a tick."""

    time: int
    target: str
    value: Any
    is_in_file: bool = True
    """Otherwise `--change` or `federate control` gave it, to this run or one that it continues."""

    @property
    def text(self) -> str:
        """Equal for equal changes, also of NaN."""
        return repr(self[:3])


@dataclass(frozen=True)
class CheckpointSpec:
    """When a run writes checkpoints, in ticks, and how many of the periodic ones it keeps."""

    at: frozenset[int]
    every: Fraction | None
    last: int
    keep: int | None = None
    wall: float | None = None
    """The seconds of wall time between the checkpoints that the launcher orders."""

    def next_after(self, time: int) -> int | None:
        times = [each for each in self.at if each > time]
        if every := self.every:
            number = max(time, 0) // every + 1
            times.append(next(t for n in (0, 1) if (t := round((number + n) * every)) > time))
        return min((each for each in times if each <= self.last), default=None)


@dataclass(frozen=True)
class ResumeSpec:
    """The checkpoint from which a run goes on, and its time in ticks."""

    checkpoint: Path
    time: int
    new_changes: int = 0
    """So many of the federation's changes, the last ones, are still to be made at that time."""


class DrivenPorts(NamedTuple):
    """The inputs that a `Simulation` sends to, and the outputs that it reads."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    is_distributed: bool


@dataclass(frozen=True)
class ControlSpec:
    """How a run is operated. Its kernels keep what it takes to save them when they are told to."""

    pauses: frozenset[int] = frozenset()
    """In ticks."""
    is_by_host: bool = False
    """Whether each federate has a folder of its own, and cannot see the others' parts."""
    ports: DrivenPorts | None = None


@dataclass(frozen=True)
class RepeatSpec:
    """The live values of an earlier run, which this one takes in place of the devices'."""

    folder: Path
    start: int | None
    """The tick of the checkpoint from which that run went on, if it did."""
    values: dict[str, list[tuple[int, bytes]]]
    """By the key of the actor that got them: each one's tick, and the value as it was packed."""
    paced: frozenset[str]
    """The federates that kept to the wall clock, and so kept what came in receive order."""
    left_out: tuple[str, ...]
    """The programs that are not started, since all that they gave to a model is among `values`."""


@dataclass(frozen=True)
class FederationSpec:
    """A whole federation, as every process of a run gets it.

    The reader fills in what the file says. A command adds what its options say.
    """

    path: Path
    name: str
    modules: dict[str, bytes]
    """The content of each object model's file, by the name that the federation file gives it."""
    resolution: Resolution
    rtia: str
    continues_on_loss: bool
    """Whether the others go on when a federate is lost in mid-run."""
    settings: dict[str, str]
    """Every key that all hosts must agree on, with its value as text."""
    start_timeout: float
    max_rounds: int
    federates: dict[str, FederateSpec]
    cut_model: ModelSpec | None
    """The one model that is cut across the federates, or None if each has its own."""
    algorithm: str | None = None
    """If set, the cut runs as DEVS federates, which this algorithm synchronizes."""
    has_own_rtig: bool = False
    """The run has an rtig to itself, so no federate but those of the file takes part."""
    record: frozenset[str] = frozenset()
    """The federates whose exchange with the RTI is kept, for `federate replay`."""
    trace: bool = False
    """Whether each federate logs its service calls, events and added delays."""
    probe: ProbeSpec | None = None
    coupling: str = "standard"
    """With "declared", only those who publish what a federate subscribes to hold it back."""
    time: str = "integer64"
    """The HLA time type, unless the model is cut: "integer64" is ticks, "float64" seconds."""
    fedpro: int | None = None
    """The rtig's port for standard federates, if the file needs one."""
    encoders: str | None = None
    """The library whose bytes the codecs write, if the file says."""
    max_rounds_is_set: bool = False
    """Whether the file states `max_rounds`. Only then does it also hold within one kernel."""
    resolved: dict[str, Any] = field(default_factory=dict)
    """The file after `--set`, with its defaults filled in. It holds only what JSON can."""
    changes: tuple[Change, ...] = ()
    """Those of one time are made in this order."""
    checkpoints: CheckpointSpec | None = None
    resume: ResumeSpec | None = None
    resumes_on_loss: bool = False
    """Whether `federate run` goes back to the last checkpoint when a federate is lost."""
    control: ControlSpec | None = None
    repeat: RepeatSpec | None = None
    traces_kernel: bool = False
    """Whether the `trace` also lists each event that an actor fires on."""
    epoch: datetime | None = None
    replays_format_1: bool = False
    """Whether a cut must send as the release did that made the recordings of format 1."""

    @property
    def lacks_programs(self) -> bool:
        """Whether a subscriber's publisher may have been left out of a repeated run."""
        return bool(self.repeat and self.repeat.left_out)

    @property
    def has_agenda(self) -> bool:
        """Whether a kernel has more to do than to fire its actors from time 0 on."""
        return bool(self.changes or self.checkpoints or self.resume)

    @property
    def wiring(self) -> WiringSpec | None:
        return self.cut_model.wiring if self.cut_model else None

    @property
    def models(self) -> list[ModelSpec]:
        """All that name a model function or a simulator."""
        if self.wiring:
            return list(self.wiring.simulators.values())
        return list(filter(None, [self.cut_model, *(f.model for f in self.federates.values())]))

    @property
    def results_folders(self) -> list[str]:
        """Those that this run may write in: its federates', their tables' and their simulators'."""
        names = [*self.federates, *(each.table for each in self.federates.values() if each.table)]
        for name, spec in self.wiring.simulators.items() if self.wiring else ():
            names += [name] if spec.simulator and spec.simulator.record != [] else []
        return list(dict.fromkeys(names))

    @property
    def parameter_tables(self) -> list[str]:
        tables = self.resolved.get("federates", {}).values()
        return [each["params_from"] for each in tables if "params_from" in each]

    @property
    def may_be_saved(self) -> bool:
        has_programs = self.programs or self.fedpro is not None
        return bool(self.checkpoints or (self.control and not has_programs))

    @property
    def driven_ports(self) -> DrivenPorts | None:
        """Only the run of a `Simulation` has them."""
        return self.control.ports if self.control else None

    @property
    def pauses(self) -> list[str]:
        """In seconds, as the exact fractions that the rtig takes."""
        tick = Fraction(self.resolution.text(1))
        return [str(tick * each) for each in sorted(self.control.pauses if self.control else ())]

    @property
    def programs(self) -> list[str]:
        return [name for name, federate in self.federates.items() if federate.is_program]

    @property
    def latest_stop(self) -> int:
        return max(federate.stop_time for federate in self.federates.values())

    @property
    def kernel_rounds(self) -> int | None:
        # Wired simulators leave out most microsteps, so those are no count of rounds.
        return self.max_rounds if self.max_rounds_is_set and not self.wiring else None

    @property
    def folder(self) -> Path:
        return self.path.resolve().parent

    @property
    def only_programs(self) -> bool:
        return all(federate.command for federate in self.federates.values())

    @property
    def outside(self) -> list[str]:
        return [name for name, federate in self.federates.items() if federate.outside]


def key_of(federation: FederationSpec | None, actor: Actor) -> str:
    """The actor's name within the federation, which no cut changes."""
    is_one_model = federation is None or federation.cut_model
    return actor.name if is_one_model else f"{model_of(actor).name}/{actor.name}"
