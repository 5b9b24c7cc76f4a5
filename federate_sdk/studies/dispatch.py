"""Handing a study's runs to an executor, a few at a time, and keeping the row of each."""

import collections
import dataclasses
import functools
import queue
import time
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Final, NamedTuple

from federate_sdk.cluster import shipping
from federate_sdk.cluster.scheduler import Cluster, check_release
from federate_sdk.errors import ModelError
from federate_sdk.failures import Failure, describe
from federate_sdk.studies.cases import Cases
from federate_sdk.studies.checking import Facts
from federate_sdk.studies.folder import Row, StudyFolder
from federate_sdk.studies.inputs import Inputs
from federate_sdk.studies.pickling import pack
from federate_sdk.studies.progress import Progress
from federate_sdk.studies.shared_setup import Setup
from federate_sdk.studies.task import OUTPUT_FILE, Report, Task, Unready, perform
from rti_protocol import __version__

_POLL_SECONDS: Final = 0.5
_MOST_CARRIED_BYTES: Final = 2**28
"""Of the model's files, in all the tasks that an executor has. One task may have more."""


class _Pending(NamedTuple):
    """A run that the executor has, and the `time.time_ns` at which it was handed over."""

    run: int
    task: Task
    began: int


@dataclasses.dataclass
class Dispatch:
    """The runs of one sweep that are under way."""

    setup: Setup
    cases: Cases
    facts: Facts
    folder: StudyFolder
    inputs: Inputs
    key_of: Callable[[int], str]
    executor: Executor
    cluster: Cluster | None
    """That of the executor, whose workers can each be sent the model's files directly."""
    progress: Progress

    def __post_init__(self) -> None:
        self._pending: dict[Future[Report | Unready], _Pending] = {}
        self._ended = queue.SimpleQueue[Future[Report | Unready]]()
        self._unsent = collections.deque[_Pending]()
        """The runs that wait for their turn to carry the model's files."""

    def make(self, runs: Iterable[int], most_pending: int) -> None:
        """If this raises, the runs that have not ended are given up."""
        try:
            for run in runs:
                while len(self._pending) + len(self._unsent) >= most_pending:
                    self._take_one()
                case = self.cases[run]
                pickled, _ = pack(case, "A varied value", filter(callable, case.settings.values()))
                folders = self.facts.folder, self.folder.run_folder(run)
                self._submit(
                    run, Task(self.setup, pickled, *folders, self.folder.lock, __version__)
                )
            while self._pending:
                self._take_one()
        finally:
            for future in self._pending:
                future.cancel()

    def _submit(self, run: int, task: Task) -> None:
        pending = _Pending(run, task, time.time_ns())
        try:
            future = self.executor.submit(perform, task)
        except (BrokenExecutor, RuntimeError) as error:
            raise Failure(f"The executor takes no more runs: {error}") from None
        self._pending[future] = pending
        future.add_done_callback(self._ended.put)

    def _take_one(self) -> None:
        if self.cluster:
            self.cluster.check_connection()
        try:
            future = self._ended.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            self.progress.waiting(self._oldest)
            return
        pending = self._pending.pop(future)
        try:
            report = future.result()
        except (Exception, CancelledError) as error:
            if self.cluster:
                self.cluster.check_connection()
            report = Report(
                error=f"The executor has lost the run. {describe(error).splitlines()[-1]}"
            )
        if isinstance(report, Unready):
            self._prepare(report, pending)
        else:
            self._keep(pending.run, report, pending.began)
        self._submit_with_files()

    def _prepare(self, worker: Unready, pending: _Pending) -> None:
        check_release(worker.address or "of the executor", worker.release)
        if not (self.cluster and worker.address):
            self._unsent.append(pending)
            return
        # The other runs that this worker has given back meanwhile need no second copy.
        if self.cluster.installed_at(name := self.folder.lock.name, worker.address) < pending.began:
            for error in self.cluster.install(name, self._files, [worker.address]).values():
                if worker.address in self.cluster.slots():
                    raise Failure(
                        f"The worker {worker.address} cannot take the model's folder: {error}"
                    )
        self._submit(pending.run, pending.task)

    def _submit_with_files(self) -> None:
        while self._unsent:
            carried = sum(len(each.task.files or b"") for each in self._pending.values())
            if carried and carried + len(self._files) > _MOST_CARRIED_BYTES:
                return
            run, task, _ = self._unsent.popleft()
            self._submit(run, dataclasses.replace(task, files=self._files))

    def _keep(self, run: int, report: Report, began: int) -> None:
        inputs = self.inputs.of_run(report.read, report.written, began)
        if report.folder is not None:
            try:
                shipping.unpack(report.folder, self.folder.run_folder(run))
            except ModelError as error:
                report.metrics, report.error = {}, str(error)
        case, keeps = str(self.cases[run]), self.setup.keeps_recorders
        self.folder.write_row(
            run, Row(self.key_of(run), case, report.metrics, report.error, inputs, keeps)
        )
        self.progress.ended(f"Run {self._label(run)}", report.error, report.warnings)

    @functools.cached_property
    def _files(self) -> bytes:
        facts = self.facts
        with shipping.reading():
            named = facts.files | facts.mentioned
            paths = shipping.files_to_ship(facts.folder, named, facts.checkpoint)
            self.inputs.note(paths)
            return shipping.pack_files(paths)

    def _label(self, run: int) -> str:
        return f"{run} ({case})" if (case := str(self.cases[run])) else str(run)

    def _oldest(self) -> str:
        run = min(each.run for each in self._pending.values())
        if (output := self.folder.run_folder(run) / OUTPUT_FILE).exists():
            where = f"What it prints is in {output}"
        elif self.cluster and not self.cluster.slots():
            where = f"The cluster at {self.cluster.address} has no worker"
        else:
            where = "The executor has not begun it, or runs it on another host"
        limit = "" if self.setup.timeout else " --timeout ends runs that hang."
        return f"run {self._label(run)}. {where}.{limit}"
