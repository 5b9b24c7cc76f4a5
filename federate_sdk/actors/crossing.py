"""Events at the times when a continuous signal crosses a level."""

from collections.abc import Callable
from typing import Any, Final, Literal

from federate_sdk.actors.parameters import check_number
from federate_sdk.actors.solvers import Solver, State
from federate_sdk.actors.values import plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import director_of
from federate_sdk.kernel.ports import Output
from rti_protocol.names import suggest

_DIRECTIONS: Final = {"rising": 1, "falling": -1, "both": 0}
_CLOSE_TICKS: Final = 1000
_CLOSE_GAP_LIMIT: Final = 2


class LevelCrossing(Output[Any]):
    """An output of a `ContinuousSystem`, with an event whenever `signal(state)` crosses `level`.

    The event's value is `read(state)`, or the level. Then the state becomes `reset(state)`.

    Timing: at the first tick at which the signal has reached the level, microstep 1. If an input or
    another reset makes the signal jump across, one microstep after that took effect. Starting on
    the level is no crossing. Two crossings within one solver step can hide each other.
    """

    def __init__(
        self,
        signal: Callable[[State], float],
        level: float = 0.0,
        *,
        direction: Literal["rising", "falling", "both"] = "both",
        read: Callable[[State], Any] | None = None,
        reset: Callable[[State], State] | None = None,
    ) -> None:
        if direction not in _DIRECTIONS:
            raise ModelError(
                f"A crossing has no direction {direction!r:.40}. {suggest(direction, _DIRECTIONS)}"
            )
        self._signal, self._read, self._reset = signal, read, reset
        self._level = check_number(level, "A level")
        self._direction = _DIRECTIONS[direction]
        self._side = 0
        """Where the signal was last seen: below the level (-1), on it (0) or above it (1)."""
        self._put_on_level = False
        self._last: int | None = None
        self._close_gaps = 0

    def _side_of(self, state: State) -> int:
        value = float(self._signal(state))
        return (value > self._level) - (value < self._level)

    def _has_crossed(self, state: State) -> bool:
        before, self._side = self._side, self._side_of(state)
        if self._side == before:
            return False
        if before:
            return self._direction != before
        # A ball that its reset puts on the floor must not sink through it unnoticed.
        armed, self._put_on_level = self._put_on_level, False
        return armed and self._side == self._direction

    def _announce(self, state: State) -> None:
        self.send(plain(self._read(state)) if self._read else self._level)

    def _settle(self, before: State, after: State) -> None:
        """Its own reset moves the signal without a crossing."""
        self._side = self._side_of(after)
        self._put_on_level = not self._side and after != before

    def _watch_for_zeno(self, time: int, step: int) -> None:
        # Close for the clock and for the solver alike, so that a coarse resolution is no alarm.
        close = min(_CLOSE_TICKS, max(step // 100, 1))
        gap = None if self._last is None else time - self._last
        self._last = time
        if gap != 0:
            self._close_gaps = self._close_gaps + 1 if gap and gap <= close else 0
        if gap and self._close_gaps >= _CLOSE_GAP_LIMIT:
            raise ModelError(
                f"The crossings of {self!r} pile up (a Zeno run): the last came only "
                f"{director_of(self._actor).resolution.text(gap)} s after the one before. Give the "
                "model a rule that ends them, such as a rest state or hysteresis."
            )


def next_change(crossings: list[LevelCrossing], solver: Solver, last_event: int) -> int:
    """The first tick of the solver's next step with a signal on another side, or the step's end."""

    def changed(state: State) -> bool:
        return any(each._side_of(state) != each._side for each in crossings)

    if changed(solver.state):
        return solver.time
    early, end = solver.time, solver.look_ahead()
    # A signal that has just left its level may be back well within a step, as after a low bounce.
    # So it is also looked at 1, 2, 4, ... ticks after the last crossing or reset.
    powers = range((early - last_event).bit_length(), (end - last_event - 1).bit_length())
    for late in (*(last_event + 2**power for power in powers), end):
        if changed(solver.state_at(late)):
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (
                    (early, middle) if changed(solver.state_at(middle)) else (middle, late)
                )
            return late
        early = late
    return end
