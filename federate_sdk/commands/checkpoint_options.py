"""What the pause and checkpoint options of `run` and `start` add to a federation."""

import dataclasses
from fractions import Fraction
from pathlib import Path
from typing import Final

from federate_sdk.checkpoints.actor_checks import refuse_obstacles
from federate_sdk.checkpoints.resuming import resumed, warn_of_later_changes
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.changes import exact_ticks, typed_change
from federate_sdk.federation_file.spec import CheckpointSpec, FederationSpec
from federate_sdk.monitor.logs import log
from rti_protocol.durations import parse_duration

_USUALLY_KEPT: Final = 3


def with_checkpoint_options(
    federation: FederationSpec,
    centralized: bool,
    only: str | None,
    *,
    checkpoint_at: tuple[str, ...],
    checkpoint_every: str | None,
    checkpoint_wall: str | None,
    checkpoint_keep: int | None,
    resume: Path | None,
    change: tuple[str, ...],
    pause_at: tuple[str, ...],
) -> FederationSpec:
    """`only` is the federate of a `federate start`."""
    is_periodic = checkpoint_every is not None or checkpoint_wall is not None
    saves = bool(checkpoint_at) or is_periodic
    if change and not resume:
        raise BadInput(
            "--change needs --resume, whose checkpoint gives its time. For a change in a run from "
            "the start, add a [[changes]] table to the file."
        )
    if checkpoint_keep and not is_periodic:
        raise BadInput(
            "--checkpoint-keep counts those of --checkpoint-every and --checkpoint-wall. Add one "
            "of those options."
        )
    if saves or resume:
        refuse_obstacles(federation)
        _refuse_recording(federation)
    if federation.resumes_on_loss and not centralized and (only or not saves):
        log.warning(
            'Warning: on_lost = "resume" needs `federate run` with --checkpoint-every, '
            "--checkpoint-wall or --checkpoint-at. Here a loss fails the run."
        )
    if resume:
        federation = resumed(federation, resume, centralized=centralized, only=only)
        assert federation.resume
        new = [typed_change(text, federation.resume.time, federation) for text in change]
        federation = dataclasses.replace(
            federation,
            changes=(*federation.changes, *new),
            resume=dataclasses.replace(federation.resume, new_changes=len(new)),
        )
        warn_of_later_changes(federation)
    if pause_at:
        federation = _with_pauses(federation, pause_at)
    if not saves:
        return federation
    # A host cannot tell which checkpoints the others have, so it deletes none unasked.
    keep = checkpoint_keep or (None if only else _USUALLY_KEPT)
    plan = _plan(federation, checkpoint_at, checkpoint_every)
    plan = dataclasses.replace(plan, keep=keep, wall=_wall_seconds(checkpoint_wall))
    return dataclasses.replace(federation, checkpoints=plan)


def _refuse_recording(federation: FederationSpec) -> None:
    if federation.record:
        raise BadInput(
            "A replay runs from time 0 and writes no checkpoint, so it would not match this run. "
            "Leave out --record, or --resume and the checkpoint options. A run from the start "
            "gives the same results."
        )


def _ticks(federation: FederationSpec, flag: str, text: str) -> Fraction:
    try:
        return exact_ticks(text, federation.resolution)
    except ValueError as error:
        raise BadInput(f"{flag}: {error}") from None


def _times(federation: FederationSpec, flag: str, texts: tuple[str, ...]) -> frozenset[int]:
    """The ticks of an option that is repeated. Programs may run on for as long as they like."""
    times = {round(_ticks(federation, flag, text)): text for text in texts}
    if times and max(times) > federation.latest_stop and not federation.programs:
        raise BadInput(
            f"{flag} {times[max(times)]} is past the stop time, "
            f"{federation.resolution.text(federation.latest_stop)}. Give an earlier time."
        )
    return frozenset(times)


def _with_pauses(federation: FederationSpec, texts: tuple[str, ...]) -> FederationSpec:
    pauses, resume = _times(federation, "--pause-at", texts), federation.resume
    if resume and min(pauses) < resume.time:
        raise BadInput(
            f"--pause-at {federation.resolution.text(min(pauses))} is before the checkpoint, at "
            f"{federation.resolution.text(resume.time)}. Give that time or a later one."
        )
    assert federation.control
    control = dataclasses.replace(federation.control, pauses=pauses)
    return dataclasses.replace(federation, control=control)


def _wall_seconds(text: str | None) -> float | None:
    try:
        seconds = None if text is None else float(parse_duration(text))
    except ValueError as error:
        raise BadInput(f"--checkpoint-wall: {error}") from None
    if seconds == 0:
        raise BadInput("--checkpoint-wall must be above 0, such as 10min.")
    return seconds


def _plan(federation: FederationSpec, at: tuple[str, ...], every: str | None) -> CheckpointSpec:
    resolution, last = federation.resolution, federation.latest_stop
    end = f"the stop time, {resolution.text(last)}"
    times = _times(federation, "--checkpoint-at", at)
    period = None if every is None else _ticks(federation, "--checkpoint-every", every)
    if period is not None and period < 1:
        raise BadInput(f"--checkpoint-every must be at least one tick, {resolution.text(1)} s.")
    if period and period > last:
        log.warning("Warning: --checkpoint-every %s is past %s, and writes nothing.", every, end)
    return CheckpointSpec(times, period, last)
