"""The settings in which two runs differ, by their `run.json`."""

import json
from collections.abc import Iterator
from typing import Final, NamedTuple

from federate_sdk.report.markup import one_line
from federate_sdk.results.run_file import Run

_SHOWN_LENGTH: Final = 80


class Setting(NamedTuple):
    """A dotted key, as `--set` takes it where it is one of the file, and its value in each run."""

    key: str
    a: str
    b: str


def differing_settings(a: Run, b: Run) -> list[Setting]:
    of_a, of_b = (dict(_settings(run)) for run in (a, b))
    return [
        Setting(one_line(key), _shown(of_a, key), _shown(of_b, key))
        for key in of_a | of_b
        if of_a.get(key, ...) != of_b.get(key, ...)
    ]


def _settings(run: Run) -> Iterator[tuple[str, object]]:
    federation = run["federation"]
    # The run's own list of changes has those of the file, and those made while it ran.
    resolved = {key: value for key, value in federation["resolved"].items() if key != "changes"}
    yield from _flattened(resolved, "")
    for change in run.get("changes", ()):
        yield from _flattened(change["set"], f"the change at {change['time']} of ")
    yield from _flattened(federation["foms"], "the SHA-256 of ")
    yield from _flattened(run["versions"], "versions.")
    yield "mode", run["mode"]
    if "resumed_from" in run:
        yield "resumed_from", run["resumed_from"]


def _flattened(table: object, prefix: str) -> Iterator[tuple[str, object]]:
    if isinstance(table, dict):
        for key, value in table.items():
            yield from _flattened(value, f"{prefix}{key}.")
    else:
        yield prefix.removesuffix("."), table


def _shown(settings: dict[str, object], key: str) -> str:
    text = json.dumps(settings[key], ensure_ascii=False) if key in settings else "unset"
    return one_line(text if len(text) <= _SHOWN_LENGTH else f"{text[:_SHOWN_LENGTH]}...")
