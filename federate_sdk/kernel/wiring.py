"""Turns connections, which may pass through the ports of composites, into wires that do not."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from federate_sdk.errors import ModelError
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.ports import Input, Output, Port


class Wiring:
    """The connections of one model.

    Invariant: an atomic input has one wire for each path from an atomic output, in the order of
    its own connections. So the order in which a composite is connected cannot change a tie inside.
    """

    def __init__(self) -> None:
        self._upstream: dict[Port, list[Port]] = defaultdict(list)
        self._downstream: dict[Port, list[Port]] = defaultdict(list)

    def connect(self, start: Port, end: Port) -> None:
        sources, reached = list(self._sources(start)), list(self._reached(end))
        if start in reached:
            raise ModelError(
                f"Cannot connect {start!r} to {end!r}: that closes a loop with no actor in it."
            )
        if self._upstream[end] and not end._many:
            raise _second_wire(start, end, self._upstream[end][0])
        for port in reached:
            if not port._many and len(both := [*self._sources_of(port), *sources]) > 1:
                raise _second_wire(both[-1], port, both[0])
        self._upstream[end].append(start)
        self._downstream[start].append(end)
        for port in reached:
            if isinstance(port, Input) and _is_atomic(port):
                if port is not end:
                    _unwire(port)
                for source in sources if port is end else self._sources_of(port):
                    wire(source, port)

    def disconnect(self, end: Port) -> None:
        """Undo the connections that end at the port."""
        for start in self._upstream.pop(end, ()):
            self._downstream[start].remove(end)
        for port in self._reached(end):
            if isinstance(port, Input) and _is_atomic(port):
                _unwire(port)
                for source in self._sources_of(port):
                    wire(source, port)

    def ports(self) -> list[Port]:
        """All that have been connected, those of composites too."""
        return list({**self._upstream, **self._downstream})

    def atomic_end(self, port: Port) -> Port:
        """The first atomic port that an input leads to, or that an output comes from."""
        ends = self._reached(port) if isinstance(port, Input) else self._sources(port)
        return next(filter(_is_atomic, ends), port)

    def _sources(self, port: Port) -> Iterator[Output[Any]]:
        if isinstance(port, Output) and _is_atomic(port):
            yield port
        else:
            yield from self._sources_of(port)

    def _sources_of(self, port: Port) -> Iterator[Output[Any]]:
        for start in self._upstream[port]:
            yield from self._sources(start)

    def _reached(self, port: Port) -> Iterator[Port]:
        yield port
        for end in self._downstream[port]:
            yield from self._reached(end)


def wire(output: Output[Any], input: Input[Any]) -> None:
    """Add a wire between two atomic actors' ports, with no check."""
    output = input._source_for(output)
    output._wires.append((input, len(input._sources)))
    input._sources.append(output)


def _unwire(input: Input[Any]) -> None:
    for number, output in enumerate(input._sources):
        output._wires.remove((input, number))
    input._sources.clear()


def _is_atomic(port: Port) -> bool:
    return not isinstance(port._actor, Composite)


def _second_wire(start: Port, end: Port, first: Port) -> ModelError:
    return ModelError(
        f"Cannot connect {start!r} to {end!r}, which takes one wire and has one from {first!r}. "
        "Put a Merge in front of it."
    )
