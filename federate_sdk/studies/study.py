"""The course of one sweep: the checks, the runs that are missing, and then the table."""

import contextlib
import dataclasses
import functools
import numbers
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Final, TypeVar

from federate_sdk.cluster.scheduler import Cluster
from federate_sdk.failures import BadInput, Failure
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.report.markup import save_page
from federate_sdk.report.study_page import study_page
from federate_sdk.studies.cases import Cases
from federate_sdk.studies.checking import Facts, check_cases, check_functions
from federate_sdk.studies.dispatch import Dispatch
from federate_sdk.studies.folder import REPORT_FILE, Row, StudyFolder
from federate_sdk.studies.inputs import Inputs
from federate_sdk.studies.pickling import digest, pack
from federate_sdk.studies.processes.caller import NoAnswer, call_isolated
from federate_sdk.studies.progress import Progress
from federate_sdk.studies.shared_setup import Setup
from federate_sdk.studies.table import StoredTable, name_of
from rti_protocol.names import counted, listing

T = TypeVar("T")

EXECUTOR_JOBS: Final = 256
"""How many runs an executor is given at a time, unless `jobs` says. It does not tell its size."""


class Study:
    """A study whose cases have passed the checks. Making one raises `BadInput` if they do not."""

    def __init__(self, setup: Setup, cases: Cases) -> None:
        self.cases = cases
        self.facts = facts = _check(setup, cases)
        self.setup = dataclasses.replace(
            setup,
            model=facts.file if isinstance(setup.model, Path) else setup.model,
            resume=facts.checkpoint,
        )
        self.reused = 0
        """How many runs an earlier sweep had done."""
        self._inputs = Inputs(facts.folder, facts.files)
        paths = (facts.file if facts.file in facts.files else None, facts.checkpoint)
        places = [path and Path(os.path.relpath(path, facts.folder)).as_posix() for path in paths]
        self._shared = [setup.code_digest, setup.centralized, setup.hash_seed, *places]

    def sweep(
        self,
        out: Path,
        jobs: int | None,
        executor: Executor | Cluster | None,
        *,
        has_report: bool = True,
        has_lines: bool = False,
    ) -> StoredTable:
        """Make the runs that `out` lacks. The table is written also if this is interrupted."""
        if jobs is not None and not (isinstance(jobs, numbers.Integral) and jobs > 0):
            raise BadInput(
                f"`jobs` is {jobs!r}. Give a whole number from 1, or None for the cores."
            )
        folder = StudyFolder(out)
        try:
            with folder.taken():
                is_done = self._arrange(folder)
                missing = (run for run, done in enumerate(is_done) if not done)
                try:
                    with (
                        _pool(jobs, executor, folder) as (pool, most_pending),
                        Progress(
                            self.facts.name, len(is_done), self.reused, has_lines=has_lines
                        ) as progress,
                    ):
                        shared = self.setup, self.cases, self.facts, folder, self._inputs
                        cluster = executor if isinstance(executor, Cluster) else None
                        dispatch = Dispatch(*shared, self._key_of, pool, cluster, progress)
                        dispatch.make(missing, most_pending)
                finally:
                    table = StoredTable(folder, self.cases, self.facts.seed)
                    table.write()
                    if has_report:
                        self._write_report(table, out / REPORT_FILE)
        except OSError as error:
            raise Failure(
                f"Cannot write the study in {out}: {error}. Choose another --out."
            ) from None
        return table

    def _key_of(self, run: int) -> str:
        case = self.cases[run]
        seed = self.facts.seed if case.seed is None else case.seed
        values = [*case.settings.items(), *case.changes.items()]
        functions = [value for _, value in values if callable(value)]
        return digest([self._shared, seed, pack(values, "A varied value", functions)[1]])

    def _arrange(self, folder: StudyFolder) -> bytearray:
        changed: dict[str, None] = {}

        def is_usable(row: Row) -> bool:
            changed.update(dict.fromkeys(names := self._inputs.changed(row.inputs)))
            return not names and row.has_recorders >= self.setup.keeps_recorders

        is_done, outdated = folder.arrange(len(self.cases), self._key_of, is_usable)
        self.reused = sum(is_done)
        if outdated:
            log.warning(
                "%s, so %s moved to %s. Delete that folder when you no longer need it.",
                f"There are changes in {listing(changed, 4)}"
                if changed
                else "The cases, the options or a given function have changed",
                counted(outdated, "earlier run") + (" has" if outdated == 1 else " have"),
                folder.aside,
            )
        return is_done

    def _write_report(self, table: StoredTable, path: Path) -> None:
        size = len(self.cases), len(self.cases.seeds)
        page = study_page(self.facts.name, table.keys, table.metrics, table, *size, name_of)
        save_page(path, page, "--out")


def _check(setup: Setup, cases: Cases) -> Facts:
    def ask(check: Callable[[], T | str], doing: str, timeout: float | None) -> T:
        with tempfile.TemporaryDirectory() as scratch, explaining_waits(lambda: doing):
            answer = call_isolated(check, Path(scratch), Path(os.devnull), setup.hash_seed, timeout)
        if isinstance(answer, str):
            raise BadInput(answer)
        return answer

    pickled, _ = pack(cases, "A varied value", cases.functions)
    try:
        facts: Facts = ask(
            functools.partial(check_cases, setup, pickled), "checking the cases", None
        )
    except NoAnswer as cause:
        raise Failure(f"The cases cannot be checked. {cause}") from None
    # A model that crashes or hangs as it is imported does so in its runs too, which gives rows.
    with contextlib.suppress(NoAnswer):
        check = functools.partial(check_functions, setup, pickled, list(facts.calls.values()))
        facts.files |= ask(check, "waiting for the model to be imported", setup.timeout)
    return facts


@contextlib.contextmanager
def _pool(
    jobs: int | None, executor: Executor | Cluster | None, folder: StudyFolder
) -> Iterator[tuple[Executor, int]]:
    """The executor, and how many runs to give it at a time."""
    if isinstance(executor, Cluster):
        if not (slots := sum(executor.slots().values())):
            log.warning("The cluster at %s has no worker yet. Waiting for one.", executor.address)
        try:
            yield executor.executor(), jobs or max(EXECUTOR_JOBS, 2 * slots)
        finally:
            executor.remove(folder.lock.name)
        return
    if executor:
        yield executor, jobs or EXECUTOR_JOBS
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs = jobs or cores or 1
    # Each thread only waits for a run's process. A second task is ready for when that has ended.
    with ThreadPoolExecutor(jobs, "tickgate job") as threads:
        try:
            yield threads, 2 * jobs
        except BaseException:
            folder.stop_runs()
            raise
