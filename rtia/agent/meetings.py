"""What `wait_for_federates` must remember from one call to the next."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Final

_MOST_LOSSES: Final = 4096
"""As many as a federation has federates. Older ones are forgotten."""


@dataclass(slots=True)
class Meeting:
    """A point that the federate has achieved, and whose wait has not returned."""

    peers: frozenset[str]
    broken: bool = False
    """A loss has ended the wait, and the program was told to repeat it."""
    reached: bool = False


class Meetings:
    """The unfinished meetings of one federate, and the losses that have ended no wait yet.

    A wait that ends early leaves its achievement standing at the rtig, so the point may be reached
    before the wait is repeated. It also leaves `FederateLost` for `tick()`, where the next wait
    finds it again.
    """

    def __init__(self) -> None:
        self.unfinished: dict[str, Meeting] = {}
        """By label."""
        self._count = 0
        self._losses: dict[str, int] = {}
        """For a federate's name, which of all the losses handed over was its latest."""

    def note_reached(self, label: str) -> None:
        if meeting := self.unfinished.get(label):
            meeting.reached = True
            if not meeting.broken:
                del self.unfinished[label]

    def note_loss(self, name: str) -> None:
        self._count += 1
        self._losses.pop(name, None)
        self._losses[name] = self._count
        if len(self._losses) > _MOST_LOSSES:
            del self._losses[next(iter(self._losses))]

    def is_news(self, name: str, told: int, absent: Collection[str]) -> bool:
        """Whether the loss of `name` ends a wait that began after `told` losses, with `absent`."""
        return name in self._losses and (self._losses[name] > told or name in absent)

    def note_raised(self, meeting: Meeting, name: str) -> None:
        meeting.broken = True
        self._losses.pop(name, None)
