"""A checked federation file. Plain data, so that a federate's process needs no pydantic."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from federate_sdk.kernel.resolution import Resolution


@dataclass(frozen=True)
class Binding:
    """What an input or an output of a simulator is in the federation."""

    attribute: str | None = None
    instance: str | None = None
    type: str | dict[str, Any] | None = None
    interaction: str | None = None
    parameters: list[str] | dict[str, Any] = field(default_factory=list)


@dataclass(frozen=True)
class SimulatorSpec:
    kind: str
    """The key that names it: "fmu", "simpy" or "stepper"."""
    step: float | None
    """In seconds."""
    start: dict[str, Any]
    inputs: dict[str, Binding]
    outputs: dict[str, Binding]
    record: list[str] | None
    index: int | None
    """Of a replica."""
    start_time: float | None
    tolerance: float | None


@dataclass(frozen=True)
class ModelSpec:
    key: str
    """The table that names it, for messages."""
    function: str | Callable[..., object]
    params: dict[str, Any]
    seed: int
    simulator: SimulatorSpec | None = None
    """With one, `function` names an existing simulator, around which the model is built."""


@dataclass(frozen=True)
class FederateSpec:
    """It has a model, a command, or the patterns of its actors in a cut; or it is outside.

    Times are in ticks.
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
    outside: bool = False
    """Someone else starts it."""

    @property
    def is_program(self) -> bool:
        """Tickgate cannot see into it."""
        return self.outside or self.command is not None

    @property
    def last_stamp(self) -> int:
        """No time that a model requests or sends at is later."""
        return self.stop_time + self.time_step + self.lookahead + 1


@dataclass(frozen=True)
class FederationSpec:
    path: Path
    name: str
    modules: dict[str, bytes]
    resolution: Resolution
    rtia: str
    goes_on: bool
    """Whether the others go on when a federate is lost in mid-run."""
    settings: dict[str, str]
    """Every key that all hosts must agree on, with its value as text."""
    start_timeout: float
    max_rounds: int
    federates: dict[str, FederateSpec]
    whole: ModelSpec | None
    """The one model that is cut across the federates."""
    algorithm: str | None = None
    """With one, the cut runs as DEVS federates."""
    alone: bool = False
    """The run has an rtig to itself, so no federate but those of the file takes part."""
    record: frozenset[str] = frozenset()
    """The federates whose exchange with the RTI is kept, for `federate replay`."""
    trace: bool = False
    """Whether each federate logs its service calls, events and added delays."""
    coupling: str = "standard"
    """With "declared", only those who publish what a federate subscribes to hold it back."""
    time: str = "integer64"
    """Of separate federates: ticks, or with "float64", seconds."""
    fedpro: int | None = None
    """The rtig's port for standard federates, if the file needs one."""
    resolved: dict[str, Any] = field(default_factory=dict)
    """The file after `--set`, with its defaults filled in. It holds only what JSON can."""

    @property
    def folder(self) -> Path:
        return self.path.resolve().parent

    @property
    def only_programs(self) -> bool:
        return all(federate.command for federate in self.federates.values())

    @property
    def outside(self) -> list[str]:
        return [name for name, federate in self.federates.items() if federate.outside]
