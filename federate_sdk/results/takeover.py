"""Taking a results folder over from the run before, so that the two never mix.

The earlier run's files move to `DIR/.previous`, in the same layout, and are deleted when the new
run completes. Invariant: the last complete results are whole in one place or the other, or, after
a kill in mid-move, shared between them until the next run has finished the move. `.previous` has
manifests of its own, so no folder is ever deleted whole: only files that a manifest vouches for.
"""

import contextlib
import filecmp
import os
import shutil
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.locks import GRACE_SECONDS, STATE, WRITERS, locked, log
from federate_sdk.results.manifest import (
    RUN_FILES,
    Manifest,
    is_recording,
    is_run_file,
    recordings_in,
)
from federate_sdk.results.placement import make_folder
from federate_sdk.results.rescue import KEPT, clear_the_way, place_for, rescue
from rti_protocol.names import listing

_PREVIOUS: Final = ".previous"
_NO_LOCK: Final = contextlib.nullcontext()
_RETRY_SECONDS: Final = 0.05


class ResultsFolder:
    """One run's hold on its results folder: `take`, then `finish`, and in any case `release`.

    From `take` to `release` no other run writes to the same federates' folders. Only files that are
    as a run left them are deleted. Any other that is in the way is moved to `.kept`.
    """

    def __init__(self, federation: FederationSpec, out: Path, only: str | None = None) -> None:
        """With `only`, the run has just that federate's folder, as under `federate start`."""
        self._federation, self._only, self._shown = federation, only, out
        self._out = out.absolute()  # A model may change the current folder.
        self._names = [only] if only else federation.results_folders
        self._previous = self._out / _PREVIOUS
        self._kept = self._previous / only if only else self._previous
        self._manifests: list[Manifest] = []
        self._copies: dict[Path, Path] = {}
        """The copy of each file that a program might overwrite."""
        self._locks = contextlib.ExitStack()

    def take(
        self, before: Callable[[list[Path]], None] | None = None, elsewhere: Iterable[str] = ()
    ) -> None:
        """Lock the folder, set the earlier results aside, and open the manifests.

        `before` is given the recorders' files that are there, under the lock and before any moves.
        `elsewhere` are those that the `only` federate will write outside its own folder.
        """
        shared = [self._out / each for each in elsewhere]
        self._refuse_clashes()
        make_folder(self._shown)
        try:
            (self._out / STATE).mkdir(exist_ok=True)
            self._lock()
            with self._one_at_a_time():
                if before:
                    before(self._any_recordings(shared))
                self._take_over(shared)
                self._set_aside()
                self._open_all(shared)
        except OSError as error:
            raise BadInput(
                f"Cannot prepare the results folder {self._shown}: {error}. Choose another --out."
            ) from None

    def recordings(self) -> list[Path]:
        """The recorders' files that this run has written."""
        return [
            manifest.path_of(name)
            for manifest in self._manifests
            for name in manifest.written()
            if manifest.is_recording(name)
        ]

    def clear(self) -> None:
        """Delete the recorders' files of this run, which goes back to a checkpoint."""
        for path in self.recordings():
            path.unlink()

    def finish(self, *, complete: bool) -> Path | None:
        """Close the manifests, and delete the earlier results if this run is `complete`.

        Return where the earlier results are, if they are kept.
        """
        for manifest in self._manifests:
            manifest.close(complete=complete)
        for path, copy in self._copies.items():
            if path.is_file() and copy.is_file() and filecmp.cmp(path, copy, shallow=False):
                copy.unlink()
                _prune(copy.parent, self._out)
            else:
                log.warning("Warning: %s has changed. What it held is in %s.", path, copy)
        with self._one_at_a_time():
            if complete:
                self._discard(self._earlier())
            has_earlier = self._has_earlier()
        return self._shown / self._kept.relative_to(self._out) if has_earlier else None

    def release(self) -> None:
        self._locks.close()

    def _one_at_a_time(self) -> contextlib.AbstractContextManager[None]:
        """Several `federate start` commands share `.previous`, and each may remove its folders."""
        return locked(self._out / STATE / "taking", wait=True) if self._only else _NO_LOCK

    def _refuse_clashes(self) -> None:
        """Refuse a federate, or a file of the user's, that has a name which the folder needs."""
        for name in self._names:
            if name.casefold() in (_PREVIOUS, KEPT, STATE, *RUN_FILES):
                raise BadInput(f"The results folder needs the name {name!r}. Rename that federate.")
        home = self._shown / (self._only or "")
        needed = [home / name for name in RUN_FILES]
        if self._federation.trace:
            needed.append(self._shown / "trace.json")  # `start` too merges its trace there.
        for path in needed:
            if os.path.lexists(path) and not is_run_file(path.parent, path.name):
                raise BadInput(
                    f"{path} is not from a run of Tickgate, which needs that name. Move it, or "
                    "choose another --out."
                )

    def _any_recordings(self, shared: list[Path]) -> list[Path]:
        paths = (self._out / self._only).glob("*.csv") if self._only else self._out.glob("*/*.csv")
        return [path for path in (*paths, *shared) if is_recording(path.parent, path.name)]

    def _take_over(self, shared: list[Path]) -> None:
        """A whole run, or a federate that had another share, may have written these last."""
        for name in {*Manifest.names(self._out)} - {self._only} if shared else ():
            Manifest(self._out, self._names[0]).take_over(Manifest(self._out, name), shared)

    def _open_all(self, shared: list[Path]) -> None:
        self._manifests = [Manifest(self._out, name) for name in self._names]
        for manifest in self._manifests:
            self._open(manifest)
            if shared:
                manifest.claim(map(manifest.name_of, shared))
        for name in () if self._only else {*Manifest.names(self._out)} - {*self._names}:
            Manifest(self._out, name).remove()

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
        by_name = {each.name: each for each in manifests if each.exists}
        if by_name and all(each.complete for each in manifests):
            # A run that completed was killed as it deleted the results before its own.
            earlier = self._earlier()
            same = [e for e in earlier if e.name in by_name and e.is_of_same_run(by_name[e.name])]
            if earlier and not same:
                self._discard(earlier)
        # If there still are earlier results, the last run failed. Its files must not replace them.
        failed_before = self._has_earlier()
        doomed = {each for each in manifests if failed_before and not each.complete}
        # All is noted before `run.json` moves, which vouches for a folder that has no manifests.
        files = {each: self._intact(each) for each in manifests}
        for manifest, names in files.items():
            if names and manifest not in doomed:
                Manifest(self._previous, manifest.name).adopt(manifest, names)
        self._move_run_files(keeps=bool(self._only) or not doomed)
        for manifest, names in files.items():
            # After a killed run, two manifests may list one file.
            for path in filter(os.path.lexists, map(manifest.path_of, names)):
                if manifest in doomed:
                    path.unlink()
                else:
                    shutil.move(path, self._path_aside(*path.relative_to(self._out).parts))
                # Another `federate start` may be about to write in a folder that they share.
                if not self._only or path.is_relative_to(manifest.folder):
                    _prune(path.parent, self._out)
        if self._has_earlier():
            log.info("The earlier results are in %s until this run is complete.", self._kept)

    def _open(self, manifest: Manifest) -> None:
        federation, name = self._federation, manifest.name
        is_program = name in federation.federates and bool(federation.federates[name].command)
        if is_program and not manifest.exists:
            # Nothing tells the files that the program will write again from the user's.
            for path in (manifest.folder / each for each in manifest.present()):
                if path.is_file():
                    self._copies[path] = place_for(self._out, path)
                    shutil.copy2(path, self._copies[path])
        taps = {"record": name in federation.record, "trace": federation.trace}
        manifest.open(program=is_program, taps=[tap for tap, is_on in taps.items() if is_on])

    def _intact(self, manifest: Manifest) -> list[str]:
        """The files that are as a run left them. Its others are rescued, lest two runs mix."""
        names = []
        for name in manifest.written():
            if why := manifest.doubt(name):
                rescue(self._out, manifest.path_of(name), why)
            else:
                names.append(name)
        return names

    def _earlier(self) -> list[Manifest]:
        """The manifests of this run's part of `.previous`. An earlier release wrote none there."""
        names = {*Manifest.names(self._previous)}
        if self._previous.is_dir() and not (self._previous / STATE).exists():
            names = {path.name for path in self._previous.iterdir()}
        if self._only:
            names &= {self._only}
        return [Manifest(self._previous, name) for name in sorted(names)]

    def _has_earlier(self) -> bool:
        has_run_file = is_run_file(self._kept, "run.json")
        return has_run_file or any(each.written() for each in self._earlier())

    def _discard(self, earlier: list[Manifest]) -> None:
        """Delete these results from `.previous`. `run.json` goes first: it says they are whole."""
        files = [each.path_of(name) for each in earlier for name in self._intact(each)]
        if not self._only or {*Manifest.names(self._previous)} <= {self._only}:
            for name in RUN_FILES:
                if is_run_file(self._previous, name):
                    (self._previous / name).unlink(missing_ok=True)
        for path in files:
            path.unlink(missing_ok=True)
            _prune(path.parent, self._previous)
        for manifest in earlier:
            manifest.remove()
        for folder in (self._previous / STATE, self._previous):
            with contextlib.suppress(OSError):
                folder.rmdir()

    def _move_run_files(self, *, keeps: bool) -> None:
        """Set `run.json` and its like aside, or delete them: their results are about to go.

        Another `federate start` may be moving the same files at the same time.
        """
        for name in RUN_FILES:
            with contextlib.suppress(FileNotFoundError):
                if not is_run_file(self._out, name):
                    continue
                if not keeps or (self._only and is_run_file(self._previous, name)):
                    (self._out / name).unlink()
                else:
                    shutil.move(self._out / name, self._path_aside(name))

    def _path_aside(self, *parts: str) -> Path:
        path = self._previous.joinpath(*parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        if not is_run_file(path.parent, path.name):
            clear_the_way(self._out, path)
        return path

    def _warn_of_other_recordings(self) -> None:
        folders = {path.parent.name for path in recordings_in(self._out)}
        if others := sorted(folders - set(self._names)):
            log.warning(
                "%s has recordings in %s, which are no part of this run. They are left alone.",
                self._shown,
                listing(others),
            )


def _prune(folder: Path, top: Path) -> None:
    """Remove `folder`, and those above it short of `top`, as far as they are empty."""
    with contextlib.suppress(OSError):
        while folder != top:
            folder.rmdir()
            folder = folder.parent
