"""A simulator whose inputs convert what their wires bring."""

from collections.abc import Iterable
from typing import Any

from federate_sdk.adapters.adapter import Adapter
from federate_sdk.adapters.units import Conversion
from federate_sdk.kernel.graph import sources_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.rewiring import add_input
from federate_sdk.kernel.traits import Traits


class Converting(Adapter):
    """A conversion belongs to a wire, and goes if the input gets another in its place."""

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        super().__init__(inputs, outputs)
        self._conversions: dict[str, tuple[list[Output[Any]], Conversion]] = {}
        self.warnings: list[str] = []
        """Of units, for the checks."""
        self.notes: list[str] = []
        """What `check` says of its connections."""
        self.gathered: dict[str, tuple[str, str]] = {}
        """For the port of each wire of a pattern: the input that gets the dict, and the source."""

    def gather(self, name: str, source: str) -> Input[Any]:
        """Once it is in a model: a port for one of the sources whose values `name` gets."""
        key = gathered_name(name, source)
        self.gathered[key] = name, source
        self.inputs[key] = add_input(self, key, Input[Any](delayed=True))
        return self.inputs[key]

    def convert(self, name: str, conversion: Conversion) -> None:
        """For the wire that this input has now."""
        self._conversions[name] = list(sources_of(self.inputs[name])), conversion

    def conversion_for(self, name: str) -> Conversion | None:
        """None if the values stay as they are."""
        sources, conversion = self._conversions.get(name, ([], None))
        return conversion if conversion and sources == sources_of(self.inputs[name]) else None

    __traits = Traits(rebuilt=("_conversions", "warnings", "notes", "gathered"))


def gathered_name(name: str, source: str) -> str:
    return f"{name} from {source}"
