"""The beginning and the end of a run's results, however the run ends."""

import contextlib
import dataclasses
import posixpath
import shutil
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Self

from federate_sdk import report
from federate_sdk.failures import Failure, Interrupted, as_failure, end_of
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.folding import families, folded
from federate_sdk.monitor.logs import is_quiet
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.results.control_file import Contact, ControlFile
from federate_sdk.results.incomplete import drop_rows_from, mark_incomplete
from federate_sdk.results.locks import CHECKPOINTS, HELD_ROWS, STATE, locked
from federate_sdk.results.outcome import Outcome, Stop
from federate_sdk.results.run_file import Mode, extent_of
from federate_sdk.results.takeover import ResultsFolder
from rti_protocol.diagnostics.status import FederateStatistics
from rti_protocol.names import printable

if TYPE_CHECKING:
    from federate_sdk.checkpoints.retention import Retention


class RunResults:
    """The results of one run: their folder, and what goes into `run.json` and the report.

    It is a context manager around the run. No file is touched before `begin`, so a run that fails
    its checks leaves the earlier results as they were. After `begin`, leaving the block writes the
    report, whether the run completed, failed or was interrupted.
    """

    def __init__(
        self,
        federation: FederationSpec,
        out: Path,
        mode: Mode,
        names: list[str],
        *,
        discards_checkpoints: bool = False,
        has_report: bool = True,
    ) -> None:
        self.statistics: dict[str, FederateStatistics] = {}
        """By federate. The observer keeps it up to date."""
        self.notes: list[str] = []
        self.losses: list[str] = []
        """Why a run that went on to its end is not complete."""
        self.remarks: list[str] = []
        """At the end: the bottleneck, and where the report and the earlier results are."""
        self.rows: dict[str, int] = {}
        """At the end: the rows in each recorder's file, by its path within `out`."""
        self.seconds = 0.0
        self.federation = federation
        """As it has come to be, with the changes of `federate control` or a `Simulation`'s seed."""
        self._mode, self._names = mode, names
        only = names[0] if mode == "start" else None
        self._results_folder = ResultsFolder(federation, out, only)
        self.shown_out, self._shown = out, out / (only or "")
        self._out, self._folder = out.absolute(), self._shown.absolute()
        self._control_file, self._only = ControlFile(self._out, only), only
        self._started, self._began = datetime.now().astimezone(), monotonic()
        self.has_begun = False
        self._stop: Stop | None = None
        self._discards_checkpoints = discards_checkpoints
        self._has_report = has_report
        self._retention: Retention | None = None
        self._find_checkpoints()

    def __enter__(self) -> Self:
        return self

    def begin(self, elsewhere: Iterable[str] = ()) -> None:
        """Take the folder over, and write a `run.json` that says that the run has not ended.

        `elsewhere` are the files that the federate of a `start` will write outside its own folder.
        """
        if self.has_begun:
            return
        self._results_folder.take(self._take_checkpoints if self._retention else None, elsewhere)
        self.has_begun = True
        self._write_unfinished()
        if self.federation.control and not self.federation.driven_ports:
            self._control_file.open()

    def publish(self, contact: Contact) -> None:
        """Tell `federate control` how to reach the run."""
        self._control_file.publish(contact)

    def is_contact_wanted(self) -> bool:
        return self._control_file.is_wanted()

    def note_change(self, number: int, change: Change) -> None:
        """Every federate tells of each change, and the first to do so counts."""
        if number == len(changes := self.federation.changes):
            self.federation = dataclasses.replace(self.federation, changes=(*changes, change))
            with contextlib.suppress(OSError):  # The end of the run writes the file again.
                self._write_unfinished()

    def go_back(self, federation: FederationSpec) -> None:
        """Make room for `federation`, which repeats the run from a checkpoint. No federate runs."""
        self.federation, self._discards_checkpoints = federation, False
        self._take_checkpoints(self._results_folder.recordings())
        self.clear()

    def clear(self) -> None:
        """Delete the recorders' files that the run has written so far."""
        self._results_folder.clear()

    def note(self, outcome: Outcome) -> None:
        """Take in how the run has ended. After a `stop_run`, its later rows are removed."""
        self.notes, self._stop = outcome.notes, outcome.stop
        if outcome.stop:
            resolution = self.federation.resolution
            outcome.trim(self._out, self._results_folder.recordings(), resolution)
            time, reason = resolution.text(outcome.stop.time), outcome.stop.reason
            self.notes.append(f"Stopped at time {time} by {reason}")

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.seconds = monotonic() - self._began
        try:
            if self.has_begun:
                self._end(error)
            elif isinstance(error, Interrupted):
                error.args = ("Interrupted before the start. No results were touched.",)
        except OSError as fault:
            problem = f"Cannot finish the results in {self._shown}: {fault}."
            if error is None:
                raise Failure(problem) from None
            self.remarks.append(problem)
        finally:
            self._results_folder.release()
            self._control_file.close()
        if isinstance(error, Failure):
            error.remarks = self.remarks

    def summary(self, name: str, outcome: Outcome) -> str:
        """What a command prints after a run that reached its end. Under `-q` it may be empty."""
        if is_quiet():
            # The exit status does not show that the run went on without a federate.
            return printable("\n".join(self.losses))
        lines = [f"{name} finished in {self.seconds:.2f} s. Results are in {self.shown_out}"]
        rows = outcome.rows | {path: n for path, n in self.rows.items() if path not in outcome.rows}
        labels = families(rows)
        width = max(map(len, labels), default=0)
        for label, paths in labels.items():
            count, files = sum(map(rows.__getitem__, paths)), f" in {len(paths):,} files"
            words = ("row" if count == 1 else "rows") + files * (len(paths) > 1)
            lines.append(f"  {label:{width}}  {count:>8,} {words}")
        return printable("\n".join([*lines, *folded(outcome.notes), *self.remarks]))

    def _write_unfinished(self) -> None:
        report.write_unfinished(
            self._folder,
            self.federation,
            mode=self._mode,
            names=self._names,
            started=self._started,
        )

    def _find_checkpoints(self) -> None:
        """A run with none, and with no option for them, does not load their code."""
        has_any = any((self._out / each).exists() for each in (CHECKPOINTS, HELD_ROWS))
        if not self._retention and (has_any or self.federation.checkpoints):
            from federate_sdk.checkpoints import retention

            self._retention = retention.Retention(self.shown_out, self._out, self._only)

    def _take_checkpoints(self, recordings: list[Path]) -> None:
        assert self._retention
        self._retention.take(self.federation, recordings, discards=self._discards_checkpoints)

    def _finish_checkpoints(self, end: int | None) -> None:
        self._find_checkpoints()
        if self._retention:
            self._retention.finish(
                self.federation,
                None if end is None else Decimal(self.federation.resolution.text(end)),
                self._results_folder.recordings(),
            )
            self.remarks += filter(None, [self._retention.remark()])

    def _end(self, error: BaseException | None) -> None:
        cause = "\n".join(self.losses) or None
        if error:
            cause = str(as_failure(error) if isinstance(error, Exception) else Interrupted())
            # A folder that federates share has lost its mark if one of them has reached its end.
            for table in {self.federation.federates[name].table for name in self._names}:
                if table and (self._out / table).is_dir():
                    mark_incomplete(self._out / table)
        reported = False
        try:
            with explaining_waits(lambda: "the run has ended, and its report is being written"):
                whole_below = self._cut_rows(end_of(error))
                stop = self._stop
                self._finish_checkpoints(stop.time + stop.is_ordered if stop else end_of(error))
                self._write(cause, whole_below)
                if self.federation.trace:
                    self._merge_traces()
            reported = True
        finally:
            if kept := self._results_folder.finish(complete=reported and cause is None):
                self.remarks.append(f"The earlier results are kept in {kept}")

    def _cut_rows(self, end: int | None) -> str | None:
        """Remove the rows from the time of the failure on, and return that time as a decimal."""
        if end is None:
            return None
        seconds = self.federation.resolution.text(end)
        for path in self._results_folder.recordings():
            drop_rows_from(path, Decimal(seconds))
            mark_incomplete(path.parent)
        return seconds

    def _write(self, cause: str | None, whole_below: str | None) -> None:
        run = report.write(
            self._folder,
            self.federation,
            mode=self._mode,
            names=self._names,
            recorders=list(map(self._from_own_folder, self._results_folder.recordings())),
            statistics={n: self.statistics[n] for n in self._names if n in self.statistics},
            notes=self.notes,
            error=cause,
            whole_below=whole_below,
            stop=self._stop,
            started=self._started,
            seconds=self.seconds,
            has_report=self._has_report,
        )
        within = self._folder.relative_to(self._out)
        self.rows = {
            posixpath.normpath((within / name).as_posix()): each["rows"]
            for name, each in run["recorders"].items()
        }
        if run["bottleneck"] and cause is None:
            self.remarks.append(run["bottleneck"]["sentence"])
        if run["recorders"] and not run["completed"]:
            self.remarks.append(extent_of(run))
        if self._has_report:
            self.remarks.append(f"Report: {self._shown / 'report.html'}")

    def _from_own_folder(self, path: Path) -> Path:
        """`run.json` names each file by its path from the folder of that `run.json`."""
        is_within = path.is_relative_to(self._folder)
        return path if is_within else self._folder / ".." / path.relative_to(self._out)

    def _merge_traces(self) -> None:
        from federate_sdk.report.trace import merge

        # `merge` writes in the top folder, which other `federate start` commands share.
        with locked(self._out / STATE / "merging", wait=True):
            merged = merge(self._out, self._names)
            shutil.move(merged, self._folder / merged.name)
        self.remarks.append(f"Trace: {self._shown / merged.name}")
