"""A director that can stop in the middle of a microstep, to wait for a value from outside."""

from collections.abc import Callable
from heapq import heappop
from typing import Any

from federate_sdk.kernel import director
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.resolution import Resolution

Key = tuple[int, int, int]


class Region(Director):
    """The actors of one federate that have one lead. A key is HLA time: model time less lead."""

    def __init__(
        self, model: Model, resolution: Resolution, lead: int, depths: dict[str, int]
    ) -> None:
        super().__init__([model], resolution)
        self.lead = lead
        # The sort is stable, and no actor is deeper than one that it feeds at once.
        self.actors.sort(key=lambda actor: depths[actor.name])
        for rank, actor in enumerate(self.actors):
            actor._depth = rank
        self._depths = [depths[actor.name] for actor in self.actors]

    def next_key(self) -> Key | None:
        if self._ready:
            return (self.time - self.lead, self.microstep, self._depths[self._ready[0]])
        if self._calendar:
            return (self._calendar[0][0] - self.lead, self._calendar[0][1], 0)
        return None

    def step(self) -> None:
        """Do all that has the next key."""
        calendar, ready = self._calendar, self._ready
        depth = self._depths[ready[0]] if ready else 0
        try:
            if not ready:
                self.time, self.microstep = tag = self.tag = calendar[0][:2]
                while calendar and calendar[0][:2] == tag:
                    _, _, _, actor, action, arguments = heappop(calendar)
                    self._drop_cancelled()
                    action(*arguments)
            while ready and self._depths[ready[0]] == depth:
                actor = self.actors[heappop(ready)]
                if self.microstep > director.MICROSTEP_LIMIT - director.WATCHED_MICROSTEPS:
                    self._busy.add((self.time, actor.name))
                actor.fire()
                actor._ready = actor.woken = False
                for port in actor._inputs:
                    port._events.clear()
        except Exception as error:
            raise self._blame(actor, error) from error
        if self.microstep > director.MICROSTEP_LIMIT:
            raise self._stuck()

    def inject(
        self, time: int, microstep: int, actor: Actor, action: Callable[[Any], None], value: Any
    ) -> None:
        if (time, microstep) == self.tag:
            action(value)
        else:
            assert (time, microstep) > self.tag
            self.schedule_at(time, microstep, actor, action, value)
