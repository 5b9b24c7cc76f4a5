"""Warns of an input that may reach the loop of a `Converge` after that has settled.

`Converge` sees only `start` and `result`. If another input of its loop comes some microsteps later
than `start`, the first results are those of that input's old value, and one of them may agree with
its guess. The wiring shows this, and so the warning is the same for every cut.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from federate_sdk.actors.converge import Converge
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.function import Function
from federate_sdk.kernel.graph import (
    actor_of,
    inputs_of,
    is_delayed,
    outputs_of,
    sources_of,
    wires_of,
)
from federate_sdk.kernel.ports import Input, Output


def of_actor(converge: Actor) -> Iterator[str]:
    if not isinstance(converge, Converge):
        return
    after = _reached(_receivers(converge), _receivers, converge)
    before = _reached(map(actor_of, sources_of(converge.result)), _feeders, converge)
    loop = [each for each in before if each in after]
    if all(type(each) is Function for each in loop):
        return  # Those answer every input, and so take the iteration up again.
    lags = _Lags([converge, *after])
    start = lags.of(converge.start)
    for port in (port for actor in loop for port in inputs_of(actor)):
        if late := [each for each in sources_of(port) if lags.of_output(each) > start]:
            yield (
                f"{converge.name!r} may settle before {port!r} gets its value from {late[0]!r}, "
                "which sends at a later microstep than `start` comes. Wire `start` from the "
                "output that sends last."
            )


class _Lags:
    """The most microsteps by which an event may follow the first of its time.

    What follows from the `Converge` itself is meant to come after it, and counts for nothing.
    """

    def __init__(self, ignored: Iterable[Actor]) -> None:
        self._known = dict.fromkeys(ignored, 0)

    def of(self, port: Input[Any]) -> int:
        lags = (self.of_output(each) + is_delayed(port) for each in sources_of(port))
        return max(lags, default=0)

    def of_output(self, output: Output[Any]) -> int:
        if output.delay:
            return 0
        # Not by recursion, since a chain may have any length. A loop counts once.
        pending = [(actor_of(output), False)]
        while pending:
            actor, are_feeders_known = pending.pop()
            if are_feeders_known:
                self._known[actor] = max([_own_lag(actor), *map(self.of, inputs_of(actor))])
            elif actor not in self._known:
                self._known[actor] = 0
                pending += [(actor, True), *((each, False) for each in _feeders(actor))]
        return self._known[actor_of(output)]


def _own_lag(actor: Actor) -> int:
    """A stepper waits for its inputs, even if it has none. Only a model with one has loaded it."""
    module = sys.modules.get("federate_sdk.adapters.stepper")
    return int(module is not None and isinstance(actor, module.Stepper))


def _feeders(actor: Actor) -> Iterator[Actor]:
    for port in inputs_of(actor):
        yield from (actor_of(each) for each in sources_of(port) if not each.delay)


def _receivers(actor: Actor) -> Iterator[Actor]:
    for output in outputs_of(actor):
        yield from (actor_of(port) for port, _ in wires_of(output) if not output.delay)


def _reached(
    first: Iterable[Actor], neighbours: Callable[[Actor], Iterator[Actor]], origin: Actor
) -> dict[Actor, None]:
    """These actors and their neighbours within an instant, by paths that avoid `origin`."""
    found: dict[Actor, None] = {}
    pending = list(first)
    while pending:
        if (actor := pending.pop()) not in found and actor is not origin:
            found[actor] = None
            pending += neighbours(actor)
    return found
