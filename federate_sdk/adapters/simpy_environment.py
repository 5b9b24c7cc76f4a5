"""The environment that a SimPy model gets: SimPy's own, with messages and the kernel's clock."""

from collections.abc import Iterable, Mapping
from random import Random
from typing import Any, NoReturn

import simpy
from simpy.resources.store import StoreGet, StorePut

from federate_sdk.adapters.adapter import Named
from federate_sdk.errors import ModelError
from federate_sdk.kernel.ports import Output

__all__ = ["Environment"]


class Outbox:
    """Stands where a model had a `simpy.Store` that another part of it empties. It never fills."""

    def __init__(self, environment: "Environment", name: str) -> None:
        self._environment, self._name = environment, name

    def put(self, item: object) -> simpy.Event:
        self._environment.send(self._name, item)
        return self._environment.event().succeed()


class Environment(simpy.Environment):
    """A model's `setup` function gets one. Its clock is the federate's time, in seconds."""

    def __init__(
        self, inputs: Iterable[str], outputs: Mapping[str, Output[Any]], random: Random
    ) -> None:
        super().__init__()
        self.random = random
        """A stream of its own, which depends only on the seed and the actor's name."""
        self._inboxes = Named("input", {name: simpy.Store(self) for name in inputs})
        self._outputs = Named("output", outputs)

    def send(self, output: str, value: object, *, after: float | str | None = None) -> None:
        """Send `value` now, or `after` so many seconds."""
        self._outputs[output].send(value, after=after or None)

    def receive(self, input: str) -> StoreGet:
        """An event whose value is the oldest message of `input` that no process has taken."""
        return self.inbox(input).get()

    def inbox(self, input: str) -> simpy.Store:
        """The store in which the messages of `input` wait."""
        return self._inboxes[input]

    def outbox(self, output: str) -> Outbox:
        """Whatever is `put` there is sent."""
        self._outputs[output]
        return Outbox(self, output)

    def run(self, until: object = None) -> NoReturn:
        """Refused: the federation runs this environment."""
        raise ModelError(
            "The federation runs this environment, up to its stop_time. Start the processes, and "
            "leave out env.run() and env.step()."
        )

    def step(self) -> NoReturn:
        """Refused, like `run`."""
        self.run()

    def _step(self) -> None:
        """Process the next event. Only the actor may, so the public `step` is refused."""
        try:
            super().step()
        except Exception as error:
            # SimPy raises a copy of what a process raised, and the user's lines are in the cause.
            while type(cause := error.__cause__) is type(error) and cause.args == error.args:
                error = cause
            raise error from error.__cause__

    def _take_in(self, time: float, messages: Mapping[str, object]) -> None:
        """Move the clock to `time`, and put each message in its input's store.

        The actor has processed every event up to the tick of `time`, so the clock skips none.
        """
        if time > self.now:
            # A model that counts in whole numbers goes on doing so.
            self._now = int(time) if isinstance(self.now, int) and time.is_integer() else time
        for name, value in messages.items():
            StorePut(self._inboxes[name], value)
