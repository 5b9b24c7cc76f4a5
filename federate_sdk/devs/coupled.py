"""Coupled DEVS models."""

import functools
from typing import Any, TypeVar

from federate_sdk.devs.flattening import flatten
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output

A = TypeVar("A", bound=Actor)


class Coupled(Composite):
    """Ports, components and couplings. Add them in `__init__`, or to a plain `Coupled()`.

    It is a Parallel DEVS model, in which all that are imminent act together. If it defines
    `select`, it is a Classic one, in which they take turns, and so are all that it contains.

    Timing: none of its own. `Model.add` flattens it into atomic actors and plain wires.
    """

    @functools.cached_property
    def _components(self) -> list[tuple[str, Actor]]:
        return []

    @functools.cached_property
    def _couplings(self) -> list[tuple[object, object]]:
        return []

    def add_component(self, name: str, component: A) -> A:
        """Add an atomic model, a coupled one or any actor, and return it."""
        self._check_open()
        if not isinstance(name, str) or not name or not isinstance(component, Actor):
            raise ModelError(
                f"Write add_component(name, Component()); not {name!r:.40} and {component!r:.60}."
            )
        self._components.append((name, component))
        return component

    def add_coupling(self, start: Input[Any] | Output[Any], end: Input[Any] | Output[Any]) -> None:
        """Couple two ports.

        EIC: from an input of this model to a component's input. IC: from a component's output to
        another's input. EOC: from a component's output to an output of this model.
        """
        self._check_open()
        self._couplings.append((start, end))

    def select(self, imminent: list[Actor]) -> Actor:
        """Choose whose turn it is, from two or more components in the order added.

        Decide by which components they are, never by their states: those may be in other federates.
        """
        return imminent[0]

    def build(self, model: Model) -> None:
        flatten(self, model)

    @property
    def _is_classic(self) -> bool:
        return getattr(self.select, "__func__", None) is not Coupled.select

    def _check_open(self) -> None:
        if self.name:
            raise ModelError(
                f"{self.name!r} is already flattened. Add its components and couplings before "
                "model.add, for example in its __init__."
            )
