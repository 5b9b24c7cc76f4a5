"""What the checks know of a federate.

It is plain data with none of the user's objects, since a worker pickles it for the launcher.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from federate_sdk.checks.finding import Finding
from federate_sdk.runtime.unit_warnings import Units


class PeriodicTimes(NamedTuple):
    """Events at `first`, then every `period`, through `last`. In ticks."""

    first: int
    period: int
    last: int
    is_certain: bool = True
    """A stepper may leave any of them out."""


class SimulatorSteps(NamedTuple):
    """An `adapters.schedules.Schedule`, with its step in ticks."""

    step: int
    is_fmu: bool
    holds_inputs: bool
    is_regular: bool = True
    """False for a step such as 1/60, which is now and then a tick off `step`."""


class StatedType(NamedTuple):
    """The data type that an actor states for an attribute or a parameter."""

    text: str
    """As the user wrote it."""
    name: str | None
    """The type that it adds to the object model. None for a codec, or if a file gives the type."""
    definition: str
    """The records that `name` stands for, as text that is equal if they are."""
    layout: str | None
    """The layout of its bytes, if that is fixed."""


@dataclass(frozen=True)
class Endpoint:
    """An actor that publishes, or subscribes to, one attribute or one interaction class.

    An object actor has one for each attribute, and a publisher also for each of its instances. Its
    `instance` is None for those that it creates or acquires during the run.
    """

    federate: str
    actor: str
    publishes: bool
    is_interaction: bool
    class_name: str
    instance: str | None
    members: dict[str, StatedType | None] = field(compare=False)
    """The attribute or the parameters, each with the type that the actor states, if any."""
    subject: str
    """How messages name what it publishes or subscribes to: "Signal.val of 's1'"."""
    subject_of_any_instance: str
    """The same with no instance: "Signal.val"."""
    send_times: tuple[PeriodicTimes, ...] = ()
    """Times at which a publisher sends."""
    sends_only_then: bool = False
    """Whether it sends at no other time."""
    answers: tuple[str, ...] = ()
    """The subscribers whose every value makes this publisher send at the same time."""
    simulators: tuple[SimulatorSteps, ...] = ()
    """Those that a subscriber feeds."""
    scalar_input: str | None = None
    """An input that takes all of a subscriber's values for one signal, whoever has sent them."""
    units: Units = ()
    """The FMUs' variables that are wired straight to it and have a unit, each with that unit."""
    period: int = 0
    """A subscriber's, in ticks."""
    space: tuple[tuple[str, str], ...] = ()
    """Each coordinate with its range, sorted."""
    brings_dimensions: bool = False
    """Whether it has a space, and no file gives the attribute dimensions."""
    hands_over: bool = False
    acquires: bool = False
    disputed: tuple[str, ...] = ()
    """The members whose types have a padding on which libraries differ."""


@dataclass(frozen=True)
class InspectedFederate:
    """What was found in one federate's model, once it was built."""

    endpoints: tuple[Endpoint, ...] = ()
    findings: tuple[Finding, ...] = ()
    """The mistakes that show without a look at any other federate."""
    actors: int = 0
    misnamed: tuple[str | None, ...] = ()
    """For each publisher with a wrong class or member name, its instance. It is no endpoint."""
    is_opaque: bool = False
    """It may publish anything: it is a program, or its model could not be built."""
    live_inputs: tuple[str, ...] = ()
    wires: tuple[tuple[str, str], ...] = ()
    """Of a cut: each interaction class that it sends, with the wires that the class carries."""
