"""The federates' times of computing and waiting over the last few seconds.

The rules count from the joining on, which would name whoever was slow an hour ago.
"""

from collections import deque
from typing import Final

from rti_protocol.diagnostics.status import FederateStatistics
from rtig.rules.federation import Federation

_WINDOW_SECONDS: Final = 5.0
_SPACING_SECONDS: Final = 0.5

Statistics = dict[str, FederateStatistics]


class RecentFigures:
    """Remembers the statistics that pages have lately been told. Nothing is read for it alone."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Federation, Statistics]] = deque()

    def since_earlier(self, federation: Federation, statistics: Statistics) -> Statistics:
        """The statistics less those of the oldest sample in the window. With none, it is empty."""
        now, samples = federation.wall.now, self._samples
        while samples and now - samples[0][0] > _WINDOW_SECONDS:
            samples.popleft()
        own = [(now - at, each) for at, of, each in samples if of is federation]
        if not own or own[-1][0] >= _SPACING_SECONDS:
            samples.append((now, federation, statistics))
        if not own or own[0][0] < _SPACING_SECONDS:
            return {}
        earlier = own[0][1]
        return {name: _less(each, earlier.get(name)) for name, each in statistics.items()}


def _less(now: FederateStatistics, before: FederateStatistics | None) -> FederateStatistics:
    # The figures begin anew when a run starts, and when a name joins again.
    if before is None or now["computing_seconds"] < before["computing_seconds"]:
        return now
    waits = {n: s - before["blocked_by"].get(n, 0.0) for n, s in now["blocked_by"].items()}
    return now | {
        "computing_seconds": now["computing_seconds"] - before["computing_seconds"],
        "blocked_seconds": max(now["blocked_seconds"] - before["blocked_seconds"], 0.0),
        "blocked_by": {name: seconds for name, seconds in waits.items() if seconds > 0},
    }
