"""A model: named actors, and the wires between their ports."""

import functools
import inspect
import math
from collections.abc import Callable, Hashable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.graph import is_bound
from federate_sdk.kernel.ports import Input, Output, Port
from federate_sdk.kernel.values import python_number
from federate_sdk.kernel.wiring import Wiring

A = TypeVar("A", bound=Actor)


class TimeRegulator(Protocol):
    """What has a say in how far a kernel advances. See `Model.add_regulator`."""

    async def propose_time(self, time: Any, /) -> Any:
        """Wait until the kernel may go to `time`, or to an earlier time, and return which."""


class Model:
    """What a model function, or the `build` of a composite, fills in."""

    def __init__(
        self,
        name: str = "model",
        stop_time: float = math.inf,
        *,
        seed: int = 0,
        folder: str | Path = ".",
        epoch: datetime | None = None,
    ) -> None:
        seed = python_number(seed)
        if not isinstance(seed, int) or isinstance(seed, bool):
            raise ModelError(f"A model's seed must be a whole number, not {seed!r:.40}.")
        self.name = name
        """The federate's name; for a model that is to be cut, the federation's."""
        self.stop_time = python_number(stop_time)
        """The last time at which its actors fire, in seconds."""
        self.begin_time: float = 0
        """The time at which its actors are initialized, in seconds. The run sets it."""
        self.epoch = epoch
        """The date of time 0, if the federation has one."""
        self.seed = seed
        """With an actor's name, it decides that actor's random stream."""
        self.folder = Path(folder).absolute()
        """Where its actors look for a file that has a relative name."""
        self._actors: dict[str, Actor] = {}
        """The atomic actors, by full name."""
        self._composites: set[str] = set()
        self._building: Composite | None = None
        self._wiring = Wiring()
        self._completions: dict[Callable[[Model], None], None] = {}
        """What is still to be done once all its wires are there."""
        self._start_length = 0
        self._may_have_start_phase = True
        self._results_folder = ""
        self._regulators: list[TimeRegulator] = []

    def add(self, name: str, actor: A) -> A:
        """Add an actor under a name of its own, and return it."""
        if not isinstance(name, str) or not name:
            raise ModelError(f"Write model.add(name, actor), with a name; not {name!r:.60}.")
        if self._building is not None:
            name = f"{self._building.name}.{name}"
        if not isinstance(actor, Actor):
            raise ModelError(f"{name!r} must be an Actor, not {actor!r:.60}.{_hint(actor)}")
        if name in self._actors or name in self._composites:
            raise ModelError(f"The model already has an actor {name!r}. Choose another name.")
        if hasattr(actor, "_model"):
            raise ModelError(f"{name!r} was already added as {actor.name!r}. Make a new actor.")
        actor.name, actor._model = name, self
        if not isinstance(actor, Hashable):
            # `@dataclass` takes the hash away, and actors are keys by their identity.
            type(actor).__hash__ = object.__hash__
        ports = _bind_ports(actor)
        actor._inputs = [port for port in ports if isinstance(port, Input)]
        actor._outputs = [port for port in ports if isinstance(port, Output)]
        if isinstance(actor, Composite):
            self._build(actor)
        else:
            self._actors[name] = actor
        return actor

    def connect(self, output: Output[Any] | Input[Any], input: Input[Any] | Output[Any]) -> None:
        """Wire an output to an input. An output may feed many inputs.

        Seen from its own `build`, a composite's inputs are outputs, and its outputs inputs.
        """
        if not isinstance(output, self._kind(output, Output, Input)) or not isinstance(
            input, self._kind(input, Input, Output)
        ):
            raise ModelError(
                f"Write model.connect(actor.output, other.input); not {output!r} to {input!r}."
            )
        for port in (output, input):
            if not is_bound(port) or port._actor._model is not self:
                raise ModelError(
                    f"Cannot connect {output!r} to {input!r}: add both actors to this model first."
                )
        self._wiring.connect(output, input)

    def add_regulator(self, regulator: TimeRegulator) -> None:
        """Before each advance, have the kernel await `regulator.propose_time(seconds)`.

        That returns `seconds`, or an earlier time that is not before the kernel's. The kernel goes
        no further, and then proposes again. Each regulator gets what the one before it returned.
        """
        if isinstance(regulator, type):
            raise ModelError(f"A regulator must be an object, not a class.{_hint(regulator)}")
        try:
            inspect.signature(regulator.propose_time).bind(0.0)
        except (AttributeError, TypeError):
            raise ModelError(
                f"The regulator {regulator!r:.60} needs a method `async def propose_time(self, "
                "seconds)`. Add it."
            ) from None
        self._regulators.append(regulator)

    def _kind(self, port: object, outside: type[Port], inside: type[Port]) -> type[Port]:
        own = self._building is not None and getattr(port, "_actor", None) is self._building
        return inside if own else outside

    def _build(self, composite: Composite) -> None:
        composite._check()
        self._composites.add(composite.name)
        outer, self._building = self._building, composite
        try:
            composite.build(self)
        finally:
            self._building = outer


def _hint(mistake: object) -> str:
    if isinstance(mistake, type):
        return " Did you forget the parentheses?"
    return " Wrap a function in Function(...)." if callable(mistake) else ""


def port_names(actor: Actor) -> list[str]:
    return [name for name, each in members_of(actor) if isinstance(each, Port) and name[0] != "_"]


def _bind_ports(actor: Actor) -> list[Port]:
    ports = []
    for name, port in members_of(actor):
        # An actor may keep a second reference to its own port, or one to another actor's.
        if isinstance(port, Port) and not is_bound(port):
            port._bind(actor, name)
            ports.append(port)
    return ports


@functools.lru_cache(256)
def _declared_ports(kind: type) -> list[str]:
    return [n for c in kind.__mro__ for n, v in vars(c).items() if isinstance(v, Port)]


def members_of(actor: Actor) -> Iterator[tuple[str, object]]:
    """All that may be a port of the actor, by name: its attributes, and the items of its lists."""
    kind: type = type(actor)
    declared = _declared_ports(kind)
    members = {name: getattr(actor, name) for name in (*declared, *vars(actor))}
    yield from members.items()
    for name, member in members.items():
        if isinstance(member, list | tuple):
            yield from ((f"{name}[{index}]", each) for index, each in enumerate(member))
