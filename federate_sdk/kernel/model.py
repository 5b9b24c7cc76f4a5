"""A model: named actors, and the wires between their ports."""

import math
from typing import Any, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output, Port

A = TypeVar("A", bound=Actor)


class Model:
    """What a federate's model function fills in."""

    def __init__(self, name: str = "model", stop_time: float = math.inf) -> None:
        self.name = name
        """The federate's name."""
        self.stop_time = stop_time
        """The last time at which its actors fire, in seconds."""
        self._actors: dict[str, Actor] = {}

    def add(self, name: str, actor: A) -> A:
        """Add an actor under a name of its own, and return it."""
        if not isinstance(name, str) or not name:
            raise ModelError(f"Write model.add(name, actor), with a name; not {name!r:.60}.")
        if not isinstance(actor, Actor):
            hint = " Did you forget the parentheses?" if isinstance(actor, type) else ""
            raise ModelError(f"{name!r} must be an Actor, not {actor!r:.60}.{hint}")
        if name in self._actors:
            raise ModelError(f"The model already has an actor {name!r}. Choose another name.")
        if hasattr(actor, "_model"):
            raise ModelError(f"{name!r} was already added as {actor.name!r}. Make a new actor.")
        actor.name, actor._model = name, self
        declared = [
            n for c in type(actor).__mro__ for n, v in vars(c).items() if isinstance(v, Port)
        ]
        members = {n: getattr(actor, n) for n in (*declared, *vars(actor))}
        ports = {n: port for n, port in members.items() if isinstance(port, Port)}
        for port_name, port in ports.items():
            port._bind(actor, port_name)
        actor._inputs = [port for port in ports.values() if isinstance(port, Input)]
        self._actors[name] = actor
        return actor

    def connect(self, output: Output[Any], input: Input[Any]) -> None:
        """Wire an output to an input. An output may feed many inputs."""
        if not isinstance(output, Output) or not isinstance(input, Input):
            raise ModelError(
                f"Write model.connect(actor.output, other.input); not {output!r} to {input!r}."
            )
        for port in (output, input):
            if not hasattr(port, "_actor") or port._actor._model is not self:
                raise ModelError(
                    f"Cannot connect {output!r} to {input!r}: add both actors to this model first."
                )
        if input._sources and not input._many:
            raise ModelError(
                f"Cannot connect {output!r} to {input!r}, which takes one wire and has one from "
                f"{input._sources[0]!r}. Put a Merge in front of it."
            )
        wire(output, input)


def wire(output: Output[Any], input: Input[Any]) -> None:
    output._wires.append((input, len(input._sources)))
    input._sources.append(output)
