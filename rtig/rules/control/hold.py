"""A hold at time T: all events through T are handled, and nobody acts on a later one.

To the constrained federates the hold is one more bound, just past T, so a program needs no code for
it. A model of ours also fires between its grants, so it is told of the hold, in these phases:

    ASKING       nobody is granted anything, and each model reports the last time that it has fired
    APPROACHING  the greatest of those times and of all grants is T, and all run on to it
    SETTLING     the models' requests and promises are taken back, and each says that it is ready
    HELD         the models take commands

A request cannot be withdrawn, and a change at T may make a model send sooner than it has promised.
But when all are at T, nobody has yet acted on a promise past T, so the rtig can take them all back.
A hold whose time is known beforehand begins with APPROACHING.
"""

import math
from enum import Enum, auto

from rti_protocol import errors
from rti_protocol.time.logical_time import AT, THROUGH, UNBOUNDED, Time, TimeType
from rti_protocol.time.time_state import OFF, ON
from rtig.rules.membership.synchronization import Synchronization
from rtig.rules.state.counters import WallTime
from rtig.rules.state.member import Member
from rtig.rules.state.model import ModelState
from rtig.rules.time.ceiling import position
from rtig.rules.time.time_management import TimeManagement


class Phase(Enum):
    """How far a hold has come. With FREE there is none."""

    FREE = auto()
    ASKING = auto()
    APPROACHING = auto()
    SETTLING = auto()
    HELD = auto()


class Hold:
    """The hold of one federation, and the services by which models take part in it.

    Its times are plain numbers: of a superdense time, only the tick.
    """

    def __init__(
        self,
        members: dict[str, Member],
        time_type: TimeType,
        time: TimeManagement,
        synchronization: Synchronization,
        wall: WallTime,
    ) -> None:
        self.phase = Phase.FREE
        self.time: float | None = None
        """From APPROACHING on. While ASKING, that of the hold that was being approached."""
        self.models: dict[Member, ModelState] = {}
        self.answers: dict[str, object] = {}
        """By name, the models' answers to the last question."""
        self.unanswered: dict[Member, None] = {}
        self.has_finished_models = False
        self.passed: float = 0
        """The time of the last hold, through which all has been handled."""
        self._members, self._type, self._wall = members, time_type, wall
        self._time_management, self._synchronization = time, synchronization
        self._question = 0
        self._least: float = 0
        """No hold is earlier: the time at which the models began, or at which one has ended."""
        self._held_since = 0.0

    # The models' services.

    def accept_holds(
        self, member: Member, start: object, stop: object, holds_back: bool, stays: bool
    ) -> float | None:
        """The member is a model that runs from `start` to `stop`. Returns the time of the hold."""
        start, stop = self._number(start), self._number(stop)
        member.clock.check_not_advancing()
        if member.model or self.phase not in (Phase.FREE, Phase.APPROACHING):
            raise errors.InvalidArgument("Accept holds once, before the run starts.")
        model = ModelState(stop, holds_back, stays)
        member.model = self.models[member] = model
        self._least = self.passed = max(self._least, start)
        self._time_management.ceiling.add(member, self._least)
        return self.time

    def reach_hold(self, member: Member, time: object) -> None:
        """The model has fired all through `time`, or with None all of its run, and waits."""
        model = self._model(member)
        member.clock.check_not_advancing()
        if self.phase in (Phase.SETTLING, Phase.HELD):
            return  # It has said so twice, and the second time has crossed `Held`.
        reached = math.inf if time is None else self._number(time)
        self._time_management.promise(member, self._type.through(reached))
        if time is None or (self.time is not None and reached >= self.time):
            model.reached, model.has_finished = reached, time is None
            self.has_finished_models |= model.has_finished
            member.counters.wait()

    def answer_hold(self, member: Member, question: int, answer: object) -> None:
        self._model(member)
        if question == self._question and member in self.unanswered:
            if self.phase is Phase.ASKING:
                self._least = max(self._least, self._number(answer))
            del self.unanswered[member]
            self.answers[member.name] = answer

    # What the orders call.

    def ask(self) -> None:
        """Hold as soon as can be."""
        if self.phase in (Phase.FREE, Phase.APPROACHING):
            self.phase = Phase.ASKING
            self._time_management.set_hold((-math.inf, AT))
            self.question("HoldAsked")

    def question(self, callback: str, *fields: object) -> None:
        """Send each model a callback that it answers."""
        self._question += 1
        self.answers, self.unanswered = {}, dict.fromkeys(self.models)
        for member in self.models:
            member.outbox.callback(callback, self._question, *fields)

    def aim(self, time: float | None) -> None:
        """Let the federates run through `time`, which none has passed, or with None to the end."""
        if self.phase is Phase.HELD:
            seconds = self._wall.now - self._held_since
            self._time_management.ceiling.skip(seconds)
            for member in self._members.values():
                member.counters.skip(seconds)
        self.phase = Phase.FREE if time is None else Phase.APPROACHING
        self.time, self.unanswered = time, {}
        for member, model in self.models.items():
            member.outbox.callback("HoldAt", time)
            if model.reached is not None and model.reached < (math.inf if time is None else time):
                member.counters.go_on()
                model.reached = None
        bound = UNBOUNDED if time is None else (self._type.through(time), THROUGH)
        self._time_management.set_hold(bound)

    def review(self, *, needs_nobody: bool) -> None:
        """Go on to the next phase, as often as one is complete.

        A federation in which no federate can be held is at the hold only if it `needs_nobody`.
        """
        if self.phase is Phase.ASKING and not self.waiting_for():
            self.aim(min(self.furthest(), math.inf if self.time is None else self.time))
        if (
            self.phase is Phase.APPROACHING
            and not self.waiting_for()
            and (needs_nobody or any(map(is_subject, self._members.values())))
        ):
            self._settle()
        if self.phase is Phase.SETTLING and not self.unanswered:
            self.phase = Phase.HELD

    def dismiss_finished(self) -> None:
        """With no hold in sight, let go the models that wait at their ends."""
        are_all_finished = all(model.reached == math.inf for model in self.models.values())
        for member, model in self.models.items():
            if model.has_finished and (are_all_finished or not model.stays):
                member.outbox.callback("HoldsOver")
                model.has_finished = False
        self.has_finished_models = any(model.has_finished for model in self.models.values())

    def leave(self, member: Member, *, is_lost: bool) -> None:
        self.unanswered.pop(member, None)
        if (model := self.models.pop(member, None)) and not is_lost:
            self._least = max(self._least, model.stop)
        if not self._members:
            self.aim(None)
            self._least = self.passed = 0

    def note_restore(self) -> None:
        """Programs have gone back in time, so a hold may be earlier than the last one."""
        if not self.models:
            self._least = self.passed = 0

    # What they and the status read.

    @property
    def can_be_called_off(self) -> bool:
        """A piece of a cut promises as if the run ended at the hold, and so must get there."""
        return self._type.is_number or not self.models

    @property
    def is_past_the_end(self) -> bool:
        subjects = filter(is_subject, self._members.values())
        time = self.time or 0
        return bool(self.models) and all(each.model and each.model.stop < time for each in subjects)

    def furthest(self) -> float:
        """The latest time that a model has reported, or for which a federate has had messages.

        What a piece of a cut has been given past that time waits in its kernel, in no set order.
        """
        time = self._least
        for member in filter(is_subject, self._members.values()):
            if self._type.is_number:
                time = max(time, member.clock.time, member.advance.delivered_bound[0])
            elif not member.model:
                time = max(time, self._type.number(member.clock.time))
        return time

    def waiting_for(self) -> list[str]:
        """Those without whom the hold cannot go on."""
        names = [member.name for member in self.unanswered]
        if self.phase is Phase.ASKING:
            holders = (each for each in self._members.values() if each.local_grants.window)
            names += [member.name for member in holders if is_subject(member)]
        elif self.time is not None:
            subjects = list(filter(is_subject, self._members.values()))
            is_held = self.phase is not Phase.APPROACHING
            names += [m.name for m in subjects if not (is_held and m.model) and not self._waits(m)]
            if not names and not is_held:
                through = (self._type.through(self.time), THROUGH)
                blockers = self._time_management.coupling.blockers
                models = (each for each in self.models if each.clock.constraint is ON)
                names = [other.name for each in models for other in blockers(each, through)]
        return sorted(set(names))

    def _waits(self, member: Member) -> bool:
        """Whether only the end of the hold can move it."""
        assert self.time is not None
        if member.model or member.clock.request:
            is_waiting = member.clock.request or (member.model and member.model.reached is not None)
            return bool(is_waiting) and position(member) > self.time
        if awaited := set().union(*self._synchronization.waiting_for(member).values()):
            return all(
                name in self._members and is_subject(self._members[name]) for name in awaited
            )
        return member.outbox.is_parked(self._wall.now)

    def _settle(self) -> None:
        assert self.time is not None
        self.phase, self._held_since = Phase.SETTLING, self._wall.now
        self._least, self.passed = max(self._least, self.time), self.time
        # A program has been told that nothing more comes at T. A model can be sent more then.
        programs = (each for each in self._members.values() if not each.model)
        level = THROUGH if any(map(is_subject, programs)) else AT
        start = self._type.start_of(self.time)
        for member, model in self.models.items():
            model.reached, model.has_finished = None, False
            self._time_management.take_back(member, (start, level))
        self.has_finished_models = False
        self.question("Held", start, level)

    def _model(self, member: Member) -> ModelState:
        if member.model is None:
            raise errors.InvalidArgument("Call accept_holds first.")
        return member.model

    def _number(self, value: object) -> float:
        time: Time = self._type.check(value if self._type.is_number else (value, 0, 0))
        return self._type.number(time)


def is_subject(member: Member) -> bool:
    """Whether a hold stops it. Nothing bounds the time of an unconstrained program."""
    return member.model is not None or member.clock.constraint is not OFF
