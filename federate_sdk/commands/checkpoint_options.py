"""What the checkpoint options of `run` and `start` add to a federation, once they are checked."""

import dataclasses
from fractions import Fraction
from pathlib import Path
from typing import Final

from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.changes import exact_ticks, typed_change
from federate_sdk.federation_file.spec import CheckpointSpec, FederationSpec
from federate_sdk.monitor.logs import log
from federate_sdk.results.locks import CHECKPOINTS

_USUALLY_KEPT: Final = 3


def with_checkpoint_options(
    federation: FederationSpec,
    centralized: bool,
    only: str | None,
    *,
    checkpoint_at: tuple[str, ...],
    checkpoint_every: str | None,
    checkpoint_keep: int | None,
    resume: Path | None,
    change: tuple[str, ...],
) -> FederationSpec:
    """`only` is the federate of a `federate start`."""
    saves = bool(checkpoint_at) or checkpoint_every is not None
    if change and not resume:
        raise BadInput(
            "--change needs --resume, whose checkpoint gives its time. For a change in a run from "
            "the start, add a [[changes]] table to the file."
        )
    if checkpoint_keep and checkpoint_every is None:
        raise BadInput("--checkpoint-keep counts those of --checkpoint-every. Add that option.")
    if saves or resume:
        _refuse_obstacles(federation)
    if federation.resumes_on_loss and not centralized and (only or not saves):
        log.warning(
            'Warning: on_lost = "resume" needs `federate run` with --checkpoint-every or '
            "--checkpoint-at. Here a loss fails the run."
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
    if not saves:
        return federation
    # A host cannot tell which checkpoints the others have, so it deletes none unasked.
    keep = checkpoint_keep or (None if only else _USUALLY_KEPT)
    plan = _plan(federation, checkpoint_at, checkpoint_every)
    plan = dataclasses.replace(plan, keep=keep, is_by_host=bool(only))
    return dataclasses.replace(federation, checkpoints=plan)


def _refuse_obstacles(federation: FederationSpec) -> None:
    for name, federate in federation.federates.items():
        if federate.is_program:
            raise BadInput(
                f"{federation.path}: there can be no checkpoint, because federates.{name} is a "
                "program, whose state Tickgate cannot save. Make it a model or a stepper, or leave "
                "out the checkpoint options."
            )
        if name.casefold() == CHECKPOINTS:
            raise BadInput(
                f"The results folder needs the name {name!r} for its checkpoints. Rename that "
                "federate."
            )
    if federation.fedpro is not None:
        raise BadInput(
            f"{federation.path}: there can be no checkpoint, because federation.fedpro lets in "
            "programs, whose state Tickgate cannot save. Remove the key, or leave out the "
            "checkpoint options."
        )
    if federation.record:
        raise BadInput(
            "A replay runs from time 0 and writes no checkpoint, so it would not match this run. "
            "Leave out --record, or --resume and the checkpoint options. A run from the start "
            "gives the same results."
        )


def _plan(federation: FederationSpec, at: tuple[str, ...], every: str | None) -> CheckpointSpec:
    resolution, last = federation.resolution, federation.latest_stop
    end = f"the stop time, {resolution.text(last)}"

    def ticks(flag: str, text: str) -> Fraction:
        try:
            return exact_ticks(text, resolution)
        except ValueError as error:
            raise BadInput(f"{flag}: {error}") from None

    times = {round(ticks("--checkpoint-at", text)): text for text in at}
    if times and max(times) > last:
        raise BadInput(f"--checkpoint-at {times[max(times)]} is past {end}. Give an earlier time.")
    period = None if every is None else ticks("--checkpoint-every", every)
    if period is not None and period < 1:
        raise BadInput(f"--checkpoint-every must be at least one tick, {resolution.text(1)} s.")
    if period and period > last:
        log.warning("Warning: --checkpoint-every %s is past %s, and writes nothing.", every, end)
    return CheckpointSpec(frozenset(times), period, last)
