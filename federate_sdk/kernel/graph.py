"""A model read as a graph of actors and wires, for the code that cuts, checks and runs it.

Users extend `Actor` and the ports, so a public member of those classes could clash with a user's
own, and would be promised for ever. Their state therefore has underscores, and the rest of
Tickgate reads it through these functions. `rewiring` has those that change it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from federate_sdk.kernel.actor import Actor
    from federate_sdk.kernel.director import Director
    from federate_sdk.kernel.model import Model, TimeRegulator
    from federate_sdk.kernel.ports import Input, Output, Port, Wire


def actors_of(model: Model) -> Mapping[str, Actor]:
    """The atomic actors by full name, in the order in which they were added."""
    return model._actors


def composites_of(model: Model) -> Collection[str]:
    """The full names of the composites, which are flattened and so are no actors."""
    return model._composites


def regulators_of(model: Model) -> Sequence[TimeRegulator]:
    return model._regulators


def ports_in_use(model: Model) -> Sequence[Port]:
    """Those that have been connected, which is the only way to those of composites."""
    return model._wiring.ports()


def model_of(actor: Actor) -> Model:
    return actor._model


def has_director(actor: Actor) -> bool:
    """Whether its model is being run. An attribute that is not set is None if it is compiled."""
    return getattr(actor, "_director", None) is not None


def is_bound(port: Port) -> bool:
    """Whether the port belongs to an actor that is in a model."""
    return getattr(port, "_actor", None) is not None


def director_of(actor: Actor) -> Director:
    """Only an actor of a model that is being run has one."""
    return actor._director


def share_director(one: Actor, other: Actor) -> bool:
    """`one` is being run. In a cut, `other` may have no director in this process."""
    return has_director(other) and other._director is one._director


def begin_tick_of(actor: Actor) -> int:
    """The tick at which an actor of a model that is being run is initialized."""
    return actor._director.resolution.ticks(actor._model.begin_time)


def inputs_of(actor: Actor) -> Sequence[Input[Any]]:
    return actor._inputs


def outputs_of(actor: Actor) -> Sequence[Output[Any]]:
    return actor._outputs


def actor_of(port: Port) -> Actor:
    return port._actor


def name_of(port: Port) -> str:
    """The port's name within its actor."""
    return port._name


def is_delayed(port: Input[Any]) -> bool:
    """Whether the input sees each event a microstep after it was sent."""
    return port._delayed


def sources_of(port: Input[Any]) -> Sequence[Output[Any]]:
    """The outputs that feed the input. A wire's number is its place in this list."""
    return port._sources


def wires_of(port: Output[Any]) -> Sequence[Wire]:
    return port._wires


def delay_ticks_of(port: Output[Any]) -> int:
    """The output's delay, once the model has a director."""
    return port._delay_ticks


def last_event_of(port: Output[Any]) -> tuple[int, int]:
    """The last time and microstep for which the output has an event, which may be still to come."""
    return port._taken


def events_of(port: Input[Any]) -> Mapping[int, Any]:
    """The input's events by wire number. It is one object for the whole run, so it can be kept."""
    return port._events


def results_folder_of(model: Model) -> str:
    """The name of the folder for its recorders' files. Dealt federates share their table's."""
    return model._results_folder or model.name
