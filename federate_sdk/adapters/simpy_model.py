"""A SimPy model, as an actor."""

import inspect
import math
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

from federate_sdk.adapters.adapter import Adapter, check_call, own_params, require
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Firing
from federate_sdk.kernel.traits import Logging, Traits, declare


class SimPyModel(Adapter):
    """A SimPy environment of its own, in which `setup(env, **params)` starts the processes.

    If `setup` is a generator function, it is itself a process. SimPy's unit of time is the second.

    Timing: the environment keeps SimPy's own times and order, and each event happens at the tick
    nearest to its time. A message is taken in a microstep after it was sent, and after the events
    that the environment already had for that tick.
    """

    def __init__(
        self,
        setup: Callable[..., object],
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] = (),
        params: Mapping[str, Any] | None = None,
    ) -> None:
        require_simpy()
        super().__init__(inputs, outputs)
        if not callable(setup) or inspect.iscoroutinefunction(setup):
            raise ModelError(
                f"A SimPy model is a function or class that takes the environment, with no "
                f"`async`; not {setup!r:.60}."
            )
        self._setup, self._params = setup, dict(params or {})
        check_call(setup, 1, self._params)

    def initialize(self) -> None:
        from federate_sdk.adapters.simpy_environment import Environment

        self._environment = environment = Environment(self.inputs, self.outputs, self.random)
        made: Any = self._setup(environment, **own_params(self._params))
        if isinstance(made, Generator):
            environment.process(made)
        self._next: Firing | None = self._fire_at(0)

    def fire(self) -> None:
        self._catch_up()
        if arrivals := self._arrivals():
            self._environment._take_in(self.time, arrivals)
            self._catch_up()
        if self._next:
            self._next.cancel()
        due = self._due()
        self._next = None if due is None else self._fire_at(due)

    def _catch_up(self) -> None:
        """Process the environment's events up to the kernel's time."""
        now = self._director.time
        while (due := self._due()) is not None and due <= now:
            self._environment._step()

    def _due(self) -> int | None:
        """The tick of the environment's next event."""
        time = self._environment.peek()
        return None if time == math.inf else self._director.resolution.nearest(time, "A time")


def require_simpy() -> None:
    require("simpy", "simpy", "A SimPy model")


declare(SimPyModel, Traits(logging=lambda _: Logging.ALWAYS))
