"""Writing `run.json` at the start of a run, and again with the report at its end."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.atomic_write import replace_file
from federate_sdk.results.outcome import Stop
from federate_sdk.results.run_file import Mode, Run, begin_run, bottleneck_of, write_run
from rti_protocol.diagnostics.status import FederateStatistics


def write_unfinished(
    folder: Path, federation: FederationSpec, *, mode: Mode, names: list[str], started: datetime
) -> None:
    """Write a `run.json` that says "not completed", which stays true if the launcher is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    write_run(folder, begin_run(federation, mode, names, started)[0])


def write(
    folder: Path,
    federation: FederationSpec,
    *,
    mode: Mode,
    names: list[str],
    recorders: list[Path],
    statistics: Mapping[str, FederateStatistics],
    notes: list[str],
    error: str | None,
    whole_below: str | None = None,
    stop: Stop | None = None,
    started: datetime,
    seconds: float,
    has_report: bool = True,
) -> Run:
    """Write `run.json`, and `report.html` if the run `has_report`. Return what the first holds."""
    from federate_sdk.results.rows import count_rows

    run, redactor = begin_run(federation, mode, names, started)
    run["completed"] = error is None
    run["error"] = None if error is None else redactor.text(error)
    if whole_below is not None:
        run["whole_below"] = whole_below
    if stop:
        time = federation.resolution.text(stop.time)
        run["stopped"] = {"time": time, "reason": redactor.text(stop.reason)}
    run["seconds"] = round(seconds, 6)
    run["notes"] = [redactor.text(note) for note in notes]
    for name in names:
        run["federates"][name]["statistics"] = redactor.plain(statistics.get(name))
    files = {_name_within(folder, path): path for path in recorders}
    run["recorders"] = {name: {"rows": count_rows(path)} for name, path in files.items()}
    run["bottleneck"] = bottleneck_of(run)
    folder.mkdir(parents=True, exist_ok=True)
    # `run.json` comes first: the page may take seconds, and a kill then must not undo a whole run.
    write_run(folder, run)
    if has_report:
        from federate_sdk.report.page import report_page

        replace_file(folder / "report.html", report_page(run, files))
    return run


def _name_within(folder: Path, path: Path) -> str:
    """The file's path from `folder`, with links resolved only if it lies outside otherwise.

    A federate's folder may be a link to another disk.
    """
    if path.absolute().is_relative_to(folder.absolute()):
        return path.absolute().relative_to(folder.absolute()).as_posix()
    return path.resolve().relative_to(folder.resolve()).as_posix()
