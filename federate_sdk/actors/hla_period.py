"""A subscriber's update period: at most one value of an instance in each, the latest."""

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import director_of, model_of
from federate_sdk.kernel.resolution import check_duration


class UpdatePeriod:
    """Keeps what reaches a subscriber until the next multiple of the period in model time.

    It alone decides what the subscriber sends. The rtig may drop beforehand what it would drop.
    """

    def __init__(self, period: float | str) -> None:
        self.seconds = check_duration(period, "A subscriber's period", positive=True)
        self.waiting: dict[str, dict[str, bytes]] = {}
        """By instance, the latest value of each attribute that has not been passed on."""
        self._removed: dict[str, None] = {}
        self._passed_at, self._passed = -1, dict[str, None]()
        """The last multiple at which the subscriber fired, and the instances passed on there."""
        self._wakes_at = -1

    def ticks(self, subscriber: Actor) -> int:
        return director_of(subscriber).resolution.ticks(self.seconds, "A period")

    def keep(self, instance: str, values: dict[str, bytes] | None) -> None:
        """Take an update, or for None the instance's removal."""
        if values is None:
            self._removed[instance] = None
        else:
            self._removed.pop(instance, None)  # A program may use a name again.
            self.waiting.setdefault(instance, {}).update(values)

    def due(self, subscriber: Actor) -> tuple[list[tuple[str, dict[str, bytes]]], list[str]]:
        """The updates and removals to pass on now. It wakes the subscriber for the others."""
        now, period = director_of(subscriber).time, self.ticks(subscriber)
        updates, removals = [], []
        if not now % period and now >= begin_of(subscriber):
            if now != self._passed_at:
                self._passed_at, self._passed = now, {}
            for instance in sorted(self.waiting.keys() - self._passed.keys()):
                self._passed[instance] = None
                updates.append((instance, self.waiting.pop(instance)))
            removals = sorted(self._removed.keys() - self.waiting.keys())
            for instance in removals:
                del self._removed[instance]
        self.wake(subscriber)
        return updates, removals

    def wake(self, subscriber: Actor) -> None:
        """Have the subscriber fire at the next multiple, if anything waits for that."""
        director = director_of(subscriber)
        now, period = director.time, self.ticks(subscriber)
        if (self.waiting or self._removed) and self._wakes_at <= now:
            self._wakes_at = -(-max(now + 1, begin_of(subscriber)) // period) * period
            director.schedule(self._wakes_at, subscriber, director.make_ready, subscriber)


def begin_of(subscriber: Actor) -> int:
    """The tick at which its model begins. Values may reach it earlier."""
    seconds = model_of(subscriber).begin_time
    return director_of(subscriber).resolution.ticks(seconds) if seconds else 0
