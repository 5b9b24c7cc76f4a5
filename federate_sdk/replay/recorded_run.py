"""What else the recorded run left beside the recording: its recorders' files and its settings."""

import contextlib
import itertools
import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import starts_with_header
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.taps.differences import excerpts

_MOST_SETTINGS: Final = 8


def recorder_files(folder: Path, beside: Iterable[str] = ()) -> dict[str, int]:
    """The recorders' files in the folder and in those `beside` it, each with its last change."""
    homes = {"": folder} | {f"../{n}/": folder.parent / n for n in beside}
    return {
        prefix + path.name: path.stat().st_mtime_ns
        for prefix, home in homes.items()
        for path in sorted(home.glob("*.csv"))
        if path.is_file() and starts_with_header(path)
    }


def first_differing_row(recorded: Path, replayed: Path, whole: bool) -> str | None:
    """That row in words, or None. Unless both runs were `whole`, one file may end early."""
    pair = itertools.zip_longest if whole else zip
    with recorded.open("rb") as old, replayed.open("rb") as new:
        for number, rows in enumerate(pair(old, new), 1):
            if rows[0] != rows[1]:
                texts = [(row or b"").decode(errors="replace").rstrip("\n") for row in rows]
                before, now = (text or "no more rows" for text in excerpts(*texts))
                return (
                    f"{replayed.name} first differs in line {number:,} (time,microstep,value):\n"
                    f"  recorded: {before}\n  replayed: {now}"
                )
    return None


def stopped_at(folder: Path) -> Decimal | None:
    """The time of the `stop_run` that ended the recorded run, if one did."""
    for path in (folder / "run.json", folder.parent / "run.json"):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, ArithmeticError):
            return Decimal(json.loads(path.read_bytes())["stopped"]["time"])
    return None


def differing_settings(folder: Path, federation: FederationSpec) -> str | None:
    """The settings that were not the same in the recorded run, in words, or None.

    A forgotten `--set` is the likeliest cause of a difference that nobody meant.
    """
    from federate_sdk.redaction import Redactor

    # `federate start` writes it in the federate's folder, and `federate run` above that.
    for path in (folder / "run.json", folder.parent / "run.json"):
        try:
            old = dict(_leaves(json.loads(path.read_bytes())["federation"]["resolved"]))
            break
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            continue
    else:
        return None
    new = dict(_leaves(Redactor(federation.resolved).plain(federation.resolved)))
    changes = [
        f"  {key} was {old.get(key, 'not set')}, and is {new.get(key, 'not set')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    if not changes:
        return None
    more = ["  ..."] * (len(changes) > _MOST_SETTINGS)
    heading = "The recorded run had other settings. To repeat it, give them with --set:"
    return "\n".join([heading, *changes[:_MOST_SETTINGS], *more])


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting's dotted key, as `--set` takes it, and its value in JSON."""
    for key, value in table.items():
        dotted = prefix + (key if key.replace("-", "_").isidentifier() else json.dumps(key))
        if isinstance(value, dict):
            yield from _leaves(value, f"{dotted}.")
        elif value is not None:
            yield dotted, json.dumps(value)
