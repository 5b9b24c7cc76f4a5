"""`federation.live_from`: a run that takes its live values from an earlier run's results."""

import contextlib
import dataclasses
import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from federate_sdk.federation_file.spec import FederationSpec, RepeatSpec
from federate_sdk.taps import recording
from federate_sdk.taps.recording import LIVE, LIVE_BEGINS, LIVE_FILE_NAME

log = logging.getLogger("tickgate.run")


class CannotRepeat(Exception):
    """The folder does not have all that came live. The text gives the cause and the remedy."""


def repeating(federation: FederationSpec, folder: Path) -> FederationSpec:
    """The federation with that run's live values, with no pace, and without its devices."""
    if not (files := sorted(folder.glob(f"*/{LIVE_FILE_NAME}"))):
        raise CannotRepeat(
            f"there is no {LIVE_FILE_NAME} in the federates' folders of {folder}. Name the results "
            "of a run that had `realtime` and live values."
        )
    values: dict[str, list[tuple[int, bytes]]] = {}
    starts = [_read(path, federation, values) for path in files]
    federates = federation.federates
    runs = list(_runs(folder))
    counted, named = _statistics(runs)
    if max((len(run.get("changes", ())) for run in runs), default=0) > len(federation.changes):
        log.warning(
            "Warning: the run in %s had changes that this one lacks. To repeat it exactly, copy "
            "them from its run.json into the file, as [[changes]].",
            folder,
        )
    # A program that never advanced sent only in receive order, so no model waited for it.
    left_out = tuple(
        name
        for name, each in federates.items()
        if each.is_program
        and (counted[name]["grants"] == 0 if name in counted else named and name not in named)
    )
    paced = frozenset(name for name, each in federates.items() if each.realtime)
    for name in sorted(counted.keys() & federates.keys() - paced):
        for sender in counted[name]["received_from"] if not federates[name].is_program else ():
            is_ordered = sender not in federates or federates[sender].regulating
            if sender in left_out or not (is_ordered and federates[name].constrained):
                raise CannotRepeat(
                    f"{name!r} got values from {sender!r} in receive order, and only a federate "
                    "with `realtime` keeps those. Give it that key, in both runs."
                )
    kept = {
        name: dataclasses.replace(each, realtime=None)
        for name, each in federates.items()
        if name not in left_out
    }
    repeat = RepeatSpec(folder, starts[0], values, paced, left_out)
    return dataclasses.replace(federation, federates=kept, repeat=repeat)


def _read(
    path: Path, federation: FederationSpec, values: dict[str, list[tuple[int, bytes]]]
) -> int | None:
    """Add the file's values, and return the tick from which its run was resumed, if it was."""
    start = None
    try:
        for record in recording.read(path):
            if record[0] == LIVE_BEGINS:
                _, resolution, start, keys = record
                values |= {key: [] for key in keys}
                if resolution != federation.resolution.text(1):
                    raise CannotRepeat(
                        f"{path} has the resolution {resolution}. Set federation.resolution so."
                    )
            elif record[0] == LIVE:
                for key, data in record[2]:
                    if data is None:
                        raise CannotRepeat(
                            f"{key!r} had a value that {path} could not keep. Let its source give "
                            "numbers, text, bytes, NumPy arrays, or lists, tuples and dicts of "
                            "them."
                        )
                    values.setdefault(key, []).append((record[1], data))
    except recording.Unreadable as error:
        raise CannotRepeat(str(error)) from None
    return start


def _runs(folder: Path) -> Iterator[dict[str, Any]]:
    """`federate start` writes a `run.json` in each federate's folder."""
    for path in (folder / "run.json", *sorted(folder.glob("*/run.json"))):
        with contextlib.suppress(OSError, ValueError):
            if isinstance(run := json.loads(path.read_bytes()), dict):
                yield run


def _statistics(runs: list[dict[str, Any]]) -> tuple[dict[str, Any], set[str]]:
    """What the rtig counted for each federate, and the names of all that took part."""
    counted: dict[str, Any] = {}
    named: set[str] = set()
    for run in runs:
        with contextlib.suppress(LookupError, TypeError, AttributeError):
            named |= set(run["federation"]["federates"])
            counted |= {
                name: {key: each["statistics"][key] for key in ("grants", "received_from")}
                for name, each in run["federates"].items()
                if each["statistics"]
            }
    return counted, named
