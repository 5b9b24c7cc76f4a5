"""Comparing two runs' results, and saying what was found."""

import filecmp
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.report.curves import PAGE_POINTS, bucket_width
from federate_sdk.report.differences import (
    Differences,
    Mismatch,
    Tolerance,
    Until,
    find_differences,
)
from federate_sdk.report.markup import one_line
from federate_sdk.report.settings import Setting, differing_settings
from federate_sdk.results.contents import FolderContents, open_folder, why_unfinished
from federate_sdk.results.rows import count_rows, read_blocks
from rti_protocol.names import counted, listing, suggest

MOST_LISTED: Final = 20


@dataclass
class Comparison:
    """What was found between the results A and B. Each recorder is in `shared` or in `only_in`."""

    a: FolderContents
    b: FolderContents
    shared: dict[str, Differences] = field(default_factory=dict)
    only_in: dict[str, str] = field(default_factory=dict)
    """The side, "A" or "B", of each recorder that the other lacks."""
    same_bytes: bool = True
    until: Until | None = None

    @property
    def passes(self) -> bool:
        """Whether they are the same within the tolerance."""
        return not self.only_in and not any(each.beyond for each in self.shared.values())

    @property
    def is_identical(self) -> bool:
        return not self.only_in and all(each.is_exact for each in self.shared.values())

    @property
    def inexact(self) -> list[str]:
        """The shared recorders that differ at all. Those beyond the tolerance lead, by time."""
        names = [name for name, each in self.shared.items() if not each.is_exact]
        return sorted(names, key=lambda n: (0, f.time) if (f := self.shared[n].first) else (1, 0))

    @property
    def settings(self) -> list[Setting] | None:
        """Those that differ, or None if a side has no `run.json` to tell."""
        return differing_settings(self.a.run, self.b.run) if self.a.run and self.b.run else None

    def summary(self) -> Iterator[str]:
        """The verdict, and then the lines of detail."""
        rows = sum(each.rows[0] for each in self.shared.values())
        size = f"{counted(len(self.shared), 'recorder')}, {counted(rows, 'row')}"
        if self.until and self.passes:
            verdict = "Identical" if self.is_identical else "The same within the tolerance"
            yield f"{verdict} {self.until}: {size}."
        elif self.is_identical:
            how = "byte for byte" if self.same_bytes else "in value, though spelled differently"
            yield f"Identical: {size}, {how}."
        elif self.passes:
            yield f"The same within the tolerance: {size}."
        else:
            count = len(self.only_in) + sum(bool(each.beyond) for each in self.shared.values())
            total = counted(len(self.only_in) + len(self.shared), "recorder")
            yield f"Different: {count} of {total}."
        firsts: list[tuple[Mismatch, str]] = []
        errors: list[tuple[Mismatch, str]] = []
        for name, each in self.shared.items():
            firsts += [(each.first, one_line(name))] if each.first else []
            errors += [(each.largest, one_line(name))] if each.largest else []
        if firsts:
            first, name = min(firsts, key=lambda each: each[0].time)
            yield f"First difference: {name} {first.text}."
        if errors:
            largest, name = max(errors, key=lambda each: each[0].size)
            yield f"Largest error: {largest.size:.6g}, in {name} {largest.text}."
        if any(each.unpaired and each.rows[0] == each.rows[1] for each in self.shared.values()):
            yield "Some rows differ in time. --time-tolerance says by how much they may."
        for side in "AB":
            if names := [name for name, each in self.only_in.items() if each == side]:
                yield f"Only in {side}: {listing(names)}."
        if others := sorted({*self.a.others, *self.b.others}):
            yield f"Not compared, as no recorder of the run wrote them: {listing(others)}."


def compare_results(
    a: Path, b: Path, tolerance: Tolerance, only: Sequence[str] = (), until: Decimal | None = None
) -> Comparison:
    """Compare two folders, or two files. `only` has patterns that choose among the recorders.

    With `until`, later rows do not count, and a run need not have completed.
    Raises `BadInput` where a pass would prove nothing, as for results that are empty or incomplete.
    """
    try:
        file_name = b.name if a.is_file() else None
        found = Comparison(_side(a, file_name, until is None), _side(b, file_name, until is None))
        if a.samefile(b):
            raise BadInput(f"{a} and {b} are one and the same. Give the results of two runs.")
        names = _chosen(list(found.a.recorders | found.b.recorders), only)
        if until is not None:
            found.until = _shared_beginning(found, names, until)
        for name in names:
            files = found.a.recorders.get(name), found.b.recorders.get(name)
            if not (files[0] and files[1]):
                found.only_in[name] = "A" if files[0] else "B"
            elif not found.until and filecmp.cmp(files[0], files[1], shallow=False):
                rows = _count(files[0])
                found.shared[name] = Differences((rows, rows))
            else:
                found.same_bytes = False
                points = count_rows(files[0]) + count_rows(files[1])
                width = bucket_width(points, PAGE_POINTS // len(names))
                found.shared[name] = find_differences(
                    files[0], files[1], tolerance, width, found.until
                )
    except OSError as error:
        raise BadInput(f"Cannot read {error.filename}: {error.strerror}.") from None
    for side, folder in enumerate((found.a, found.b)):
        rows_read = {name: each.rows[side] for name, each in found.shared.items()}
        if not found.only_in and not any(rows_read.values()):
            when = f" {found.until}" if found.until else ""
            raise BadInput(f"{folder.path} has no recorded rows{when}, so nothing can be compared.")
        if found.passes:
            if found.until:
                rows_read = {name: _count(folder.recorders[name]) for name in rows_read}
            _refuse_losses(folder, rows_read, only)
    return found


def _count(path: Path) -> int:
    return sum(len(block.times) for block in read_blocks(path))


def _shared_beginning(found: Comparison, names: list[str], time: Decimal) -> Until:
    """Refuse a time that one of the runs is not known to have passed."""
    is_open, broken_off = False, []
    for folder in (each for each in (found.a, found.b) if each.unfinished):
        if not (folder.run and "whole_below" in folder.run):
            broken_off.append(folder)
        elif time > Decimal(end := folder.run["whole_below"]):
            raise BadInput(f"{folder.path} has its rows only before time {end}. Lower --until.")
        else:
            is_open |= time == Decimal(end)
    for folder in broken_off:
        reached = [
            max((Decimal(block.times[-1]) for block in read_blocks(path)), default=Decimal(0))
            for name, path in folder.recorders.items()
            if name in names
        ]
        # Rows that one side has lost show as differences. Those that both have lost would not.
        latest = (max if len(broken_off) == 1 else min)(reached, default=Decimal(0))
        if time > latest:
            raise BadInput(
                f"The run in {folder.path} broke off, and its rows reach only time {latest}. "
                "Lower --until."
            )
    return Until(time, is_open)


def _side(path: Path, file_name: str | None, needs_the_end: bool) -> FolderContents:
    """One side of the comparison. With a `file_name`, `path` is a file that goes by that name."""
    if file_name is None:
        folder = open_folder(path)
    elif path.is_dir():
        raise BadInput(f"{path} is a folder. Give two folders, or two recorders' files.")
    else:
        folder = FolderContents(
            path, None, {file_name: path}, unfinished=why_unfinished(path.parent)
        )
    if folder.unfinished and needs_the_end:
        raise BadInput(
            f"{path} is from a run that did not complete. {folder.unfinished}. Run it again, or "
            "compare its beginning with --until."
        )
    if not folder.recorders:
        others = f" {listing(folder.others)} is not one." if len(folder.others) == 1 else ""
        raise BadInput(
            f"{path} has no recorder's file, with the headings time, microstep and value.{others} "
            "Give the folder that a run's --out named."
        )
    return folder


def _chosen(names: list[str], patterns: Sequence[str]) -> list[str]:
    for pattern in patterns:
        if not any(_is_chosen(name, [pattern]) for name in names):
            nearest = suggest(pattern, (name.removesuffix(".csv") for name in names))
            raise BadInput(f"--only {pattern!r} matches no recorder. {nearest}")
    return [name for name in names if _is_chosen(name, patterns)]


def _is_chosen(name: str, patterns: Sequence[str]) -> bool:
    forms = (name, name.removesuffix(".csv"))
    return not patterns or any(f == p or fnmatchcase(f, p) for f in forms for p in patterns)


def _refuse_losses(folder: FolderContents, rows: dict[str, int], only: Sequence[str]) -> None:
    """Refuse a folder with fewer rows than its run wrote: two that lost the same would agree."""
    for name, each in folder.run["recorders"].items() if folder.run else ():
        if _is_chosen(name, only) and rows.get(name, 0) < each["rows"]:
            state = f"has {counted(rows[name], 'row')}" if name in rows else "is missing"
            raise BadInput(
                f"{folder.path / name} {state}, but the run wrote {counted(each['rows'], 'row')}. "
                "Restore it, or run again."
            )
