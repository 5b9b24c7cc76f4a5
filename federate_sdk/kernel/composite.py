"""Actors made of other actors."""

from __future__ import annotations

from typing import TYPE_CHECKING

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor

if TYPE_CHECKING:
    from federate_sdk.kernel.model import Model


class Composite(Actor):
    """Ports around the actors that `build` adds. Its parameters are those of its `__init__`.

    Timing: none of its own. It is flattened as it is added: the model keeps only the atomic
    actors, under dotted names, and a wire through its ports is one plain wire between two of them.
    """

    def build(self, model: Model) -> None:
        """Add and connect the actors inside, as a model function does. Subclasses define it.

        Here the composite's own inputs stand at the start of a wire, and its outputs at the end.
        """
        raise ModelError(f"{type(self).__name__} must define build(self, model).")

    def _check(self) -> None:
        for method in ("initialize", "fire", "wrapup"):
            if getattr(type(self), method) is not getattr(Actor, method):
                raise ModelError(
                    f"{self.name!r} is a composite, so its {method}() would never be called. "
                    "Move that to an actor inside it."
                )
        for port in (
            *(input for input in self._inputs if input._delayed),
            *(output for output in self._outputs if output.delay),
        ):
            raise ModelError(
                f"{port!r} is a port of a composite, which cannot delay. Put a TimeDelay or a "
                "MicrostepDelay inside."
            )
