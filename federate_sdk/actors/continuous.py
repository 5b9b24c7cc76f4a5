"""Differential equations inside a discrete-event model."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from federate_sdk.actors.crossing import LevelCrossing, next_change
from federate_sdk.actors.parameters import check_numbers, check_period
from federate_sdk.actors.solvers import ADAPTIVE, State, find_solver
from federate_sdk.actors.values import plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.graph import begin_tick_of, name_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.traits import Logging, Setter, Traits, declare
from federate_sdk.kernel.values import copy_of
from rti_protocol.names import counted


class ZeroOrderHold(Input[float]):
    """An input of a `ContinuousSystem`. `value` is its latest event, and `initial` before any.

    Timing: an event holds from its own time on. Samples of that time and microstep come first,
    so a loop from a sampler back to a hold needs no delay.
    """

    def __init__(self, initial: float = 0.0) -> None:
        super().__init__(delayed=True)
        self.value = initial

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        # A port in a class body has one `initial` for all the systems of that class.
        self.value = copy_of(self.value)


class StateReset(Input[Any]):
    """An input of a `ContinuousSystem`. At each event the state becomes `reset(state, value)`.

    Timing: as for a `ZeroOrderHold`, samples of the event's time and microstep come first.
    """

    def __init__(self, reset: Callable[[State, Any], State]) -> None:
        super().__init__(delayed=True)
        self._reset = reset


class Sampler(Output[Any]):
    """An output of a `ContinuousSystem`: `read(state)` at `offset`, then every `period`.

    Timing: each sample has microstep 1. The last is at `until`, or before it.
    """

    _series: tuple[int, Period] | None = None

    def __init__(
        self,
        period: float | str,
        read: Callable[[State], Any],
        *,
        offset: float | str = 0,
        until: float | str | None = None,
    ) -> None:
        self._period = check_duration(period, "A sampler's period", positive=True)
        self._offset = check_duration(offset, "A sampler's offset")
        self._until = None if until is None else check_duration(until, "A sampler's end")
        self._read = read


declare(Sampler, Traits(rebuilt=("_until", "_series")))


class TriggeredSampler(Output[Any]):
    """An output of a `ContinuousSystem`: `read(state)` at each event of its input `trigger`.

    Timing: no delay. For a loop from this system back to the trigger, declare that input with
    `delayed=True`.
    """

    def __init__(self, trigger: Input[Any], read: Callable[[State], Any]) -> None:
        if not isinstance(trigger, Input):
            raise ModelError(f"A sampler's trigger must be an Input, not {trigger!r:.40}.")
        self._trigger = trigger
        self._read = read


class ContinuousSystem(Actor):
    """A state that follows `derivative`, between the events on the ports that a subclass declares.

    Its inputs are `ZeroOrderHold`, `StateReset` and triggers; its outputs `Sampler`,
    `TriggeredSampler` and `LevelCrossing`. No step of the solver is longer than `step` seconds.
    "RK4" and "Euler" take fixed steps, one of which ends at every sample and input. SciPy's "RK45",
    "RK23", "DOP853" and, for stiff systems, "Radau", "BDF" and "LSODA" adapt to `rtol` and `atol`.

    Timing: the state is committed only up to the current model time, so no input can arrive in its
    past. To find crossings it looks one step ahead and asks for a firing, which an earlier input
    cancels. Within a firing, samples and crossings are read first, then resets and holds act.
    """

    def __init__(
        self,
        state: State,
        step: float | str,
        *,
        solver: str = "RK4",
        rtol: float = 1e-8,
        atol: float = 1e-10,
    ) -> None:
        self._initial = check_numbers(state, "The state")
        self._step = check_duration(step, "The solver's step", positive=True)
        self._make_solver = find_solver(solver, rtol, atol)
        self.__method: dict[str, Any] = {"name": solver, "rtol": rtol, "atol": atol}

    def derivative(self, time: float, state: State) -> State:
        """Return the rate of change of each state variable. Subclasses define it.

        It is also called for times that never come to pass, so it must change nothing.
        """
        raise ModelError(f"{type(self).__name__} must define derivative(self, time, state).")

    def initialize(self) -> None:
        if not hasattr(self, "_make_solver"):
            raise ModelError("Call super().__init__(state, step) in its __init__.")
        resolution = self._director.resolution
        self._step_ticks = resolution.ticks(self._step, "The solver's step")
        self._solver = self._make_solver(
            self.derivative, self._initial, self._step_ticks, resolution
        )
        begin = self._solver.time = self._director.time
        self._solver.restart(self._solver.state)
        self._next_samples: dict[Sampler, int] = {}
        self._triggered: list[tuple[Input[Any], TriggeredSampler]] = []
        self._crossings: list[LevelCrossing] = []
        for port in self._outputs:
            if isinstance(port, Sampler):
                self._plan(port, begin + resolution.ticks(port._offset, "A sampler's offset"))
            elif isinstance(port, TriggeredSampler):
                self._triggered.append((self._own(port._trigger), port))
            elif isinstance(port, LevelCrossing):
                port._side = port._side_of(self._initial)
                self._crossings.append(port)
        self._last_event = begin
        self._look: Firing | None = self.fire_after(0) if self._crossings else None

    def fire(self) -> None:
        self._solver.advance(self._director.time)
        self._sample()
        self._cross()
        self._take_inputs()
        if self._look:
            self._look.cancel()
            self._look = self._fire_at(next_change(self._crossings, self._solver, self._last_event))

    def _own(self, trigger: Input[Any]) -> Input[Any]:
        # By name, since a port in a class body is only the template of the actor's own.
        for port in self._inputs:
            if name_of(port) == name_of(trigger):
                return port
        raise ModelError("A sampler's trigger must be an input of the same system. Declare it so.")

    def _sample(self) -> None:
        now, state = self._director.time, self._solver.state
        for sampler in [each for each, due in self._next_samples.items() if due == now]:
            sampler.send(plain(sampler._read(state)))
            offset, period = self.__series(sampler)
            self._plan(sampler, now + period.length_from(now - offset))
        for trigger, triggered in self._triggered:
            if trigger.present:
                triggered.send(plain(triggered._read(state)))

    def _plan(self, sampler: Sampler, due: int) -> None:
        self._next_samples.pop(sampler, None)
        if sampler._until is None or due <= self._director.resolution.ticks(sampler._until):
            self._next_samples[sampler] = due
            self._fire_at(due)

    def _cross(self) -> None:
        state = self._solver.state
        for crossing in [each for each in self._crossings if each._has_crossed(state)]:
            self._last_event = self._director.time
            crossing._watch_for_zeno(self._last_event, self._step_ticks)
            crossing._announce(state)
            if crossing._reset:
                self._jump(crossing, crossing._reset(list(self._solver.state)))
                crossing._settle(state, self._solver.state)

    def _take_inputs(self) -> None:
        for port in self._inputs:
            if isinstance(port, ZeroOrderHold) and port.present:
                port.value = port.get()
                self._solver.restart(self._solver.state)
            elif isinstance(port, StateReset) and port.present:
                self._jump(port, port._reset(list(self._solver.state), port.get()))

    def _jump(self, port: StateReset | LevelCrossing, state: State) -> None:
        state = check_numbers(state, f"The state from the reset of {port!r}")
        if len(state) != len(self._initial):
            raise ModelError(
                f"The reset of {port!r} returned {counted(len(state), 'value')} for "
                f"{counted(len(self._initial), 'state variable')}. Return the whole state."
            )
        self._last_event = self._director.time
        self._solver.restart(state)

    def __series(self, sampler: Sampler) -> tuple[int, Period]:
        """The tick of its first sample, and its period."""
        if sampler._series is None or sampler._series[1].given != sampler._period:
            resolution = self._director.resolution
            first = begin_tick_of(self) + resolution.ticks(sampler._offset)
            sampler._series = first, Period(sampler._period, resolution)
        return sampler._series

    def __samplers(self) -> list[Sampler]:
        return [port for port in self._outputs if isinstance(port, Sampler)]

    def __sampled_through(self, sampler: Sampler) -> int:
        now, until = self._director.time, sampler._until
        return now if until is None else min(now, self._director.resolution.ticks(until))

    def __save(self) -> list[Any]:
        return [self._solver.reached(), [*map(self.__sampled_through, self.__samplers())]]

    def __restore(self, saved: list[Any]) -> None:
        """A sampler's `until` is often the stop time, which a resumed run may have moved."""
        self._solver.retrace(saved[0])
        ticks = self._director.resolution.ticks
        for sampler, old in zip(self.__samplers(), saved[1], strict=True):
            offset, period = self.__series(sampler)
            taken, wanted = (
                max(period.count(end - offset) + 1, 0)
                for end in (old, self.__sampled_through(sampler))
            )
            if taken != wanted:
                raise ModelError(f"{sampler!r} would have taken other samples. Keep its `until`.")
            due = self._next_samples.get(sampler)
            if due is None:
                self._plan(sampler, offset + period.tick(taken))
            elif sampler._until is not None and due > ticks(sampler._until):
                del self._next_samples[sampler]

    def __is_adaptive(self) -> bool:
        return hasattr(self, "_make_solver") and self.__method["name"] in ADAPTIVE

    def __logging(self) -> Logging:
        # A fire() of its own may change what `derivative` reads, in the midst of a solver's span.
        is_hidden = self.__is_adaptive() and type(self).fire is not ContinuousSystem.fire
        return Logging.ALWAYS if is_hidden else Logging.NEVER

    def __parameters(self) -> dict[str, Setter | str]:
        unused = "Only an adaptive solver has tolerances. Change `step` instead."
        return {"step": functools.partial(self.__plan, "step")} | {
            name: functools.partial(self.__plan, name) if self.__is_adaptive() else unused
            for name in ("rtol", "atol")
        }

    def __plan(self, name: str, value: Any) -> Callable[[], None]:
        step = check_period(self, value, "The solver's step") if name == "step" else self._step
        method = self.__method | ({} if name == "step" else {name: value})
        make = find_solver(**method)

        def change() -> None:
            resolution = self._director.resolution
            self._step, self._step_ticks, self.__method = step, resolution.ticks(step), method
            self._solver.adopt(make(self.derivative, self._initial, self._step_ticks, resolution))

        return change

    @contextlib.contextmanager
    def __changing(self) -> Iterator[None]:
        """The old values hold up to now, and all that the solver has seen beyond is void."""
        solver, now = self._solver, self._director.time
        solver.advance(now)
        yield
        solver.restart(solver.state)
        if self._look:
            self._look.cancel()
            due = next_change(self._crossings, solver, self._last_event)
            self._look = self._fire_at(max(due, now + 1))

    __traits = Traits(
        save=__save,
        restore=__restore,
        logging=__logging,
        parameters=__parameters,
        changing=__changing,
    )
