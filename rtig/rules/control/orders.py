"""The orders of `federate control` and of the live page, and the holds that are planned.

Orders are carried out one after another. Each is a generator that yields while it waits, and is
tried again after every frame. An order that needs the run held holds it, and unless the run is
paused it then goes on by itself.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Generator
from fractions import Fraction
from typing import Any, Final, Protocol

from rti_protocol import errors
from rti_protocol.diagnostics.status import FEDERATE_IS_LOST, RUN_IS_ENDING, HoldStatus
from rti_protocol.names import quoted, suggest
from rti_protocol.time.logical_time import TimeType
from rti_protocol.time.time_state import OFF
from rti_protocol.wire.framing import MESSAGE_LIMIT
from rtig.rules.control.hold import Hold, Phase, is_subject
from rtig.rules.membership.roster import Roster
from rtig.rules.state.member import Member
from rtig.rules.time.ceiling import position

_MOST_WAITING: Final = 64
_MOST_PLANNED: Final = 10_000
_MOST_SAVE_BYTES: Final = MESSAGE_LIMIT - 2**20

Result = dict[str, Any] | errors.RTIError
_Steps = Generator[None, None, None]


class Saves(Protocol):
    """What the orders need of the save services, by which programs take part in a checkpoint."""

    @property
    def is_under_way(self) -> bool: ...

    def save_for_checkpoint(
        self, label: str, tell: Callable[[bytes | errors.RTIError], None]
    ) -> None: ...


class Order:
    """What a client has asked for. It ends with the run's status then, or with a refusal."""

    def __init__(self) -> None:
        self.answers: dict[str, object] = {}
        """By name, what the models last answered for it."""
        self.held_at: float | None = None
        """In seconds: where the models carried it out."""
        self.is_step = False
        """Whether it ends only at the next pause."""
        self._result: Result | None = None
        self._tell: Callable[[Result], None] | None = None

    def when_ended(self, tell: Callable[[Result], None]) -> None:
        self._tell = tell
        if self._result is not None:
            tell(self._result)

    def end(self, result: Result) -> None:
        self._result = result
        if self._tell:
            self._tell(result)


class Orders:
    """Decides when one federation is held. `review` must follow each frame while it `is_busy`."""

    def __init__(
        self,
        members: dict[str, Member],
        time_type: TimeType,
        hold: Hold,
        roster: Roster,
        saves: Saves,
    ) -> None:
        self._members, self._type, self._hold, self._roster = members, time_type, hold, roster
        self._saves = saves
        self._checkpoints: dict[float, bool] = {}
        """The times of those that need a hold, each with whether it is periodic."""
        self._queue: deque[tuple[Order, _Steps]] = deque()
        self._steps: list[Order] = []
        self._planned: set[float] = set()
        self._step_end: float | None = None
        self._is_paused = False
        """Whether the run is to stay at its hold once no order needs that."""
        self._is_driven = False
        """A `Simulation` needs its models held even when the run has ended."""
        self._lost: str | None = None
        self._verbs: dict[str, Callable[[Order, Any], _Steps]] = {
            "pause": self._pause,
            "continue": self._continue,
            "step": self._step,
            "checkpoint": self._checkpoint,
            "change": self._command("change", "note_change"),
            "stop": self._stop,
            "advance": self._advance,
            "ask": self._ask,
        }

    @property
    def is_busy(self) -> bool:
        hold = self._hold
        return hold.phase is not Phase.FREE or hold.has_finished_models or bool(self._queue)

    def plan(self, seconds: list[str], *, is_driven: bool) -> None:
        """Pause at each of these times that no federate has passed yet."""
        if len(seconds) + len(self._planned) > _MOST_PLANNED:
            raise errors.InvalidArgument(f"A run can have {_MOST_PLANNED:,} planned pauses.")
        times, hold = [self._time_of(_fraction(each)) for each in seconds], self._hold
        self._planned.update(time for time in times if time >= hold.furthest())
        self._is_driven |= is_driven
        self._aim_at_first(self._planned)

    def plan_checkpoint(self, member: Member, time: object, is_periodic: bool) -> None:
        """A model asks for a checkpoint at a hold, as it must be where there are programs."""
        if member.model is None or len(self._checkpoints) >= _MOST_PLANNED:
            raise errors.InvalidArgument("Call accept_holds first, and plan one at a time.")
        self._checkpoints[self._type.number(self._type.check(time))] = is_periodic
        self._aim_at_first(self._checkpoints)

    def _aim_at_first(self, times: Collection[float]) -> None:
        hold = self._hold
        if times and hold.phase in (Phase.FREE, Phase.APPROACHING):
            hold.aim(min(*times, math.inf if hold.time is None else hold.time))

    def add(self, order: Order, verb: str, argument: object) -> None:
        if verb == "status":
            order.end(dict(self.status()))
            return
        if verb not in self._verbs:
            raise errors.InvalidArgument(
                f"There is no order {quoted(verb)}. {suggest(verb, self._verbs)}"
            )
        if len(self._queue) + len(self._steps) >= _MOST_WAITING:
            raise errors.InvalidArgument(f"{_MOST_WAITING} orders wait already. Try again later.")
        hold = self._hold
        if verb == "continue" and hold.phase is not Phase.HELD and hold.can_be_called_off:
            # The hold may wait for a program that never gets there.
            while self._queue and hold.phase is not Phase.SETTLING:
                self._queue.popleft()[0].end(errors.InvalidArgument("It was called off."))
        self._queue.append((order, self._verbs[verb](order, argument)))
        self.review()

    def review(self) -> None:
        """Go on until only a frame can bring more. All may be at a hold as soon as it is set."""
        hold = self._hold
        while True:
            was_held = hold.phase is Phase.HELD
            if not self._roster.is_starting:
                hold.review(needs_nobody=bool(self._queue))
            if hold.phase is Phase.HELD and not was_held:
                self._arrive()
            before = (hold.phase, hold.time, len(self._queue))
            if self._queue:
                self._carry_on()
            else:
                self._go_on()
            if before == (hold.phase, hold.time, len(self._queue)):
                break
        if hold.phase is Phase.FREE and hold.has_finished_models:
            hold.dismiss_finished()

    def leave(self, member: Member, *, is_lost: bool) -> None:
        """The member has left the members. Once nobody is left, all orders end."""
        if is_lost and member.model:
            self._lost = member.name
        self._hold.leave(member, is_lost=is_lost)
        if not self._members:
            orders = [*self._steps, *(order for order, _ in self._queue)]
            self._queue.clear()
            self._steps, self._planned, self._step_end = [], set(), None
            self._is_paused = self._is_driven = False
            self._checkpoints.clear()
            for order in orders:
                order.end({"state": "ended"} | ({"lost": self._lost} if self._lost else {}))
            self._lost = None

    def status(self) -> HoldStatus:
        hold, seconds = self._hold, self._roster.seconds
        members = self._members.values()
        timed = [m for m in members if is_subject(m) or m.clock.regulation is not OFF]
        awaited = hold.waiting_for()
        is_paused = hold.phase is Phase.HELD and self._is_paused and not awaited
        time = max(min(map(position, timed), default=0), hold.passed)
        if hold.time is not None and (time > hold.time or is_paused):
            time = hold.time
        is_asked = bool(self._queue) or hold.phase is Phase.HELD
        return {
            "state": "paused" if is_paused else "running",
            "time": seconds(hold.furthest() if time == math.inf else time),
            "holds_at": None if hold.time is None else seconds(hold.time),
            "waiting_for": awaited if is_asked or self._steps else [],
            "not_held": sorted(m.name for m in members if not is_subject(m)),
        }

    def waiting_for(self, member: Member) -> list[str]:
        """If the member is at a hold or at its end: the others that have yet to get there."""
        hold, model = self._hold, member.model
        if hold.phase is Phase.FREE:
            others = hold.models.items() if model and model.has_finished else ()
            return [other.name for other, each in others if each.reached is None]
        awaited = hold.waiting_for()
        is_waiting = member.clock.request or (model and model.reached is not None)
        return awaited if is_waiting and member.name not in awaited else []

    def _carry_on(self) -> None:
        """Take the first order as far as it can go."""
        order, steps = self._queue[0]
        try:
            next(steps)
        except StopIteration:
            self._queue.popleft()
            if order.is_step:
                self._steps.append(order)
            else:
                if not self._queue:
                    self._go_on()
                self._end(order)
        except errors.RTIError as refusal:
            self._queue.popleft()
            order.end(refusal)

    def _end(self, order: Order) -> None:
        order.end({**self.status(), "held_at": order.held_at, "answers": order.answers})

    def _arrive(self) -> None:
        hold = self._hold
        assert hold.time is not None
        is_planned = hold.time in self._planned or hold.time == self._step_end
        self._planned = {time for time in self._planned if time > hold.time}
        if self._step_end is not None and self._step_end <= hold.time:
            self._step_end = None
        has_ended = self._roster.is_ending or hold.is_past_the_end
        due = self._checkpoints.get(hold.time)
        self._checkpoints = {t: each for t, each in self._checkpoints.items() if t > hold.time}
        if due is not None and not has_ended:
            self._queue.append((order := Order(), self._planned_checkpoint(order, due)))
        if is_planned and (self._is_driven or not has_ended):
            self._stay()

    def _stay(self) -> None:
        """Pause at the present hold. That also ends a step that was to go further."""
        self._is_paused, self._step_end = True, None
        steps, self._steps = self._steps, []
        for order in steps:
            order.answers = self._hold.answers
            self._end(order)

    def _go_on(self) -> None:
        """Unless the run is paused, let it run to its next hold."""
        hold = self._hold
        if self._roster.is_ending and not self._is_driven:
            self._planned, self._step_end, self._is_paused = set(), None, False
        if self._is_paused:
            return
        times = {*self._planned, *self._checkpoints}
        if self._step_end is not None:
            times.add(self._step_end)
        next_time = min(times, default=None)
        is_outdated = hold.phase is Phase.ASKING or hold.time != next_time
        can_end = hold.phase is not Phase.SETTLING and hold.can_be_called_off
        if hold.phase is Phase.HELD or (is_outdated and can_end):
            hold.aim(next_time)

    # The orders.

    def _held(self) -> _Steps:
        # A restore would drop the callbacks of a hold, with all others that it withholds.
        while self._roster.is_starting or self._saves.is_under_way:
            yield
        self._hold.ask()
        while self._hold.phase is not Phase.HELD:
            yield
        if self._roster.is_ending and not self._is_driven:
            raise errors.InvalidArgument(RUN_IS_ENDING)
        self._lost = None

    def _answered(self, order: Order, command: str, argument: object) -> _Steps:
        """Give each model the command. A text is a refusal."""
        self._hold.question("HoldCommand", command, argument)
        while self._hold.unanswered:
            yield
        order.answers = self._hold.answers
        order.held_at = self._roster.seconds(self._hold.time or 0)
        if self._lost:
            raise errors.InvalidArgument(f"{FEDERATE_IS_LOST}: {self._lost!r}.")
        answers = (answer for _, answer in sorted(order.answers.items()))
        if refusals := dict.fromkeys(each for each in answers if isinstance(each, str)):
            raise errors.InvalidArgument("\n".join(refusals))

    def _pause(self, order: Order, _: object) -> _Steps:
        yield from self._held()
        self._stay()

    def _continue(self, order: Order, _: object) -> _Steps:
        hold = self._hold
        while hold.phase is Phase.SETTLING or (
            hold.phase is Phase.ASKING and not hold.can_be_called_off
        ):
            yield
        self._is_paused, self._step_end = False, None
        steps, self._steps = self._steps, []
        for step in steps:
            step.end(errors.InvalidArgument("It was called off."))

    def _step(self, order: Order, seconds: object) -> _Steps:
        length = _fraction(seconds)
        if not self._time_of(length):
            raise errors.InvalidArgument("A step must be at least one tick of the run's time.")
        yield from self._held()
        self._stay()
        # In decimals, so that steps of 0.1 in floats come to 0.8 and not just short of it.
        now = Fraction(str(self._hold.time)) * Fraction(self._roster.resolution or 1)
        self._step_end, self._is_paused, order.is_step = self._time_of(now + length), False, True

    def _command(self, first: str, second: str) -> Callable[[Order, object], _Steps]:
        """An order that the models carry out. They get `second` only if none refuses `first`."""

        def steps(order: Order, argument: object) -> _Steps:
            yield from self._models_held()
            names = sorted(member.name for member in self._hold.models)
            yield from self._answered(order, first, [argument, names])
            yield from self._answered(order, second, [argument, names])

        return steps

    def _models_held(self) -> _Steps:
        while self._roster.is_starting:
            yield
        if not self._hold.models:
            raise errors.InvalidArgument(
                "This federation has only programs, which this command can neither save, change "
                "nor stop. They can be paused, stepped and continued, and can ask for a save."
            )
        yield from self._held()

    def _checkpoint(self, order: Order, is_periodic: object) -> _Steps:
        """If a model answers the check with a label, the federation is saved under it for them."""
        yield from self._models_held()
        names = sorted(self._members)
        yield from self._answered(order, "check_checkpoint", [is_periodic, names])
        outcomes: list[bytes | errors.RTIError] = []
        match [each for each in order.answers.values() if each]:
            case [[str(label)], *_]:
                self._saves.save_for_checkpoint(label, outcomes.append)
                while not outcomes:
                    yield
                if isinstance(outcomes[0], errors.RTIError):
                    raise outcomes[0]
                if len(outcomes[0]) > _MOST_SAVE_BYTES:
                    raise errors.InvalidArgument(
                        f"The rtig's share takes over {_MOST_SAVE_BYTES / 2**20:.0f} MiB. Choose "
                        "a time at which fewer messages are queued."
                    )
        yield from self._answered(order, "checkpoint", [is_periodic, names, *outcomes])

    def _planned_checkpoint(self, order: Order, is_periodic: bool) -> _Steps:
        """No client waits for its outcome, so the models warn of a failure."""
        try:
            yield from self._checkpoint(order, is_periodic)
        except errors.RTIError as refusal:
            yield from self._answered(order, "warn", [str(refusal), sorted(self._members)])

    def _stop(self, order: Order, argument: object) -> _Steps:
        yield from self._command("check_stop", "stop")(order, argument)
        self._roster.is_ending = True
        self._is_paused, self._planned, self._step_end = False, set(), None

    def _driven(self) -> _Steps:
        """Wait until the run is where its `Simulation` has sent it."""
        while self._roster.is_starting or (self._is_driven and not self._is_paused):
            yield
        if not self._is_driven:
            raise errors.InvalidArgument("This run has no Simulation.")

    def _ask(self, order: Order, command: object) -> _Steps:
        """For a `Simulation`: one command, as its name and its argument."""
        match command:
            case [str(name), argument]:
                yield from self._driven()
                self._lost = None
                yield from self._answered(order, name, argument)
            case _:
                raise errors.InvalidArgument("A command is a name and an argument.")

    def _advance(self, order: Order, argument: object) -> _Steps:
        """For a `Simulation`: the command, if there is one, and then on to so many seconds."""
        match argument:
            case [seconds, command]:
                yield from self._driven()
                time = self._time_of(_fraction(seconds))
                if command:
                    yield from self._ask(order, command)
                self._step_end = max(time, self._hold.time or 0)
                self._is_paused, order.is_step = False, True
            case _:
                raise errors.InvalidArgument("An advance is a time and a command.")

    def _time_of(self, seconds: Fraction) -> float:
        """The federation's own time for so many seconds, as a plain number."""
        exact = seconds / Fraction(self._roster.resolution or 1)
        exact = min(exact, Fraction(self._type.number(self._type.final)))
        return float(exact) if type(self._type.zero) is float else round(exact)


def _fraction(seconds: object) -> Fraction:
    """Seconds travel as "NUMERATOR/DENOMINATOR" or as a whole number, so that they stay exact."""
    parts = seconds.split("/") if isinstance(seconds, str) and len(seconds) < 400 else []
    if 1 <= len(parts) <= 2 and all(each.isascii() and each.isdigit() for each in parts):
        numerator, denominator, *_ = *map(int, parts), 1
        if denominator:
            return Fraction(numerator, denominator)
    raise errors.InvalidArgument(f"{quoted(seconds, 40)} is no number of seconds, such as 1/4.")
