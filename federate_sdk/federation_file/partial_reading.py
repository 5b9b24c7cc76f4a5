"""Reads as much as can be read of a file that has mistakes, so that the models are checked too."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final, NamedTuple

from pydantic import BaseModel, ValidationError

from federate_sdk.checks.finding import Finding
from federate_sdk.failures import BadInput
from federate_sdk.federation_file import reader, validation
from federate_sdk.federation_file.overrides import Setting, apply_override
from federate_sdk.federation_file.schema import FederateTable, FederationFile, FederationTable
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.resolution import Resolution

_ALIKE: Final = 0.8
_LONG_RUN_TICKS: Final = 2**48
"""Stands in for a stop time: every type of time can hold it, and little comes too late for it."""


class Salvage(NamedTuple):
    federation: FederationSpec | None
    """What is left of the file."""
    mistakes: list[Finding]
    left_out: set[str]
    """The federates whose tables could not be used."""
    lacks_fom: bool = False
    """The file names an object model, which could not be used."""


def read_leniently(path: Path, settings: Iterable[Setting]) -> Salvage:
    if path.is_dir():
        path /= "federation.toml"
    try:
        document = reader._parse(path)
        for setting in settings:
            apply_override(document, setting)
    except BadInput as refusal:
        return Salvage(None, [Finding("file", str(refusal))], set())
    mistakes: list[str] = []
    left_out: set[str] = set()
    federation = None
    while federation is None:
        try:
            federation = reader._read(path, document, ())
        except BadInput as refusal:
            problems = str(refusal).removeprefix(f"{path}: ").split(f"\n{path}: ")
            mistakes += problems
            if not _repair(document, _keys_of_the_head(problems), left_out):
                break
    findings = [Finding("file", f"{path}: {each}") for each in dict.fromkeys(mistakes)]
    return Salvage(federation, findings, left_out, "fom" in _keys_of_the_head(mistakes))


def _keys_of_the_head(problems: Iterable[str]) -> set[str]:
    """The keys of [federation] that are at fault. Each problem begins with its key."""
    return {key[1] for each in problems if (key := re.match(r"federation\.(\w+)", each))}


def _repair(document: dict[str, Any], faulty: set[str], left_out: set[str]) -> bool:
    """Return whether anything has changed."""
    try:
        file = FederationFile.model_validate(document)
    except ValidationError as error:
        places = [each["loc"] for each in error.errors()]
        unknown = [each["loc"] for each in error.errors() if each["type"] == "extra_forbidden"]
        # What else the error tells of has been reported, and is repaired in a later pass.
        if [place for place in unknown if _respell(document, place)]:
            return True
        if faulty:
            return _stand_in(document["federation"], faulty)
        if any(place[0] != "federates" or len(place) < 2 for place in places):
            return False
        return _leave_out(document, {str(place[1]) for place in places}, left_out)
    if _coarsen(document, file):
        return True
    models = [each for each in file.federates.values() if not (each.command or each.outside)]
    if any(file.stop_time_of(each) is None for each in models):
        faulty = faulty | {"stop_time"}
    if _stand_in(document["federation"], faulty):
        return True
    broken = {
        name
        for name, table in file.federates.items()
        if not file.federation.model and any(validation.problems_of_a_federate(name, table, file))
    }
    return _leave_out(document, broken, left_out)


def _stand_in(head: dict[str, Any], faulty: set[str]) -> bool:
    """Give each faulty key a harmless value. Nothing can stand in for the model of a cut."""
    if "model" in head and faulty & {"model", "params"}:
        return False
    before = dict(head)
    for key in faulty:
        head.pop(key, None)
    head.setdefault("name", "unnamed")
    if "stop_time" in faulty:
        tick = head.get("resolution", FederationTable.model_fields["resolution"].default)
        head["stop_time"] = tick * _LONG_RUN_TICKS
    return head != before


def _respell(document: dict[str, Any], place: tuple[int | str, ...]) -> bool:
    """Take an unknown key for the one that it resembles, which would else be missed too."""
    *tables, key = map(str, place)
    table = _table(document, tables)
    kinds: list[type[BaseModel]] = [FederationFile, FederationTable, FederateTable]
    absent = [each for each in kinds[len(tables)].model_fields if each not in table]
    if near := difflib.get_close_matches(key, absent, n=1, cutoff=_ALIKE):
        table[near[0]] = table.pop(key)
    elif len(tables) < 2:
        del table[key]
    return key not in table


def _table(document: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    for name in names:
        document = document[name]
    return document


def _coarsen(document: dict[str, Any], file: FederationFile) -> bool:
    resolution, changed = Resolution(file.federation.resolution), False
    for (*tables, key), seconds in validation.times_of(file).items():
        if seconds and not resolution.nearest(seconds):
            _table(document, tables)[key], changed = resolution.seconds(1), True
    return changed


def _leave_out(document: dict[str, Any], names: set[str], left_out: set[str]) -> bool:
    """Each becomes a program, of which the checks assume nothing. A cut cannot do without one."""
    head = document["federation"]
    if "model" in head or names <= left_out:
        return False
    for name in names:
        document["federates"][name] = {"command": [name]}
    head.pop("realtime", None)
    left_out |= names
    return True
