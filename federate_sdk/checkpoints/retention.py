"""What a run does with the checkpoints of the results folder that it takes over."""

from decimal import Decimal
from pathlib import Path

from federate_sdk.checkpoints import rows
from federate_sdk.checkpoints.part import Head
from federate_sdk.checkpoints.resuming import changed_code, deciding_settings, read_checkpoint
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.results.locks import CHECKPOINTS, log
from federate_sdk.results.rescue import place_for


class Retention:
    """Which of a folder's checkpoints one run keeps. The run has the folder's lock throughout.

    Invariant: the checkpoints of a folder are of one history, so the latest is the one to go on
    from. Those of another history are refused, deleted on request, or moved to `.kept`.
    """

    def __init__(self, shown: Path, out: Path, only: str | None) -> None:
        """`shown` is the folder as the user gave it. A model may change the current folder."""
        self._shown, self._out, self._only = shown, out, only
        self._store = CheckpointStore(self._out, only)
        self._ahead: list[Path] = []
        """The later checkpoints that stay, unless the run's rows turn out to differ from theirs."""

    def take(self, federation: FederationSpec, recordings: list[Path], *, discards: bool) -> None:
        """Call it before the folder's `recordings` are moved or deleted."""
        store, resume = self._store, federation.resume
        store.clear_drafts()
        if resume and resume.checkpoint.parent.parent.resolve() == self._out.resolve():
            rows.hold(recordings, self._out)
            start = Decimal(federation.resolution.text(resume.time))
            later = [each for each in store.checkpoints() if Decimal(each.name) > start]
            # A run that writes checkpoints replaces the later ones: its data may have changed.
            may_stay = not (discards or federation.checkpoints)
            self._ahead = [e for e in later if may_stay and self._lies_ahead(federation, e)]
            others = [each for each in later if each not in self._ahead]
        else:
            others = store.checkpoints()
            if others and not discards:
                raise BadInput(
                    f"{self._shown} has checkpoints, the latest at {others[-1].name}, and this run "
                    f"would replace their rows. Go on from there with --resume {self._shown}, "
                    "choose another --out, or delete them: --discard-checkpoints does."
                )
        if discards:
            for checkpoint in reversed(others):
                store.remove(checkpoint)
            if others and not self._only:
                store.remove_if_empty()
        elif others:
            self._set_aside(others)

    def finish(
        self, federation: FederationSpec, end: Decimal | None, recordings: list[Path]
    ) -> None:
        """Tidy up after the run's federates have ended. Nothing from the time `end` on stays."""
        store = self._store
        is_changed = not all(self._lies_ahead(federation, each) for each in self._ahead)
        if is_changed or any(
            rows.is_contradicted(checkpoint, key, saved, recordings)
            for checkpoint, head in store.heads()
            if checkpoint in self._ahead
            for key, saved in head.recorders.items()
        ):
            self._set_aside(self._ahead)
        for checkpoint in store.checkpoints():
            # Only a part can be past the end: a whole checkpoint has one of the federate at fault.
            if self._only and end is not None and Decimal(checkpoint.name) >= end:
                store.remove(checkpoint)
        store.clear_drafts()
        rows.release(self._out, self._only, CheckpointStore(self._out).heads())

    def remark(self) -> str | None:
        """The summary's line."""
        if not (times := [each.name for each in self._store.checkpoints()]):
            return None
        which = ", ".join(times) if len(times) <= 5 else f"{len(times):,}, through {times[-1]}"
        return f"Checkpoints in {self._shown / CHECKPOINTS}: {which}"

    def _lies_ahead(self, federation: FederationSpec, checkpoint: Path) -> bool:
        """Whether the run's file, changes and code are those that led to the checkpoint."""

        def is_same(head: Head) -> bool:
            def texts(changes: list[Change] | tuple[Change, ...]) -> list[str]:
                return [each.text for each in changes]

            return (
                head.settings == deciding_settings(federation)
                and texts(head.changes) == texts(federation.changes)
                and not changed_code(federation, [head])
                and (not self._only or head.parts == list(federation.federates))
            )

        try:
            parts = read_checkpoint(checkpoint, needs_all=not self._only)
        except BadInput:
            return False
        return all(is_same(part.head) for part in parts.values())

    def _set_aside(self, checkpoints: list[Path]) -> None:
        """Move them, with their rows, to a folder of `.kept` from which they can be resumed."""
        place = place_for(self._out, self._out / CHECKPOINTS)
        for held in rows.held_files(self._out, self._only):
            rows.link(held, place.parent / held.relative_to(self._out))
        for checkpoint in reversed(checkpoints):
            self._store.move(checkpoint, place / checkpoint.name)
        log.warning(
            "Warning: the checkpoints at %s are of an earlier run, which this one replaces. They "
            "are in %s.",
            ", ".join(each.name for each in checkpoints),
            self._shown / place.relative_to(self._out),
        )
