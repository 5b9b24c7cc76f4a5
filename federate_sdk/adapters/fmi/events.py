"""An FMU of FMI 3.0 whose events happen at their own times.

A *time event* is announced, so the FMU simply steps to it. A *state event* shows only when a step
returns early. An FMU that may do so therefore steps *ahead* of the model, and is woken at the tick
that it has reached. It does that a tick after each of its times: all inputs of that time have then
come, and so has whatever is changed or sent at a hold.

If an input comes while the FMU is ahead, the FMU goes back to its saved state, and steps to the
input's time. One that cannot save its state takes the input at the time that it has reached.
"""

import math
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.adapters.fmi.cosimulation import Cosimulation
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Firing
from federate_sdk.kernel.traits import Traits

if TYPE_CHECKING:
    from federate_sdk.adapters.fmi.instance import EventNews

_MOST_EVENTS_IN_A_ROW: Final = 1000
"""Each within a tick of the one before."""


class EventfulCosimulation(Cosimulation):
    """Timing: that of a `Cosimulation`, and each event is one more time at which outputs leave.

    They have the values from after the event, and the tick nearest to it.
    """

    def _instance_options(self) -> dict[str, Any]:
        offers = self._package.description.coSimulation
        self._steps_ahead = bool(offers.mightReturnEarlyFromDoStep and self._can_vary_step)
        return {"has_event_mode": offers.hasEventMode, "may_return_early": self._steps_ahead}

    def initialize(self) -> None:
        self._clock: float | None = None
        """What the FMU's clock shows, if it has stopped at an event and not at a tick."""
        self._time_event: float | None = None
        self._has_event = self._is_ending = False
        """What its last step has found."""
        self._is_due = True
        """Whether outputs leave at the tick to which it has stepped."""
        self._behind: tuple[bytes, int, float | None] | None = None
        """While it is ahead: its state, its tick and its clock from before."""
        self._stride: int | None = None
        """The ticks between the last two inputs. It steps no further ahead, to go back less."""
        self._events_in_a_row = 0
        self._taken: dict[str, Any] = {}
        self._next: Firing | None = None
        super().initialize()

    def _end_start(self) -> None:
        super()._end_start()
        self._note(self._instance.event_news())

    def _begin_time(self) -> None:
        now = self._director.time
        if now > self._fmu_time and not self._has_ended:
            # An input may announce a time event, so they are set before the step is chosen.
            self._set_inputs(is_read_next=False)
            if not self._steps_ahead and not self._has_ended and now < self._next_time():
                self._wake_at(self._next_time())
                return
            self._step_towards(self._horizon(now) if self._steps_ahead else now)
        if now < self._fmu_time:
            self._wake_at(self._fmu_time)
            return
        self._arrive()
        if self._is_due:
            if self._late_changes:
                self._late_changes = {}
                self._set_inputs(is_read_next=True)
            self._is_due, first = False, self.timetable.turns[1]
            self._begin_turns(first, self._instance.read({}, first.names))
        self._plan_next()

    def _take(self, name: str, value: Any) -> None:
        # Setting a discrete input is an event, and repeating its value must not be one.
        value = self._checked(name, value)
        if not (name in self._discrete and name in self._taken and self._taken[name] == value):
            super()._take(name, value)
            if name in self._discrete:
                self._taken[name] = value
                now = self._director.time
                if now == self._fmu_time and self._director.microstep >= 0 and not self._has_ended:
                    self._wake_at(now + 1)

    def _read(self, names: tuple[str, ...]) -> list[Any]:
        if self._director.microstep < 0:
            return super()._read(names)
        self._set_inputs(is_read_next=True)
        values: list[Any] = self._instance.read({}, names)
        return values

    def _catch_up(self) -> None:
        now = self._director.time
        if self._behind and now < self._fmu_time:
            state, self._fmu_time, self._clock = self._behind
            self._instance.deserialize(state)
            self._has_event = self._is_ending = False
        if self._can_vary_step and self._fmu_time < now and not self._has_ended:
            self._stride = now - self._fmu_time
            while self._fmu_time < now and not self._has_ended:
                self._step_towards(now)
                self._arrive()
            # An event that it meets only now is past its turn, and shows at its next time.
            self._is_due = False
            self._plan_next()

    def _set_inputs(self, *, is_read_next: bool) -> None:
        """FMI 3.0 lets discrete inputs be set, and outputs follow inputs, only in event mode."""
        inputs, self._for_next_step = self._for_next_step, {}
        if inputs and not self._has_ended:
            is_event = is_read_next or not self._discrete.isdisjoint(inputs)
            if is_event and self._package.description.coSimulation.hasEventMode:
                self._note(self._instance.handle_event(inputs))
                if is_read_next:
                    self._plan_next()
            else:
                self._instance.read(inputs, ())

    def _horizon(self, now: int) -> int:
        """How far to step ahead. It is asked a tick after the FMU's own time."""
        stride, self._stride = self._stride or math.inf, None
        own = self._times.period.after(self._fmu_time)
        return int(max(now, min(own, self._stop, self._fmu_time + stride)))

    def _step_towards(self, tick: int) -> None:
        """It stops at an event on the way."""
        self._set_inputs(is_read_next=False)
        if self._has_ended:
            self._fmu_time, self._is_due = self._director.time, True
            return
        start, times, event = self._fmu_time, self._times, self._time_event
        if (
            tick > self._director.time
            and self._can_serialize
            and self.timetable.has_irregular_source
        ):
            self._behind = self._instance.serialized(), start, self._clock
        time = times.time(start) if self._clock is None else self._clock
        until, self._clock = times.time(tick), None
        is_timed = event is not None and self._tick_of(event) <= tick
        if event is not None and is_timed and self._can_vary_step:
            tick = self._tick_of(event)
            until = self._clock = event if event > time else times.time(tick)
        length = times.length(time, until)
        self._has_event, self._is_ending, reached = self._instance.step_to_event(time, length)
        if reached is None:
            self._has_event |= is_timed
        else:
            tick, self._clock = min(tick, self._tick_of(reached)), max(time, reached)
        is_own_time = times.period.after(tick - 1) == tick
        self._fmu_time = tick
        self._is_due = is_own_time or self._has_event or self._is_ending or reached is not None
        self._count_event(is_crowded=not is_own_time and self._is_due and tick == start + 1)

    def _arrive(self) -> None:
        """The model has reached the FMU's time."""
        self._behind = None
        if self._for_step_after:
            self._for_next_step, self._for_step_after = self._for_step_after, {}
        if self._is_ending:
            self._is_ending = False
            self._end()
        elif self._has_event and self._package.description.coSimulation.hasEventMode:
            self._note(self._instance.handle_event({}))
        self._has_event = False

    def _note(self, news: "EventNews") -> None:
        self._time_event = news.next_time
        if news.is_ending:
            self._end()

    def _plan_next(self) -> None:
        if self._has_ended:
            self._wake_at(None)
        else:
            self._wake_at(self._director.time + 1 if self._steps_ahead else self._next_time())

    def _next_time(self) -> int:
        """The FMU's next, as far as that is known without a step."""
        own = self._times.period.after(self._fmu_time)
        if self._time_event is None or not self._can_vary_step:
            return own
        return min(own, self._tick_of(self._time_event))

    def _wake_at(self, tick: int | None) -> None:
        if self._next:
            self._next.cancel()
        self._next = None if tick is None else self._fire_at(tick)

    def _tick_of(self, time: float) -> int:
        """The nearest that is still to come for the FMU."""
        return max(self._times.tick(time), self._fmu_time + 1)

    def _count_event(self, *, is_crowded: bool) -> None:
        self._events_in_a_row = self._events_in_a_row + 1 if is_crowded else 0
        if self._events_in_a_row >= _MOST_EVENTS_IN_A_ROW:
            raise ModelError(
                f"Time has all but stopped (a Zeno run): {self._package.name} has had "
                f"{_MOST_EVENTS_IN_A_ROW:,} events in a row, each within a tick of the last. Let "
                "the FMU end the series, or set events = false."
            )

    def regular_step(self) -> None:
        return None

    __traits = Traits(rebuilt=("_steps_ahead",))
