"""`run.json`, a stored format: docs/inspecting/results.md defines it.

Within one format version keys are only ever added, so a reader passes over those it does not know.
"""

import functools
import hashlib
import json
import posixpath
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal, NotRequired

# Before Python 3.12, pydantic refuses the TypedDict of `typing`.
from typing_extensions import TypedDict

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.redaction import Redactor
from federate_sdk.results.atomic_write import replace_file
from rti_protocol import __version__
from rti_protocol.diagnostics.bottleneck import Bottleneck, find_bottleneck
from rti_protocol.diagnostics.status import FederateStatistics
from rti_protocol.epoch import parse_epoch
from rti_protocol.text import decode_text

FORMAT: Final = 1
RUN_FILE: Final = "run.json"

Mode = Literal["distributed", "centralized", "start"]

if TYPE_CHECKING:
    from pydantic import TypeAdapter

    _Statistics = FederateStatistics
    _Bottleneck = Bottleneck
else:
    # Copies that pydantic accepts. In the file, a federate's last time may also be "inf", or a time
    # and a microstep.
    _Statistics = TypedDict(
        "_Statistics", FederateStatistics.__annotations__ | {"time": NotRequired[Any]}
    )
    _Bottleneck = TypedDict("_Bottleneck", Bottleneck.__annotations__)


class Federation(TypedDict):
    """The federation file of a run, with its overrides applied and its secrets hidden."""

    name: str
    file: str
    federates: list[str]
    """All that the file has, whichever of them this run covers."""
    foms: dict[str, str]
    """The SHA-256 of each module."""
    resolved: dict[str, Any]


class Federate(TypedDict):
    """One federate's settings, and what the rtig has counted for it, if anything."""

    parameters: dict[str, Any]
    statistics: _Statistics | None


class Recorder(TypedDict):
    """One recorder's file, as the run left it."""

    rows: int


class Change(TypedDict):
    """A change, as a `[[changes]]` table would give it. A time that no float holds is a text."""

    time: float | str
    set: dict[str, Any]


class Stopped(TypedDict):
    """An actor's `stop_run`: the time, as a decimal, and the actor's name with its reason."""

    time: str
    reason: str


class Run(TypedDict):
    """The whole of `run.json`. Its `seconds` is `None` until the run has ended."""

    format: int
    completed: bool
    error: str | None
    whole_below: NotRequired[str]
    """Of a failed run: the time, as a decimal, before which the recorders have every row."""
    stopped: NotRequired[Stopped]
    resumed_from: NotRequired[str]
    """The time of the checkpoint, as a decimal."""
    changes: NotRequired[list[Change]]
    mode: str
    started: str
    seconds: float | None
    versions: dict[str, str]
    federation: Federation
    federates: dict[str, Federate]
    recorders: dict[str, Recorder]
    """By path from the folder of `run.json`, with forward slashes."""
    bottleneck: _Bottleneck | None
    notes: list[str]


def begin_run(
    federation: FederationSpec, mode: Mode, names: list[str], started: datetime
) -> tuple[Run, Redactor]:
    """All that is known of a run at its start, and the redactor for what is added later."""
    resolved = federation.resolved
    parameters = {name: _parameters(federation, federation.federates[name]) for name in names}
    redactor = Redactor([resolved, *parameters.values(), _changes(federation)])
    run: Run = {
        "format": FORMAT,
        "completed": False,
        "error": None,
        "mode": mode,
        "started": started.astimezone().isoformat(timespec="seconds"),
        "seconds": None,
        "versions": {
            "tickgate": __version__,
            "python": sys.version.split()[0],
            "platform": sys.platform,
        },
        "federation": {
            "name": federation.name,
            "file": federation.path.name,
            "federates": list(federation.federates),
            "foms": {n: hashlib.sha256(text).hexdigest() for n, text in federation.modules.items()},
            "resolved": redactor.plain(resolved),
        },
        "federates": {
            name: {"parameters": redactor.plain(each), "statistics": None}
            for name, each in parameters.items()
        },
        "recorders": {},
        "bottleneck": None,
        "notes": [],
    }
    run["changes"] = redactor.plain(_changes(federation))
    if federation.resume:
        run["resumed_from"] = federation.resolution.text(federation.resume.time)
    return run, redactor


def _changes(federation: FederationSpec) -> list[Change]:
    resolution, listed = federation.resolution, list[Change]()
    for time, target, value, _ in sorted(federation.changes, key=lambda each: each.time):
        seconds = resolution.seconds(time)
        exact = seconds if resolution.nearest(seconds) == time else resolution.text(time)
        listed.append({"time": exact, "set": {target: value}})
    return listed


def epoch_of(run: Run) -> datetime | None:
    try:
        return parse_epoch(run["federation"]["resolved"]["federation"]["epoch"])
    except (LookupError, TypeError, ValueError):
        return None


def extent_of(run: Run) -> str:
    """For a run that has not completed: how far its rows can be trusted."""
    if "whole_below" not in run:
        return (
            "Rows may be missing: the run broke off, and a federate that was killed may have lost "
            "those of its last second."
        )
    whose = "This federate's recorders" if run["mode"] == "start" else "The recorders"
    return f"{whose} have every row before time {run['whole_below']}, and no later one."


def write_run(folder: Path, run: Run) -> None:
    replace_file(folder / RUN_FILE, json.dumps(run, indent=2, allow_nan=False) + "\n")


def read_run(folder: Path) -> Run:
    """The folder's `run.json`. Raises `BadInput` if it is damaged, or of a later format."""
    path = folder / RUN_FILE
    remedy = "Restore it, or remove it to use the recorders' files alone."
    try:
        run: Run = json.loads(decode_text(path.read_bytes()))
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not JSON: {error}. {remedy}") from None
    if not isinstance(run, dict) or not isinstance(run.get("format"), int):
        raise BadInput(f"{path} is not from a run of Tickgate. {remedy}")
    if run["format"] > FORMAT:
        raise BadInput(
            f"{path} has format {run['format']}, and this release reads format {FORMAT}. "
            "Upgrade Tickgate."
        )
    if key := _first_bad_key(run):
        raise BadInput(f"{path}: {key} is missing or of the wrong type. {remedy}")
    return run


def _first_bad_key(run: object) -> str | None:
    """The dotted key at which `run` first departs from `Run`, if it does."""
    from pydantic import ValidationError

    try:
        _validator().validate_python(run, strict=True)
    except ValidationError as error:
        return ".".join(part for part in error.errors()[0]["loc"] if isinstance(part, str))
    return None


@functools.cache
def _validator() -> "TypeAdapter[Run]":
    """Made on first use: writing the file, or its page, must not cost the import of pydantic."""
    from pydantic import TypeAdapter

    return TypeAdapter(Run)


def merge_starts(runs: dict[str, Run]) -> Run:
    """One `Run` for several `federate start` commands, given by the names of their folders."""
    first, *_ = every = list(runs.values())
    if len(names := {run["federation"]["name"] for run in every}) > 1:
        raise BadInput(
            f"These results are of several federations: {', '.join(sorted(names))}. Give one "
            "federate's folder."
        )
    merged = first.copy()
    merged["completed"] = all(run["completed"] for run in every)
    merged["error"] = "\n".join(run["error"] for run in every if run["error"]) or None
    merged["started"] = min(run["started"] for run in every)
    merged["seconds"] = max(run["seconds"] or 0 for run in every) or None
    merged["federates"] = {name: each for run in every for name, each in run["federates"].items()}
    merged["recorders"] = {
        posixpath.normpath(f"{home}/{name}"): each
        for home in runs
        for name, each in runs[home]["recorders"].items()
    }
    merged["notes"] = [note for run in every for note in run["notes"]]
    merged["bottleneck"] = bottleneck_of(merged)
    return merged


def statistics_of(run: Run) -> dict[str, FederateStatistics]:
    """By federate, for those that have any."""
    return {n: found for n, each in run["federates"].items() if (found := each["statistics"])}


def bottleneck_of(run: Run) -> Bottleneck | None:
    paced = [name for name, each in run["federates"].items() if each["parameters"].get("realtime")]
    return find_bottleneck(statistics_of(run), paced)


def _parameters(federation: FederationSpec, federate: FederateSpec) -> dict[str, Any]:
    def seconds(ticks: int) -> float:
        return float(federation.resolution.text(ticks))

    if federate.outside:
        return {"outside": True}
    if federate.command:
        return {"command": federate.command}
    model = federate.model or federation.cut_model
    assert model is not None
    if model.wiring and len(federate.simulators) == 1:
        model = model.wiring.simulators[federate.simulators[0]]
    simulator = model.simulator
    kind = simulator.kind if simulator else "model"
    found = {
        kind: getattr(model.function, "__name__", model.function),
        "params": None if kind == "fmu" else model.params,
        "step": simulator and simulator.step,
        "start": (simulator and simulator.start) or None,
        "start_time": simulator and simulator.start_time,
        "tolerance": simulator and simulator.tolerance,
        "seed": model.seed,
        "actors": federate.actors,
        "stop_time": seconds(federate.stop_time),
        "realtime": federate.realtime,
    }
    # The federates of a cut have no such settings: theirs follow from the model.
    if federate.model:
        found["advance"] = federate.advance
        found["time_step"] = seconds(federate.time_step) or None
        found["lookahead"] = seconds(federate.lookahead)
    return {key: value for key, value in found.items() if value is not None}
