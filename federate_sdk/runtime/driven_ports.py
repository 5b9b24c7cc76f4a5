"""The ports by which a `Simulation` sends to a model, and reads from it.

Each gets an ordinary actor, in the federate of the port's own. So they are cut, saved and restored
like any other, and a value takes the same way in one kernel and in a federation.
"""

import re
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import DrivenPorts
from federate_sdk.kernel import rewiring
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import (
    actor_of,
    actors_of,
    director_of,
    inputs_of,
    name_of,
    outputs_of,
    ports_in_use,
)
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output, Port
from rti_protocol.names import suggest

_VARIABLE: Final = re.compile(r"""(?:in|out)puts\[(['"])(.*)\1\]""")
_MOST_VALUES: Final = 2**20


class Sent(Actor):
    """Takes the place of an input's wires.

    Timing: `send` gives it a value, with the time and the microstep at which that leaves.
    """

    output = Output[Any]()

    def __init__(self, port: str) -> None:
        self.port = port

    def send(self, time: int, microstep: int, value: object) -> None:
        director_of(self).schedule_at(time, microstep, self, rewiring.emit, self.output, value)


class Read(Actor):
    """Keeps an output's latest value.

    In a federation it may be past the time at which another actor turns out to have stopped the
    run. So it keeps the values since the last hold, as far back as a federate can be ahead.

    Timing: it fires with the output.
    """

    input = Input[Any]()

    def __init__(self, port: str, *, keeps_past: bool) -> None:
        self.port = port
        self._values = deque[tuple[int, Any]]([(-1, None)], _MOST_VALUES if keeps_past else 1)

    def fire(self) -> None:
        self._values.append((director_of(self).time, self.input.get()))

    def latest(self, time: int) -> Any:
        """The last value through `time`. It forgets all others."""
        values = self._values
        if len(values) > 1:
            while len(values) > 1 and values[-1][0] > time:
                values.pop()
            last = values[-1]
            values.clear()
            values.append(last)
        return values[-1][1]


def add_ports(model: Model, ports: DrivenPorts, prefix: str) -> dict[str, str]:
    """Add the actors for the ports that begin with `prefix`.

    Returns for each the name of an actor with which it belongs.
    """
    companions = {}
    inputs, outputs = _by_name(model, Input, prefix), _by_name(model, Output, prefix)
    for name in (each for each in ports.inputs if each.startswith(prefix)):
        port = _find(name, "input", inputs, outputs)
        sent = model.add(f"{name.removeprefix(prefix)} (sent)", Sent(name))
        rewiring.disconnect(model, port)
        model.connect(sent.output, port)
        companions[sent.name] = _atomic(model, port)
    for name in (each for each in ports.outputs if each.startswith(prefix)):
        port = _find(name, "output", outputs, inputs)
        read = Read(name, keeps_past=ports.is_distributed)
        model.add(f"{name.removeprefix(prefix)} (read)", read)
        model.connect(port, read.input)
        companions[read.name] = _atomic(model, port)
    return companions


def _by_name(model: Model, kind: type[Port], prefix: str) -> dict[str, Any]:
    """A simulator's ports go by its variables' names, and it goes by its key, such as `fmu`."""
    actors: Iterable[Actor] = actors_of(model).values()
    atomic = [port for actor in actors for port in (*inputs_of(actor), *outputs_of(actor))]
    found = {}
    for port in (*atomic, *ports_in_use(model)):
        if isinstance(port, kind):
            variable = _VARIABLE.fullmatch(name_of(port))
            actor = actor_of(port).name.partition(": ")[0]
            found[f"{prefix}{actor}.{variable[2] if variable else name_of(port)}"] = port
    return found


def _find(name: str, kind: str, ports: Mapping[str, Any], others: Mapping[str, Any]) -> Any:
    if name in ports:
        return ports[name]
    if name in others:
        other = "outputs" if kind == "input" else "inputs"
        raise ModelError(f"{name!r} is no {kind}. List it under `{other}`.")
    raise ModelError(f"The model has no {kind} {name!r}. {suggest(name, ports)}")


def _atomic(model: Model, port: Port) -> str:
    """The port's actor, or for a composite one that the port's wires lead to or come from."""
    return actor_of(rewiring.atomic_end(model, port)).name if actors_of(model) else ""
