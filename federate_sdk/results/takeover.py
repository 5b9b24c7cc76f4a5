"""Taking a results folder over from the run before, so that the two never mix.

The earlier run's files move to `DIR/.previous`, in the same layout, and are deleted when the new
run completes. Invariant: the last complete results are whole in one place or the other, or, after
a kill in mid-move, shared between them until the next run has finished the move.
"""

import contextlib
import json
import shutil
import time
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.locks import GRACE_SECONDS, STATE, WRITERS, locked, log
from federate_sdk.results.manifest import RUN_FILES, Manifest, is_recording
from federate_sdk.results.placement import make_folder
from rti_protocol.names import listing

_PREVIOUS: Final = ".previous"
_RETRY_SECONDS: Final = 0.05


class ResultsFolder:
    """One run's hold on its results folder: `take`, then `finish`, and in any case `release`.

    From `take` to `release` no other run writes to the same federates' folders. Only files that a
    manifest or their own content shows to be a run's are moved or deleted.
    """

    def __init__(self, federation: FederationSpec, out: Path, only: str | None = None) -> None:
        """With `only`, the run has just that federate's folder, as under `federate start`."""
        self._federation, self._only, self._shown = federation, only, out
        self._out = out.absolute()  # A model may change the current folder.
        self._names = [only] if only else list(federation.federates)
        self._previous = self._out / _PREVIOUS
        self._kept = self._previous / only if only else self._previous
        self._manifests: list[Manifest] = []
        self._locks = contextlib.ExitStack()

    def take(self) -> None:
        """Lock the folder, set the earlier results aside, and open the manifests."""
        self._refuse_clashes()
        make_folder(self._shown)
        try:
            (self._out / STATE).mkdir(exist_ok=True)
            self._lock()
            self._set_aside()
            self._manifests = [Manifest(self._out, name) for name in self._names]
            for manifest in self._manifests:
                manifest.open(program=bool(self._federation.federates[manifest.name].command))
        except OSError as error:
            raise BadInput(
                f"Cannot prepare the results folder {self._shown}: {error}. Choose another --out."
            ) from None

    def recordings(self) -> list[Path]:
        """The recorders' files that this run has written."""
        return [
            manifest.folder / name
            for manifest in self._manifests
            for name in manifest.written()
            if is_recording(manifest.folder, name)
        ]

    def finish(self, *, complete: bool) -> Path | None:
        """Close the manifests, and delete the earlier results if this run is `complete`.

        Return where the earlier results are, if they are kept.
        """
        if complete and self._kept.exists():
            # They go in one rename, so that no kill leaves half of them, and before the manifests
            # say "complete".
            trash = self._out / STATE / f"{self._only or ''}.trash"
            shutil.rmtree(trash, ignore_errors=True)
            shutil.move(self._kept, trash)
            shutil.rmtree(trash, ignore_errors=True)
        with contextlib.suppress(FileNotFoundError):
            if complete and not any(path.is_dir() for path in self._previous.iterdir()):
                shutil.rmtree(self._previous, ignore_errors=True)
        for manifest in self._manifests:
            manifest.close(complete=complete)
        return self._shown / self._kept.relative_to(self._out) if self._kept.exists() else None

    def release(self) -> None:
        self._locks.close()

    def _refuse_clashes(self) -> None:
        """Refuse a federate, or a file of the user's, that has a name which the folder needs."""
        for name in self._names:
            if name.casefold() in (_PREVIOUS, STATE, *RUN_FILES):
                raise BadInput(f"The results folder needs the name {name!r}. Rename that federate.")
        home = self._shown / (self._only or "")
        found = [name for name in RUN_FILES if (home / name).exists()]
        if found and not (self._out / STATE).exists() and not _has_run_file(home):
            raise BadInput(
                f"{home / found[0]} is not from a run of Tickgate, which needs that name. Move it, "
                "or choose another --out."
            )

    def _lock(self) -> None:
        state = self._out / STATE
        try:
            self._locks.enter_context(locked(state / "run", shared=bool(self._only)))
            if self._only:
                self._locks.enter_context(locked(state / f"{self._only}.lock"))
            self._await_writers()
        except BlockingIOError:
            raise BadInput(
                f"Another run is writing to {self._shown / (self._only or '')}. Wait for its end, "
                "or choose another --out."
            ) from None

    def _await_writers(self) -> None:
        """Wait until the workers of a killed run have ended."""
        for _ in range(round((GRACE_SECONDS + 1) / _RETRY_SECONDS)):
            with contextlib.suppress(BlockingIOError), locked(self._out / WRITERS):
                return
            time.sleep(_RETRY_SECONDS)
        raise BlockingIOError

    def _set_aside(self) -> None:
        """Move the earlier run's files to `.previous`, or delete them if that run failed too."""
        known = [] if self._only else Manifest.names(self._out)
        manifests = [Manifest(self._out, name) for name in dict.fromkeys([*known, *self._names])]
        if not (known or self._only):
            self._warn_of_other_recordings()
        # If `.previous` is still there, the last run failed. Its files must not replace the
        # complete results that are kept there.
        failed_before = self._kept.exists()
        if self._only or not failed_before or all(each.complete for each in manifests):
            if _has_run_file(self._out) or not self._only:
                self._move_run_files()
        else:
            for name in RUN_FILES:
                (self._out / name).unlink(missing_ok=True)
        for manifest in manifests:
            written = manifest.written()
            for name in written:
                if failed_before and not manifest.complete:
                    (manifest.folder / name).unlink()
                else:
                    shutil.move(manifest.folder / name, self._path_aside(manifest, name))
                _prune((manifest.folder / name).parent, self._out)
            federate = self._federation.federates.get(manifest.name)
            if federate and federate.command and not manifest.exists:
                # Nothing tells a program's files from the user's, so they stay, with a copy.
                for name in manifest.present():
                    if (path := manifest.folder / name).is_file():
                        shutil.copy2(path, self._path_aside(manifest, name))
            if manifest.name not in self._names:
                manifest.remove()
        if self._kept.exists():
            log.info("The earlier results are in %s until this run is complete.", self._kept)

    def _move_run_files(self) -> None:
        """Set `run.json` and its like aside: they describe results that are about to move.

        Another `federate start` may be moving the same files at the same time.
        """
        for name in RUN_FILES:
            with contextlib.suppress(FileNotFoundError):
                if self._only and (self._previous / name).exists():
                    (self._out / name).unlink()
                elif (self._out / name).exists():
                    self._previous.mkdir(exist_ok=True)
                    (self._out / name).replace(self._previous / name)

    def _path_aside(self, manifest: Manifest, name: str) -> Path:
        path = self._previous / manifest.name / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _warn_of_other_recordings(self) -> None:
        paths = self._out.glob("*/*.csv")
        folders = {path.parent.name for path in paths if is_recording(path.parent, path.name)}
        if others := sorted(folders - set(self._names)):
            log.warning(
                "%s has recordings in %s, which are no part of this run. They are left alone.",
                self._shown,
                listing(others),
            )


def _has_run_file(folder: Path) -> bool:
    """Whether the folder has a `run.json` that Tickgate wrote."""
    try:
        return "tickgate" in json.loads((folder / "run.json").read_bytes())["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _prune(folder: Path, top: Path) -> None:
    """Remove `folder`, and those above it short of `top`, as far as they are empty."""
    with contextlib.suppress(OSError):
        while folder != top:
            folder.rmdir()
            folder = folder.parent
