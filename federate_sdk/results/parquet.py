"""`federate export parquet`: each recorder's file again, with typed columns, for other tools."""

import contextlib
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import spell_cell
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.results.atomic_write import replacing
from federate_sdk.results.loading import load_results
from federate_sdk.results.manifest import Manifest
from rti_protocol import __version__

try:
    import pyarrow
    import pyarrow.parquet

    from federate_sdk.results import frames
except ModuleNotFoundError as error:
    raise BadInput(f"Parquet needs {error.name}: pip install 'tickgate[pandas]'") from None

_WRITER_KEY: Final = b"tickgate"


def export_parquet(folder: Path, out: Path | None) -> dict[Path, int]:
    """Write `KEY.parquet` below `out`, or else beside each CSV file. Return the rows of each."""
    results = load_results(folder)
    paths = {key: (out or folder) / f"{key}.parquet" for key in results}
    if not paths:
        raise BadInput(f"The run in {folder} has no recorder. Add one to its model.")
    for path in paths.values():
        if path.exists() and not _is_ours(path):
            raise BadInput(f"{path} is there, and is not from Tickgate. Give another --out.")
    rows = {}
    try:
        for key, path in paths.items():
            frame = frames.of_recorder(results, key).reset_index()
            columns = {name: _column(frame[name]) for name in frame}
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                table = pyarrow.table(columns, metadata={_WRITER_KEY: __version__})
                pyarrow.parquet.write_table(table, draft)
            rows[path] = len(frame)
        if out is None:
            # They go with the run's own files, so none is left beside the rows of a later run.
            for name in {path.parent.name for path in paths.values()}:
                Manifest(folder, name).add(p.name for p in paths.values() if p.parent.name == name)
    except ModelError as error:
        raise BadInput(str(error)) from None
    except OSError as error:
        raise BadInput(f"Cannot write to {out or folder}: {error}. Give another --out.") from None
    return rows


def _column(series: Any) -> Any:
    """What has no one type in Parquet is text, spelled as in the CSV file. NaN is no null."""
    if series.dtype.kind == "f":
        return pyarrow.array(series.to_numpy())
    if series.dtype != object or len({type(each) for each in series if each is not None}) == 1:
        with contextlib.suppress(pyarrow.ArrowException, OverflowError, UnicodeError):
            return pyarrow.array(series)
    return pyarrow.array([None if each is None else spell_cell(each) for each in series], "string")


def _is_ours(path: Path) -> bool:
    try:
        return _WRITER_KEY in (pyarrow.parquet.read_schema(path).metadata or {})
    except (OSError, pyarrow.ArrowException):
        return False
