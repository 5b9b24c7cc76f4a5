"""Reading a run's `Results` from its folder: just after the run, or at any later time."""

from collections.abc import Collection, Iterable
from pathlib import Path

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.contents import open_folder
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.recordings import RecorderFile, Results, results_of
from federate_sdk.results.run_file import epoch_of, statistics_of
from rti_protocol.names import counted


def results_after(
    federation: FederationSpec, out: Path, outcome: Outcome, written: Iterable[str]
) -> Results:
    """`written` are all the recorders' files of the run, of which `outcome` lacks the programs'."""
    programs = federation.programs
    names = [*outcome.rows, *(name for name in written if name.partition("/")[0] in programs)]
    files = {_key(name): _read(out, name, programs) for name in names}
    return results_of(files, outcome.requests, federation.epoch)


def load_results(path: Path) -> Results:
    """Raises `BadInput` unless the folder has all the rows of a run that completed."""
    folder = open_folder(path)
    if folder.unfinished:
        raise BadInput(
            f"{path} is from a run that did not complete. {folder.unfinished}. Run it again."
        )
    if not (run := folder.run):
        if not folder.recorders:
            raise BadInput(
                f"{path} has no recorder's file. Give the folder that a run's --out named, or of "
                "a study one run's, such as runs/0."
            )
        return results_of({_key(n): _read(path, n, ()) for n in folder.recorders}, {}, None)
    programs = [n for n, each in run["federates"].items() if "command" in each["parameters"]]
    files = {name: _read(path, name, programs) for name in run["recorders"] | folder.recorders}
    for name, listed in run["recorders"].items():
        data = files[name].data
        # A spreadsheet may have saved it with other line ends, and with none after the last row.
        rows = (data.count(b"\n") or data.count(b"\r")) - data.endswith((b"\n", b"\r"))
        if rows < listed["rows"]:
            raise BadInput(
                f"{path / name} has {counted(rows, 'row')}, but the run wrote "
                f"{counted(listed['rows'], 'row')}. Restore it, or run again."
            )
    requests = {n: sum(each["requests"].values()) for n, each in statistics_of(run).items()}
    return results_of({_key(n): each for n, each in files.items()}, requests, epoch_of(run))


def _key(name: str) -> str:
    return name[: -len(".csv")].removeprefix("../")


def _read(out: Path, name: str, programs: Collection[str]) -> RecorderFile:
    try:
        data = (out / name).read_bytes()
    except OSError as error:
        raise BadInput(
            f"Cannot read {out / name}: {error.strerror}. Restore it, or run again."
        ) from None
    federate, slash, _ = name.partition("/")
    return RecorderFile(out / name, data, bool(slash) and federate in programs)
