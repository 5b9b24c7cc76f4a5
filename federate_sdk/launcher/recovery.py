"""`on_lost = "resume"`: going back to the last checkpoint when a federate is lost."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput, Failure, Interrupted, end_of
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.monitor.logs import log
from federate_sdk.results.outcome import Outcome

MOST_RESUMES: Final = 3
"""In one run."""


async def recovering(
    attempt: Callable[[FederationSpec], Awaitable[Outcome]],
    federation: FederationSpec,
    out: Path,
    results: RunResults,
) -> Outcome:
    """Make the attempt, and after a loss again. A model's own error would only come again."""
    if not (federation.resumes_on_loss and federation.checkpoints):
        return await attempt(federation)
    notes: list[str] = []
    spec = federation
    while True:
        try:
            outcome = await attempt(spec)
        except Failure as failure:
            is_loss = end_of(failure) is None and not isinstance(failure, BadInput | Interrupted)
            if not (is_loss and results.has_begun):
                raise
            if len(notes) == MOST_RESUMES:
                raise Failure(f"Gave up after going back {MOST_RESUMES} times. {failure}") from None
            spec = _from_the_last_checkpoint(federation, results.federation.changes, out)
            time = spec.resolution.text(spec.resume.time if spec.resume else 0)
            notes.append(f"Went back to time {time} after a loss: {str(failure).splitlines()[0]}")
            log.warning("Warning: %s\nGoing back to time %s.", failure, time)
            try:
                results.go_back(spec)
            except OSError as error:
                raise Failure(f"{failure}\nCannot go back: {error}.") from None
        else:
            outcome.notes += notes
            return outcome


def _from_the_last_checkpoint(
    federation: FederationSpec, changes: tuple[Change, ...], out: Path
) -> FederationSpec:
    """With none of its own yet, the run starts over as it began.

    It makes the `changes` again, those of `federate control` too. It pauses only where it has not
    been yet, as far as the checkpoint and the changes tell.
    """
    from federate_sdk.checkpoints.resuming import resumed
    from federate_sdk.checkpoints.store import CheckpointStore

    start = federation.resume.time if federation.resume else -1
    for checkpoint in reversed(CheckpointStore(out).checkpoints()):
        try:
            later = resumed(federation, checkpoint, centralized=False)
        except BadInput as refusal:
            log.info("%s", refusal)
            continue
        if later.resume and later.resume.time > start:
            federation, start = later, later.resume.time
            break
    if resume := federation.resume:
        new = resume.new_changes + len(changes) - len(federation.changes)
        federation = replace(federation, resume=replace(resume, new_changes=new))
    if control := federation.control:
        past = max([start, *(each.time for each in changes if not each.is_in_file)])
        pauses = frozenset(time for time in control.pauses if time > past)
        federation = replace(federation, control=replace(control, pauses=pauses))
    return replace(federation, changes=changes)
