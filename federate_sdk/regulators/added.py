"""A regulator that a model has added: it speaks in seconds, and its answers are checked."""

import asyncio
import inspect
import logging
import numbers
from collections.abc import Callable
from time import monotonic
from typing import Final

from federate_sdk import no_progress
from federate_sdk.failures import with_end
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import ActorError, Director
from federate_sdk.kernel.graph import regulators_of
from federate_sdk.kernel.model import TimeRegulator
from federate_sdk.realtime import WallClock

_RETRY_SECONDS: Final = 0.001

log = logging.getLogger("tickgate.federate")


def added_regulators(directors: list[Director]) -> list[TimeRegulator]:
    """In a cut each federate asks its own copy, but of an actor only the federate that has it."""
    own = {id(actor) for director in directors for actor in director.actors}
    found = {
        id(each): each
        for director in directors
        for model in director.models
        for each in regulators_of(model)
        if id(each) in own or not (isinstance(each, Actor) and each.name)
    }
    return list(found.values())


class AddedRegulator:
    """Gives a user's regulator the interface of ours, whose times are ticks."""

    def __init__(
        self, regulator: TimeRegulator, directors: list[Director], reached: Callable[[], int]
    ) -> None:
        self._regulator, self._directors, self._reached = regulator, directors, reached
        self._resolution = directors[0].resolution
        is_actor = isinstance(regulator, Actor) and regulator.name
        self._name = repr(getattr(regulator, "name", "") if is_actor else type(regulator).__name__)
        self._waits_since: float | None = None
        """Since when it has allowed no advance."""
        self._watch = asyncio.create_task(self._explain_waits())
        self.go_on(reached())

    def go_on(self, time: int) -> None:
        self._waits_since = None
        if isinstance(self._regulator, WallClock):
            self._regulator.restart(self._resolution.seconds(time))

    def close(self) -> None:
        self._watch.cancel()

    async def propose_time(self, time: int) -> int:
        resolution, reached = self._resolution, self._reached()
        proposed = resolution.seconds(time)
        self._waits_since = self._waits_since or monotonic()
        try:
            answer = self._regulator.propose_time(proposed)
            seconds = await answer if inspect.isawaitable(answer) else answer
        except Exception as error:
            raise self._failure(f"failed at time {resolution.text(reached)}.") from error
        is_number = isinstance(seconds, numbers.Real) and not isinstance(seconds, bool)
        if not (is_number and resolution.seconds(reached) <= seconds <= proposed):
            raise self._failure(
                f"returned {seconds!r:.40} from propose_time({proposed!r}) at time "
                f"{resolution.text(reached)}. Return a time from that up to the one proposed."
            )
        if seconds != proposed:
            time = max(reached, min(time, resolution.nearest(seconds)))
        for key in filter(None, (director.next_key() for director in self._directors)):
            if key[0] <= reached:
                raise self._failure(
                    f"caused an event at {resolution.text(key[0])}, and the kernel has finished "
                    f"{resolution.text(reached)}. Send or fire after a delay that leads past that."
                )
            time = min(time, key[0])
        if time > reached:
            self._waits_since = None
        else:
            await asyncio.sleep(_RETRY_SECONDS)
        return time

    def _failure(self, what: str) -> ActorError:
        return with_end(ActorError(f"The regulator {self._name} {what}"), self._reached())

    async def _explain_waits(self) -> None:
        schedule = no_progress.NoticeSchedule()
        while True:
            await asyncio.sleep(no_progress.POLL_SECONDS)
            if (since := self._waits_since) and schedule.is_due(since, now := monotonic()):
                at = self._resolution.text(self._reached())
                why = f"the regulator {self._name} allows no time past {at}"
                no_progress.warn(log, now - since, why)
