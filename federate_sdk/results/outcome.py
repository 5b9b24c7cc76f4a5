"""What a federate, or a whole run, has to tell once it has finished."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Self

from federate_sdk.actors.recorder import Recorder, place_of, rows_recorded
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.realtime import WallClock
from federate_sdk.results.incomplete import MARKER, drop_rows_from
from federate_sdk.results.manifest import is_run_file


class Stop(NamedTuple):
    """An actor's call of `stop_run`: the tick, and the actor's name with its reason."""

    time: int
    reason: str
    is_ordered: bool = False
    """Whether it was `federate control`, at a hold. No federate is then past it."""


@dataclass
class Outcome:
    """The figures for the summary of a run. Plain data, since a worker sends its own as JSON."""

    rows: dict[str, int] = field(default_factory=dict)
    """The number of rows in each result file, by its path below the results folder."""
    notes: list[str] = field(default_factory=list)
    """Lines for the summary, such as how well a federate kept to the wall clock."""
    requests: dict[str, int] = field(default_factory=dict)
    """How many time advances each federate requested."""
    stop: Stop | None = None
    """If the run was stopped early. Federates that were ahead have rows past it, until `trim`."""

    def trim(self, out: Path, files: Iterable[Path], resolution: Resolution) -> None:
        """Make the recorders' `files` below `out` those of a run that ended at the `stop`."""
        from federate_sdk.results.rows import count_rows

        assert self.stop
        for path in files:
            drop_rows_from(path, Decimal(resolution.text(self.stop.time + 1)))
            self.rows[path.relative_to(out).as_posix()] = count_rows(path)
            if is_run_file(path.parent, MARKER):  # Its federate has failed, past the stop.
                (path.parent / MARKER).unlink()

    @classmethod
    def of(
        cls,
        name: str,
        recorders: list[Recorder],
        wall_clock: WallClock | None,
        requests: int | None = None,
    ) -> Self:
        """The outcome of the federate `name`. In one kernel there are no `requests`."""
        rows = {f"{'/'.join(place_of(each))}.csv": rows_recorded(each) for each in recorders}
        notes = [f"{name}: {wall_clock}"] if wall_clock else []
        return cls(rows, notes, {} if requests is None else {name: requests})
