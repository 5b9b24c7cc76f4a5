"""Choosing the checkpoint to resume from, and refusing a federation file that does not fit it."""

import dataclasses
import hashlib
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final

from federate_sdk.checkpoints import rows
from federate_sdk.checkpoints.new_stop import stops_of
from federate_sdk.checkpoints.part import SUFFIX, Head, Part, read_part
from federate_sdk.checkpoints.store import CheckpointStore, parts_in
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.changes import exact_ticks
from federate_sdk.federation_file.spec import (
    CHANGES_KEY,
    ORDER_KEY,
    Change,
    FederationSpec,
    ResumeSpec,
)
from federate_sdk.results.locks import CHECKPOINTS
from federate_sdk.results.run_file import read_run
from rti_protocol.names import listing

_FREE_KEYS: Final = ("name", "stop_time", "algorithm", "on_lost", "realtime")
"""Those of [federation] that decide no row."""
_MOST_DIFFERENCES: Final = 8

log = logging.getLogger("tickgate.run")


def deciding_settings(federation: FederationSpec) -> dict[str, str]:
    """The settings that a resumed run must share with the run that it continues."""
    free = {CHANGES_KEY, ORDER_KEY, *(f"federation.{key}" for key in _FREE_KEYS)}
    for table in federation.resolved.get("federates", ()):
        free |= {f"federates.{table}.stop_time", f"federates.{table}.realtime"}
        free.add(f"federates.{table}.processes")
    if federation.cut_model and not federation.wiring:
        free |= {key for key in federation.settings if key.startswith("federates.")}
    settings = {key: text for key, text in federation.settings.items() if key not in free}
    for name, content in federation.modules.items():
        settings[f"the checksum of {name}"] = hashlib.sha256(content).hexdigest()[:12]
    return settings


def digest_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def changed_code(federation: FederationSpec, heads: Iterable[Head]) -> list[str]:
    """The model's files that are not as they were. One that is not here may be another host's."""
    code = {name: digest for head in heads for name, digest in head.code.items()}
    return [n for n in sorted(code) if digest_of(federation.folder / n) not in (None, code[n])]


def read_checkpoint(checkpoint: Path, *, needs_all: bool = False) -> dict[str, Part]:
    """The parts that are there, by name. Raises `BadInput` unless they are of one checkpoint."""
    parts = {path.stem: read_part(path) for path in parts_in(checkpoint)}
    if not parts:
        raise BadInput(f"The checkpoint {checkpoint} is gone. Resume from another.")
    # A federate that has ended has not heard of the changes made after that.
    parts = dict(sorted(parts.items(), key=lambda each: -len(each[1].head.changes)))
    first = next(iter(parts.values())).head
    for name, (head, _, _) in parts.items():
        heard = len(head.changes) if head.stops.get(name, head.time) < head.time else None
        if name not in head.parts or _history(head) != _history(first, heard):
            raise BadInput(
                f"The checkpoint {checkpoint} is damaged: {name}{SUFFIX} is not of one run and "
                "time with the other parts. Resume from another checkpoint."
            )
    if needs_all and (missing := [name + SUFFIX for name in first.parts if name not in parts]):
        raise BadInput(
            f"The checkpoint {checkpoint} lacks {listing(missing)}. Restore what is missing, or "
            "after `federate start` gather the folders of all hosts in one."
        )
    return parts


def resumed(
    federation: FederationSpec, path: Path, *, centralized: bool, only: str | None = None
) -> FederationSpec:
    """The federation that goes on from a checkpoint, or from the latest whole one of a folder.

    With `only`, the checkpoint need have no more than that federate's actors.
    """
    checkpoint, heads = _choose(path, only)
    head, text = heads[0], federation.resolution.text
    problems = list(_differences(federation, head))
    if problems:
        more = ["..."] * (len(problems) > _MOST_DIFFERENCES)
        raise BadInput(
            "\n  ".join(
                [
                    f"{federation.path} differs from the file of the checkpoint {checkpoint}:",
                    *problems[:_MOST_DIFFERENCES],
                    *more,
                ]
            )
            + "\nUse that file and its --set. A resumed run may have another cut, stop time and "
            "rtia mode, and --change sets an actor's parameter."
        )
    is_one_model = federation.cut_model or len(federation.federates) == 1
    if not is_one_model and centralized != head.is_centralized:
        raise BadInput(
            f"The checkpoint {checkpoint} is of a run {'without' if centralized else 'with'} "
            "--centralized, and must be resumed so. These federates have models of their own: in "
            "one kernel no lookahead or time step delays their values, so that is another model."
        )
    for name, stop in stops_of(federation).items():
        if (then := head.stops.get(name, stop)) < head.time and stop != then:
            raise BadInput(
                f"{name!r} had ended at {text(then)}, before the checkpoint {checkpoint}. Keep "
                "that stop time, or resume from an earlier checkpoint."
            )
        if stop < head.time <= then:
            raise BadInput(
                f"The checkpoint {checkpoint} is past the stop time {text(stop)}. Raise that, or "
                "resume from an earlier checkpoint."
            )
    if changed := changed_code(federation, heads):
        log.warning(
            "Warning: the model's code has changed since the checkpoint, in %s. The actors get "
            "their saved attributes, so the results may be those of neither version.",
            listing(changed),
        )
    resume = ResumeSpec(checkpoint.absolute(), head.time)
    # Those of the file are all among the checkpoint's, which has the earlier `--change` too.
    return dataclasses.replace(federation, resume=resume, changes=tuple(head.changes))


def warn_of_later_changes(federation: FederationSpec) -> None:
    """Those that `federate control` made after the checkpoint are not made again."""
    assert federation.resume
    folder, text = federation.resume.checkpoint.parent.parent, federation.resolution.text
    try:
        listed = read_run(folder).get("changes", [])
    except BadInput:
        return
    kept = Counter((each.time, each.target) for each in federation.changes)
    made = Counter(
        (round(exact_ticks(each["time"], federation.resolution)), target)
        for each in listed
        for target in each["set"]
    )
    if lacking := [f"{target} at {text(time)}" for time, target in made - kept]:
        log.warning(
            "Warning: the run in %s changed %s after this checkpoint, and the resumed run does "
            "not. To have those changes, give them again.",
            folder,
            listing(lacking, 4),
        )


def _choose(path: Path, only: str | None) -> tuple[Path, list[Head]]:
    if not path.is_dir():
        problem = "is not a folder" if path.exists() else "does not exist"
        raise BadInput(
            f"--resume: {path} {problem}. Give a results folder, or a checkpoint of one."
        )
    if not (path / CHECKPOINTS).is_dir() and CHECKPOINTS not in (path.name, path.parent.name):
        path = path.resolve()  # It may be "." or a link, and its rows are two folders up.
    if parts_in(path):
        return path, _usable(path, only)
    home = path.parent if path.name == CHECKPOINTS and not (path / CHECKPOINTS).is_dir() else path
    refusals: list[BadInput] = []
    checkpoints = CheckpointStore(home).checkpoints()
    # Several `federate start` that share a folder must come to the same choice.
    writers = {part.stem for checkpoint in checkpoints for part in parts_in(checkpoint)}
    for checkpoint in reversed(checkpoints):
        try:
            heads = _usable(checkpoint, only)
            if len(heads) < len(writers.intersection(heads[0].parts)):
                read_checkpoint(checkpoint, needs_all=True)
        except BadInput as refusal:
            refusals.append(refusal)
            continue
        for each in refusals:
            log.warning("Warning: going back to the checkpoint %s. %s", checkpoint, each)
        return checkpoint, heads
    if refusals:
        raise refusals[0]
    raise BadInput(
        f"--resume: {path} has no checkpoint. Run from the start, with --checkpoint-every or "
        "--checkpoint-at."
    )


def _usable(checkpoint: Path, only: str | None) -> list[Head]:
    parts = read_checkpoint(checkpoint, needs_all=not only)
    if only and only not in parts:
        parts = read_checkpoint(checkpoint, needs_all=True)
    heads = [part.head for part in parts.values()]
    for head in heads:
        for key, each in head.recorders.items():
            rows.find(checkpoint, key, each)
    return heads


def _history(head: Head, changes: int | None = None) -> object:
    return head.time, head.parts, head.settings, [each.text for each in head.changes[:changes]]


def _differences(federation: FederationSpec, head: Head) -> Iterator[str]:
    then, now = head.settings, deciding_settings(federation)
    for key in then | now:
        if then.get(key) != now.get(key):
            yield f"{key} was {then.get(key, 'not set')}, and is {now.get(key, 'not set')}"

    def worded(change: Change) -> str:
        time = federation.resolution.text(change.time)
        return f"the change of {change.target} to {change.value!r:.60} at {time}"

    old, new = ({each.text for each in side.changes} for side in (head, federation))
    yield from (f"{worded(each)} is new" for each in federation.changes if each.text not in old)
    for each in head.changes:
        if each.is_in_file and each.text not in new:
            yield f"{worded(each)} is gone"
