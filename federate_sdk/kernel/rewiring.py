"""Changing a model that has been built, for the code that cuts it or binds it to the RTI.

See `graph` for why these are functions.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

from federate_sdk.kernel.actor import Actor, random_stream
from federate_sdk.kernel.graph import is_bound
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output, Port, Wire
from federate_sdk.kernel.values import SCALARS, copy_of

T = TypeVar("T")
P = TypeVar("P", bound=Output[Any])


class _Forwarder(Input[Any]):
    """The end of a wire that leads to a function, and to no actor."""

    def __init__(self, forward: Callable[[Any], None]) -> None:
        super().__init__()
        self._forward = forward

    def _receive(self, wire: int, value: Any) -> None:
        self._forward(value)


def split_off(model: Model, name: str, actors: Iterable[Actor], results_folder: str = "") -> Model:
    """Move these actors to a model of their own, which differs in nothing but its name."""
    part = Model(name, model.stop_time, seed=model.seed, folder=model.folder, epoch=model.epoch)
    part._start_length, part._results_folder = model._start_length, results_folder
    part._regulators = model._regulators
    for actor in actors:
        part._actors[actor.name], actor._model = actor, part
    return part


def on_completion(model: Model, function: Callable[[Model], None]) -> None:
    """Have `complete` call the function once, however often it is given."""
    model._completions[function] = None


def complete(model: Model) -> None:
    """The model has all its actors and wires. Call it before the model is checked, cut or run."""
    completions, model._completions = model._completions, {}
    for function in completions:
        function(model)


def rename(port: Port, name: str) -> None:
    """The port is then no attribute of its actor, so any name will do."""
    del vars(port._actor)[port._name]
    port._name = name


def add_input(actor: Actor, name: str, port: Input[T]) -> Input[T]:
    """Give an actor that is already in a model one more input."""
    port._bind(actor, name)
    actor._inputs.append(port)
    return port


def add_output(actor: Actor, name: str, output: P) -> P:
    """Give an actor that is already in a model one more output."""
    output._bind(actor, name)
    actor._outputs.append(output)
    return output


def hidden_output(actor: Actor, name: str, wires: Iterable[Wire] = ()) -> Output[Any]:
    """An output that sends in the actor's director, but is not among the actor's own."""
    output = Output[Any]()
    output._bind(actor, name)
    output._wires += wires
    return output


def disconnect(model: Model, port: Port) -> None:
    """Undo the connections that end at an input, which may be a composite's."""
    model._wiring.disconnect(port)


def atomic_end(model: Model, port: Port) -> Port:
    """The port, or for a composite's one of an actor inside that it is wired to."""
    return model._wiring.atomic_end(port)


def reseed(actor: Actor, seed: int) -> None:
    """Let the actor's random stream begin anew, in the object that it may have handed on."""
    actor.random.setstate(random_stream(seed, actor.name).getstate())


def remove_wires(output: Output[Any], wires: Collection[Wire]) -> None:
    """Stop the output from feeding these wires. Their inputs still list it as a source."""
    gone = set(wires)
    output._wires = [wire for wire in output._wires if wire not in gone]


def redirect(output: Output[T], wire: Wire, end: Input[T]) -> None:
    """Let a wire lead to another port. Its input still lists the output as a source."""
    output._wires[output._wires.index(wire)] = (end, wire[1])


def redirect_all(output: Output[T], end_for: Callable[[Input[T]], Input[T] | None]) -> None:
    """Like `redirect`, for each wire to an actor for whose input `end_for` gives another port."""
    output._wires[:] = [
        ((is_bound(port) and end_for(port)) or port, number) for port, number in output._wires
    ]


def forward(output: Output[T], function: Callable[[T], None]) -> None:
    """Call the function with each event of the output, when the event is due."""
    output._wires.append((_Forwarder(function), 0))


def forward_early(output: Output[T], function: Callable[[int, T], None]) -> None:
    """Call the function with the time and value of each send that is put off, when it is made."""
    output._early_receivers.append(function)


def deliver(wires: Iterable[Wire], value: object) -> None:
    """Put a value on wires that end at actors, for this very microstep. Each gets its own copy."""
    if type(value) in SCALARS and value == value:
        share(wires, value)
    else:
        for port, number in wires:
            port._receive(number, copy_of(value))


def share(wires: Iterable[Wire], value: object) -> None:
    """Like `deliver`, with no copies: for a value in which the receivers can change nothing."""
    for port, number in wires:
        port._events[number] = value
        if not (actor := port._actor)._ready:
            actor._director.make_ready(actor)


def receive(port: Input[T], number: int, value: T) -> None:
    """Like `deliver`, for one wire, which may also be one that `forward` has added."""
    port._receive(number, copy_of(value))


emit = Output._emit
"""`emit(output, value)` sends at the output's first free microstep, whatever its delay."""
send_at = Output._send_at
"""`send_at(output, time, value)` sends at a time in ticks that the output's delay allows."""
