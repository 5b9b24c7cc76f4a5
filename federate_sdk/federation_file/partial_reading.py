"""Reads as much as can be read of a file that has mistakes, so that the models are checked too.

The reader stops at the first stage that finds problems. Here the document is repaired at the keys
of those problems and read again, until it passes or no repair applies. Every problem met on the way
is kept for the user. The repaired federation is only ever checked, never run.
"""

import difflib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.federation_file.document import file_at, read_document
from federate_sdk.federation_file.overrides import Setting
from federate_sdk.federation_file.problems import InvalidFile, Key, Problem
from federate_sdk.federation_file.reader import apply_settings, spec_of_document
from federate_sdk.federation_file.schema import (
    TABLE_AT_DEPTH,
    FederationFile,
    FederationTable,
    as_seconds,
)
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.federation_file.validation import problems_of_a_federate, times_of
from federate_sdk.kernel.resolution import Resolution

_LEAST_SIMILARITY: Final = 0.8
_LONG_RUN_TICKS: Final = 2**48
"""Replaces a faulty stop time: every time type can hold it, and few events come after it."""


class PartialReading(NamedTuple):
    """What could be read of a file. If there are no `problems`, that is the file as written."""

    path: Path
    federation: FederationSpec | None
    """The repaired federation, or None if the file is beyond repair."""
    problems: list[Problem]
    left_out: set[str]
    """The federates whose tables could not be used. Each stands in `federation` as a program."""

    @property
    def lacks_fom(self) -> bool:
        """Whether the file names an object model that could not be used."""
        return "fom" in _faulty_federation_keys(self.problems)


def read_partially(path: Path, settings: Iterable[Setting] = ()) -> PartialReading:
    path = file_at(path)
    try:
        document = read_document(path)
        apply_settings(path, document, settings)
    except InvalidFile as refusal:
        return PartialReading(path, None, list(refusal.problems), set())
    problems: dict[Problem, None] = {}
    left_out: set[str] = set()
    while True:
        try:
            return PartialReading(path, spec_of_document(path, document), list(problems), left_out)
        except InvalidFile as refusal:
            problems |= dict.fromkeys(refusal.problems)
            if any(each.key[:1] == ("changes",) for each in refusal.problems):
                has_changed = document.pop("changes", None) is not None
            elif refusal.file is None:
                has_changed = _repair_keys(document, refusal.problems, left_out)
            else:
                has_changed = _repair_combinations(
                    document, refusal.problems, refusal.file, left_out
                )
            if not has_changed:
                return PartialReading(path, None, list(problems), left_out)


def _faulty_federation_keys(problems: Iterable[Problem]) -> set[str]:
    """The keys of the [federation] table that are at fault."""
    return {each.key[1] for each in problems if len(each.key) > 1 and each.key[0] == "federation"}


def _repair_keys(document: dict[str, Any], problems: Sequence[Problem], left_out: set[str]) -> bool:
    """Repair what the schema refuses, one kind of problem in each pass. Return whether it did."""
    if [each for each in problems if each.is_unknown_key and _respell(document, each.key)]:
        return True
    if faulty := _faulty_federation_keys(problems):
        return _use_defaults(document["federation"], faulty)
    if any(each.key[0] != "federates" or len(each.key) < 2 for each in problems):
        return False
    return _leave_out(document, {each.key[1] for each in problems}, left_out)


def _repair_combinations(
    document: dict[str, Any], problems: Sequence[Problem], file: FederationFile, left_out: set[str]
) -> bool:
    """The same for a file that fits the schema. Leaving a federate out is the last resort."""
    if _raise_to_one_tick(document, file):
        return True
    faulty = _faulty_federation_keys(problems)
    models = [each for each in file.federates.values() if not (each.command or each.outside)]
    if any(file.stop_time_of(each) is None for each in models):
        faulty.add("stop_time")
    if _use_defaults(document["federation"], faulty):
        return True
    broken = {
        name
        for name, table in file.federates.items()
        if not file.federation.model and any(problems_of_a_federate(name, table, file))
    }
    return _leave_out(document, broken, left_out)


def _use_defaults(head: dict[str, Any], faulty: set[str]) -> bool:
    """Give each faulty key of [federation] a harmless value. A cut's model has none."""
    if "model" in head and faulty & {"model", "params"}:
        return False
    before = dict(head)
    for key in faulty:
        head.pop(key, None)
    head.setdefault("name", "unnamed")
    if "stop_time" in faulty:
        tick = head.get("resolution", FederationTable.model_fields["resolution"].default)
        head["stop_time"] = as_seconds(tick) * _LONG_RUN_TICKS
    return head != before


def _respell(document: dict[str, Any], place: Key) -> bool:
    """Rename an unknown key to the absent one that it resembles. Return whether the key is gone.

    Otherwise the absent key would be reported too. A key that resembles none is dropped, except
    from a federate's table, which is then left out.
    """
    *tables, key = place
    table = _table(document, tables)
    absent = [each for each in TABLE_AT_DEPTH[len(tables)].model_fields if each not in table]
    if near := difflib.get_close_matches(key, absent, n=1, cutoff=_LEAST_SIMILARITY):
        table[near[0]] = table.pop(key)
    elif len(tables) < 2:
        del table[key]
    return key not in table


def _table(document: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    for name in names:
        document = document[name]
    return document


def _raise_to_one_tick(document: dict[str, Any], file: FederationFile) -> bool:
    """Give one tick to each time that is positive but rounds to none."""
    resolution, changed = Resolution(file.federation.resolution), False
    for (*tables, key), seconds in times_of(file).items():
        if seconds and not resolution.nearest(seconds):
            _table(document, tables)[key], changed = resolution.seconds(1), True
    return changed


def _leave_out(document: dict[str, Any], names: set[str], left_out: set[str]) -> bool:
    """Make each federate a program, of which the checks assume nothing. A cut needs them all."""
    head = document["federation"]
    if "model" in head or "connections" in document or names <= left_out:
        return False
    for name in names:
        document["federates"][name] = {"command": [name]}
    head.pop("realtime", None)
    left_out |= names
    return True
