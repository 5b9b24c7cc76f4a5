"""A study's table: a row for each run, in the order of the cases, whenever each one ended."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.csv_format import format_table_cell
from federate_sdk.errors import ModelError
from federate_sdk.results.atomic_write import replacing
from federate_sdk.studies.cases import Cases
from federate_sdk.studies.folder import TABLE_FILE, StudyFolder
from rti_protocol.names import counted

if TYPE_CHECKING:
    import pandas

NOT_MADE: Final = "The study stopped before this run had ended."


class Table:
    """What `sweep` returns: the columns and rows of `table.csv`, as Python's values."""

    def __init__(self, rows: list[dict[str, Any]]) -> None:
        self.rows = rows
        """A dict for each run, with every column. An empty cell is None."""

    def to_pandas(self) -> "pandas.DataFrame":
        """The same rows and columns. It needs the extra `pandas`."""
        from federate_sdk.results.frames import of_rows

        return of_rows(self.rows)

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        return f"Table({counted(len(self.rows), 'run')}, {failed:,} failed)"


class StoredTable:
    """The rows as the study's folder has them. It reads them anew each time, and keeps none."""

    def __init__(self, folder: StudyFolder, cases: Cases, seed: int) -> None:
        """`seed` is that of a case which sets none."""
        self._folder, self._cases, self._seed = folder, cases, seed
        self.failed, metrics = 0, dict[str, float]()
        for row in map(folder.read_row, range(len(cases))):
            self.failed += row is None or row.error is not None
            metrics |= row.metrics if row else {}
        self.keys = cases.keys
        self.metrics = list(metrics)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for run, case in enumerate(self._cases):
            row, values = self._folder.read_row(run), case.settings | case.changes
            error, metrics = (row.error, row.metrics) if row else (NOT_MADE, {})
            yield (
                {"run": run}
                | {key: values.get(key) for key in self.keys}
                | {"seed": self._seed if case.seed is None else case.seed}
                | {"status": "done" if error is None else "failed"}
                | {name: metrics.get(name) for name in self.metrics}
                | {"error": error}
            )

    def write(self) -> None:
        with (
            replacing(self._folder.path / TABLE_FILE) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            for row in self:
                if not row["run"]:
                    file.write(",".join(map(cell_of, row)) + "\n")
                file.write(",".join(map(cell_of, row.values())) + "\n")
        self._folder.note_table()


def cell_of(value: object) -> str:
    try:
        return "" if value is None else format_table_cell(value)
    except (ModelError, TypeError):
        return format_table_cell(name_of(value))


def name_of(value: object) -> str:
    """A value for people. It has no address, which would differ from one process to the next."""
    text = str(value)
    return getattr(value, "__name__", type(value).__name__) if " at 0x" in text else text
