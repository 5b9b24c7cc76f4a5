"""Finding what a results folder holds, in order to report on it or to compare it.

It may be the folder of one run, or one that several `federate start` commands shared, or have
recorders' files and no `run.json`.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.results.incomplete import MARKER
from federate_sdk.results.rows import has_header
from federate_sdk.results.run_file import RUN_FILE, Run, merge_starts, read_run

_NO_RESULTS: Final = (".previous", ".kept", ".tickgate", ".git", ".ipynb_checkpoints", "__MACOSX")


@dataclass
class FolderContents:
    """What was found in a results folder. Each CSV file is in `recorders` or in `others`."""

    path: Path
    run: Run | None = None
    recorders: dict[str, Path] = field(default_factory=dict)
    """The recorders' files that exist, by their path from the folder."""
    others: list[str] = field(default_factory=list)
    """The CSV files that are not a recorder's, or not this run's."""
    unfinished: str | None = None
    """What shows that the run did not complete."""


def open_folder(path: Path) -> FolderContents:
    """Look through a results folder. Raises `BadInput` if it cannot be read as one."""
    try:
        if not path.is_dir():
            problem = "is not a folder" if path.exists() else "does not exist"
            raise BadInput(f"{path} {problem}. Give the folder that a run's --out named.")
        return _open(path)
    except OSError as error:
        raise BadInput(f"Cannot read {error.filename or path}: {error.strerror}.") from None


def why_unfinished(home: Path) -> str | None:
    """What shows that the run in `home` did not complete, if anything does.

    `home` is a run's folder or a federate's. A federate may have ended well in a run that did not,
    so the folder above is looked at too.
    """
    if (marker := home / MARKER).exists():
        return f"{marker} is there"
    above = home.resolve().parent
    for each in (home, above):
        if (each / RUN_FILE).exists():
            try:
                run = read_run(each)
            except BadInput:
                if each is home:
                    raise
                continue
            if not run["completed"] and (each is home or home.resolve().name in run["federates"]):
                cause = (run["error"] or "It still runs, or it was killed.").splitlines() or [""]
                return f"{each / RUN_FILE} says: {cause[0].rstrip('.')}"
    return None


def _open(path: Path) -> FolderContents:
    folder = FolderContents(path)
    below = sorted(each for each in path.iterdir() if each.is_dir() and not _holds_no_results(each))
    if (path / RUN_FILE).exists():
        folder.run = read_run(path)
        homes = [path, *(each for each in below if each.name in folder.run["federates"])]
        # A run that was killed has not listed its recorders.
        is_killed = folder.run["seconds"] is None
        fully_listed = [each for each in (path, *below) if not (is_killed and each in homes)]
    else:
        runs = {each.name: read_run(each) for each in below if (each / RUN_FILE).exists()}
        if whole := [name for name, run in runs.items() if run["mode"] != "start"]:
            raise BadInput(f"{path} holds whole runs. Give one of them, such as {path / whole[0]}.")
        folder.run = merge_starts(runs) if runs else None
        fully_listed = [path / name for name, run in runs.items() if run["seconds"] is not None]
        if folder.run and len(fully_listed) == len(folder.run["federation"]["federates"]):
            # These include the folders that the shares of a table have in common.
            fully_listed += {(path / name).parent for name in folder.run["recorders"]}
        homes = [path, *below]
    folder.unfinished = next(filter(None, map(why_unfinished, homes)), None)
    listed = folder.run["recorders"] if folder.run else {}
    for home in (path, *below):
        for file in sorted(home.iterdir()):
            name = file.relative_to(path).as_posix()
            # Names that begin with "._" are the attributes that macOS keeps beside a file.
            is_attributes = file.name.startswith("._") and name not in listed
            if file.suffix.lower() != ".csv" or is_attributes or not file.is_file():
                continue
            if name in listed or (home not in fully_listed and has_header(file)):
                folder.recorders[name] = file
            else:
                folder.others.append(name)
    in_order = {name: folder.recorders[name] for name in listed if name in folder.recorders}
    folder.recorders = in_order | folder.recorders
    return folder


def _holds_no_results(path: Path) -> bool:
    return path.name in _NO_RESULTS
