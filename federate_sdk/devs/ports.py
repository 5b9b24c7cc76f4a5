"""DEVS ports: the kernel's ports, holding bags where those hold one value for each wire."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.graph import actor_of, is_delayed
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.rewiring import add_output
from federate_sdk.kernel.traits import Traits, declare
from federate_sdk.kernel.values import SCALARS, copy_of

if TYPE_CHECKING:
    from federate_sdk.devs.atomic import Atomic

T = TypeVar("T")


class BagOutput(Output[list[Any]]):
    """The side of an `OutPort` that faces DEVS inputs. Its one event is the whole bag."""

    def _sort_wires(self) -> None:
        """Tell the receivers here from the forwarders of a cut, which add the microstep."""
        self._receivers = [wire for wire in self._wires if is_delayed(wire[0])]
        self._forwarders = [wire for wire in self._wires if not is_delayed(wire[0])]


class OutPort(Output[T]):
    """Collects a bag during `lambdaf`.

    An `InPort` gets the bag whole. Any other input gets its values a microstep apart.
    """

    __slots__ = ("_bag", "_feeds_plain_inputs", "_needs_copies", "_whole")

    _actor: Atomic
    _many = True

    def __init__(self) -> None:
        super().__init__()

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        self._bag: list[T] = []
        self._whole: BagOutput | None = None
        self._feeds_plain_inputs = False
        self._needs_copies = False
        """Until a value needs a copy, receivers share each bag, which `InPort` never shows."""

    def add(self, value: T) -> None:
        """Put a value in the bag. Each receiver gets it as it is now, as from `Output.send`."""
        if not self._actor._has_output:
            raise self._misuse()
        if type(value) not in SCALARS or value != value:
            value, self._needs_copies = copy_of(value), True
        self._bag.append(value)

    def extend(self, values: Iterable[T]) -> None:
        """Add each of the values."""
        for value in values:
            self.add(value)

    def send(self, value: T, *, after: float | str | None = None) -> None:
        raise self._misuse()

    def _misuse(self) -> ModelError:
        return ModelError(
            f"{self!r} takes values only from add() or extend(), in lambdaf(). To answer an input "
            "at once, call activate() and add the answer in lambdaf()."
        )

    def _bag_output(self) -> BagOutput:
        if self._whole is None:
            self._whole = add_output(self._actor, self._name, BagOutput())
        return self._whole


class InPort(Input[T]):
    """Holds the bag of one transition. It takes any number of couplings."""

    __slots__ = ("_brings_bags",)

    def __init__(self) -> None:
        super().__init__(many=True)

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        # The microstep between an output and the transitions that it causes makes cycles legal.
        self._delayed = not isinstance(actor, Composite)
        self._brings_bags: dict[int, bool] = {}

    def _source_for(self, output: Output[Any]) -> Output[Any]:
        self._brings_bags[len(self._sources)] = isinstance(output, OutPort)
        return output._bag_output() if isinstance(output, OutPort) else output

    def empty(self) -> bool:
        """Whether the port has no event in this transition."""
        return not self._events

    def __bool__(self) -> bool:
        return bool(self._events)

    def get(self) -> T:
        """The first value of the bag."""
        if not self._events:
            raise ModelError(f"{self!r} is empty in this transition. Check `.empty()` first.")
        return self.values()[0]

    def values(self) -> list[T]:
        """The bag: by sender, in the order in which they were added, and then as each sent."""
        events: dict[int, Any] = self._events
        brings_bags, bag = self._brings_bags, []
        for wire in sorted(events) if len(events) > 1 else events:
            if brings_bags[wire]:
                bag += events[wire]
            else:
                bag.append(events[wire])
        return bag

    def items(self) -> list[tuple[str, T]]:
        """Like `values`, each with the name of the model that has sent it."""
        events: dict[int, Any] = self._events
        return [
            (actor_of(self._sources[wire]).name, value)
            for wire in sorted(events)
            for value in (events[wire] if self._brings_bags[wire] else [events[wire]])
        ]


declare(BagOutput, Traits(rebuilt=("_receivers", "_forwarders")))
declare(OutPort, Traits(rebuilt=OutPort.__slots__))
declare(InPort, Traits(rebuilt=InPort.__slots__))
