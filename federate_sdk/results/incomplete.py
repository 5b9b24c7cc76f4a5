"""The files of a run that has not reached its stop time."""

from decimal import Decimal
from pathlib import Path
from typing import Final

from federate_sdk.csv_format import HEADER

MARKER: Final = "INCOMPLETE"


def mark_incomplete(folder: Path) -> None:
    (folder / MARKER).write_text("The run that wrote these files has not reached its end.\n")


def drop_rows_from(path: Path, seconds: Decimal) -> None:
    """Remove a recorder's rows of this time and later. A row is a line, and their times rise."""
    with path.open("r+b") as file:

        def row_after(offset: int) -> tuple[int, bool]:
            """Where the first row that starts after `offset` does, and whether it stays."""
            file.seek(offset)
            file.readline()
            start, line = file.tell(), file.readline()
            return start, line.endswith(b"\n") and Decimal(line.split(b",")[0].decode()) < seconds

        low, high = len(HEADER) - 1, path.stat().st_size
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if row_after(middle)[1] else (low, middle)
        file.truncate(row_after(low)[0])
