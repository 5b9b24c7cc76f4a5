"""A kernel's part in holds: running to one, waiting there, and going on.

The rtig's side, and why a hold changes no result, is in `rtig/rules/control/hold.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.bindings.base import Bindings
from federate_sdk.bindings.tracing import replay_connection
from rtia.callbacks import Held, HoldAsked, HoldAt, HoldCallback, HoldCommand

if TYPE_CHECKING:
    from federate_sdk.runtime.loop import FederateLoop

Command = Callable[[str, Any], object]
"""Carries out a named command at a hold, and returns its answer. A text is a refusal."""
Attach = Callable[["RtiHolding"], Awaitable[None]]
"""For a kernel with no RTI: has it `accept` the holds of an rtig, once there is need of one."""


class Holding(ABC):
    """What the federate loop turns to when its regulator has nothing more to fire."""

    def __init__(self, loop: "FederateLoop") -> None:
        self.loop = loop

    async def poll(self) -> None:
        """Called now and then, for a kernel that makes no requests and so would hear of no hold."""
        return

    @abstractmethod
    async def wait(self) -> bool:
        """Wait until the run goes on, and return whether it does. Otherwise this is its end."""


class RtiHolding(Holding):
    """The holds of a federation, of which the rtig tells through callbacks."""

    def __init__(
        self,
        loop: "FederateLoop",
        command: Command,
        arrival: Callable[[], object] = lambda: None,
        attach: Attach | None = None,
    ) -> None:
        """`arrival` gives the answer to `Held`."""
        super().__init__(loop)
        self._command, self._arrival, self._attach = command, arrival, attach
        self._bindings: Bindings | None = None
        self._time: int | None = None
        """Of the hold that has been announced."""
        self._announcements = 0
        self._stays = False
        self._is_asked = False
        """It has reported how far it has fired, and must fire no more until it has the answer."""
        self._is_held = self._is_dismissed = False
        self._unanswered: Held | None = None

    async def accept(self, bindings: Bindings) -> None:
        """Take part from now on. Call it after declaring, and before the run starts."""
        replay = replay_connection(bindings.rti)
        if replay and not replay.has_call("accept_holds"):
            return  # The recording is of a release that had none.
        self._bindings, bindings.on_hold = bindings, self._take
        federation, call = bindings.federation, connection_of(bindings.rti).call
        if federation.pauses:
            await call("plan_pauses", None, federation.pauses, bool(federation.driven_ports))
        self._stays = bool(federation.checkpoints and federation.checkpoints.wall)
        times = map(bindings.hla_time, (self.loop.furthest(), self.loop.regulator.stop))
        self._hold_at(await call("accept_holds", *times, bindings.holds_back, self._stays))
        await self._plan_checkpoint(federation.resume.time if federation.resume else -1)

    async def poll(self) -> None:
        if self._attach and not self._bindings:
            await self._attach(self)
        if self._attach and self._bindings:
            await self._bindings.report_time(self.loop.furthest())

    async def wait(self) -> bool:
        if not self._is_held and (goes_on := await self._wait_for_the_others()) is not None:
            return goes_on
        assert self._unanswered and self._time is not None
        time, held = self._time, self._unanswered
        if self._has_failed_by(time):
            return False
        self.loop.arrive(time)
        if not (self._bindings and self._bindings.federation.driven_ports):
            self.loop.write_rows()
        await self._plan_checkpoint(time)
        self._unanswered = None
        await self._answer(held.question, self._arrival())
        while self._is_held or self._is_asked:
            await self._listen()
            if self._has_failed_by(time):
                return False
        await self.loop.regulator.go_on(time)
        return True

    async def _wait_for_the_others(self) -> bool | None:
        """Returns None once all are at the hold, and otherwise whether there is more to fire."""
        regulator, bindings = self.loop.regulator, self._bindings
        reached, is_finished = regulator.last, regulator.last == regulator.stop
        if self._has_failed_by(reached) or (is_finished and self._time is None and not self._stays):
            return False
        assert bindings
        if self._attach and (stop := self.loop.stop) and not stop.is_ordered:
            # The loop tells only its peers, and this kernel has none. No pause may follow.
            await bindings.announce_stop(stop.time, stop.reason)
        time = None if is_finished else bindings.hla_time(reached)
        told = None
        while not self._is_held:
            if self._is_dismissed or self._has_failed_by(reached):
                return False
            is_called_off = self._time is None or self._time > reached
            if is_called_off and not (is_finished or self._is_asked):
                return True
            # A hold that was called off may be back at the same time, and the rtig has forgotten.
            if told is None or (told < self._announcements and not is_finished):
                told = self._announcements
                await connection_of(bindings.rti).call("reach_hold", time)
            await self._listen()
        return None

    async def _plan_checkpoint(self, after: int) -> None:
        """Beside programs each needs a hold, which the first model asks for."""
        assert self._bindings
        federation = self._bindings.federation
        if not (plan := federation.checkpoints):
            return
        from federate_sdk.checkpoints.programs import is_mixed, models_of

        is_planner = is_mixed(federation) and self.loop.name == models_of(federation)[0]
        if is_planner and (time := plan.next_after(after)) is not None:
            arguments = (self._bindings.hla_time(time), time not in plan.at)
            await connection_of(self._bindings.rti).call("plan_checkpoint", *arguments)

    def _has_failed_by(self, time: int) -> bool:
        """Whether the run has failed, and has nothing to fire that is later than `time`."""
        return self.loop.has_failed and self.loop.regulator.stop <= time

    async def _listen(self) -> None:
        assert self._bindings
        await self._bindings.listen()

    async def _take(self, callback: HoldCallback) -> None:
        assert self._bindings
        match callback:
            case HoldAsked(question):
                self._is_asked = True
                await self._answer(question, self._bindings.hla_time(self.loop.furthest()))
            case HoldAt(time):
                self._is_asked = self._is_held = False
                self._bindings.checkpoint_label = None
                self._announcements += 1
                self._hold_at(time)
            case Held():
                self._is_held, self._unanswered = True, callback
            case HoldCommand(question, name, argument):
                await self._answer(question, self._command(name, argument))
            case _:
                self._is_dismissed = True

    def _hold_at(self, time: float | None) -> None:
        assert self._bindings
        self._time = None if time is None else self._bindings.last_tick(time)
        self.loop.regulator.hold_at(self._time)

    async def _answer(self, question: int, answer: object) -> None:
        assert self._bindings
        await connection_of(self._bindings.rti).call("answer_hold", question, answer)
