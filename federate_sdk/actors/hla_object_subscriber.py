"""The actor that follows the instances of a class, everywhere or within a region that moves."""

import numbers
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from federate_sdk.actors.hla import Parameters, Subscribing, Values, object_subject
from federate_sdk.actors.hla_period import UpdatePeriod, begin_of
from federate_sdk.actors.hla_space import Cell, Ranges, contains
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import sources_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Traits, declare
from rti_protocol.dimensions import Extent


class HlaObjectSubscriber(Subscribing):
    """Send the updates of the instances of `object_class` as {instance: {attribute: value}}.

    `attributes` lists their names or maps them to types. `discovered` lists the instances of which
    an event has the first update. `removed` lists those among them that have been deleted.

    With `space`, as the publishers have it, it hears only what is sent from within `reach` of
    `centre` along each coordinate. An event on `move` is the new centre. `period` is as for
    `HlaSubscriber`, with the latest value of each attribute, and also puts off removals.

    Timing: as for `HlaSubscriber`, but updates that come together make one event, until an instance
    recurs. A removal follows the updates of its own microstep. A move at time t holds for exactly
    the updates stamped after t. `move` is seen a microstep late, so it may answer the outputs.
    """

    move = Input[Any](delayed=True)
    discovered = Output[list[str]]()
    removed = Output[list[str]]()

    _on_move: Callable[[], None] | None = None
    _step = 0
    """How much earlier than its firing an update may be stamped."""

    def __init__(
        self,
        object_class: str,
        attributes: Parameters,
        *,
        period: float | str | None = None,
        space: Ranges | None = None,
        centre: Iterable[float] | float | None = None,
        reach: Iterable[float] | float | None = None,
    ) -> None:
        self._subject = object_subject(object_class, attributes, space)
        if period is not None:
            self._period = UpdatePeriod(period)
        if len({each is None for each in (space, centre, reach)}) > 1:
            raise ModelError("A region needs all of `space`, `centre` and `reach`.")
        if known := self._subject.space:
            self._centre = known.point(centre, "`centre`")
            each = [reach] * len(known.ranges) if isinstance(reach, numbers.Real) else reach
            self._reach = known.point(each, "`reach`")
            if min(self._reach) < 0:
                raise ModelError(f"`reach` must be zero or more, not {reach!r:.40}.")

    def initialize(self) -> None:
        self._known: dict[str, None] = {}
        self._unsent: deque[tuple[str, Values | None]] = deque()
        self._extents = [(0, first_extent(self))] if self._subject.space else []
        """The region from each stamp on, for all the stamps that may still come."""

    def fire(self) -> None:
        if self.move.present:
            self._move(self.move.get())
        for arrival in self._arrivals.values():
            self._take(arrival)
        if self._period:
            updates, removals = self._period.due(self)
            self._unsent += [*updates, *((instance, None) for instance in removals)]
        if not self._unsent:
            return
        if self._director.time < (begin := begin_of(self)):
            self._fire_at(begin)
        else:
            self._send_next()

    def _take(self, arrival: tuple[str, Values | None]) -> None:
        if self._period:
            self._period.keep(*arrival)
        else:
            self._unsent.append(arrival)

    def _move(self, centre: object) -> None:
        space, extents, now = self._subject.space, self._extents, self._director.time
        assert space
        extent = space.around(space.point(centre, "The centre"), self._reach)
        if extent != extents[-1][1]:
            extents.append((now + 1, extent))
            while extents[1][0] <= now - self._step:
                del extents[0]
            if self._on_move:
                self._on_move()

    def _send_next(self) -> None:
        updates: dict[str, dict[str, Any]] = {}
        discovered: list[str] = []
        removed: list[str] = []
        while self._unsent:
            instance, values = self._unsent[0]
            if values is None:
                if instance in self._known:
                    del self._known[instance]
                    removed.append(instance)
            elif instance in updates or instance in removed:
                self.fire_after(0)
                break
            else:
                updates[instance] = self._subject.decode(values)
                if instance not in self._known:
                    self._known[instance] = None
                    discovered.append(instance)
            self._unsent.popleft()
        if discovered:
            self.discovered.send(discovered)
        if updates:
            self.output.send(updates)
        if removed:
            self.removed.send(removed)


declare(HlaObjectSubscriber, Traits(rebuilt=("_on_move", "_step", "_centre", "_reach")))


def move_through(subscriber: HlaObjectSubscriber, on_move: Callable[[], None], step: int) -> None:
    """`step` is the federate's time step, or 0."""
    subscriber._on_move, subscriber._step = on_move, step


def moves(subscriber: HlaObjectSubscriber) -> bool:
    return bool(sources_of(subscriber.move))


def first_extent(subscriber: HlaObjectSubscriber) -> Extent:
    assert subscriber._subject.space
    return subscriber._subject.space.around(subscriber._centre, subscriber._reach)


def last_extent(subscriber: HlaObjectSubscriber) -> Extent:
    return subscriber._extents[-1][1]


def is_within(subscriber: HlaObjectSubscriber, cell: Cell | None, stamp: int) -> bool:
    """Whether it hears an update from this cell. One from none has the default region."""
    if cell is None or not (extents := subscriber._extents):
        return True
    extent = next((each for since, each in reversed(extents) if since <= stamp), extents[0][1])
    return contains(extent, cell)


def has_heard(subscriber: HlaObjectSubscriber, instance: str) -> bool:
    period = subscriber._period
    return instance in subscriber._known or (period is not None and instance in period.waiting)
