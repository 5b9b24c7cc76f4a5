"""What one kernel does between its instants: changes, and its parts of checkpoints.

Those that are stated beforehand wait in each director's calendar. The others come at a hold.
"""

import contextlib
import copy
import dataclasses
import functools
import logging
import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from federate_sdk import state
from federate_sdk.actors.recorder import (
    Recorder,
    continue_file,
    file_of,
    rows_recorded,
    write_rows,
)
from federate_sdk.archives import outermost_file
from federate_sdk.bindings.base import Bindings
from federate_sdk.bindings.hla import HlaBindings, SentMessage
from federate_sdk.checkpoints import programs, rows
from federate_sdk.checkpoints.actor_checks import (
    by_key,
    no_such_actor,
    of_failure,
    of_logging,
    refuse_object_actors,
    refuse_obstacles,
    target_of,
)
from federate_sdk.checkpoints.new_stop import as_built, stops_of
from federate_sdk.checkpoints.part import Head, Part, Rows, pack, read_head
from federate_sdk.checkpoints.resuming import deciding_settings, digest_of, read_checkpoint
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import Change, FederationSpec, key_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import model_of
from federate_sdk.results.incomplete import mark_incomplete
from rti_protocol.names import listing

ONE_KERNEL: Final = "kernel"
"""The name of the only part under `--centralized`."""
_RTI_STATE: Final = ""
"""The key of `rti_state` among a part's states, which is no actor's."""

log = logging.getLogger("tickgate.federate")


@dataclass
class _Gathering:
    """What the directors of a piece have saved for one time. Those with a lead come earlier."""

    directors: int = 0
    states: dict[str, bytes] = field(default_factory=dict)
    recorders: dict[str, Rows] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)


class Agenda:
    """The changes and checkpoints of one kernel's run, and its start from a checkpoint.

    Make it before the federate joins, since it copies the rows of a resumed run.
    """

    def __init__(
        self,
        federation: FederationSpec,
        name: str,
        parts: list[str],
        models: list[Actor],
        directors: list[Director],
        bindings: Bindings | None,
        out: Path,
    ) -> None:
        """`name` is this kernel's among the `parts` of a checkpoint.

        `models` has the actors of its models, in a cut also those that other federates run.
        """
        self._stop = bindings.own.stop_time if bindings else federation.latest_stop
        self.resumes_at = min(federation.resume.time, self._stop) if federation.resume else None
        """A federate that had ended before the checkpoint has the state of its end in it."""
        self.has_stopped: Callable[[int], bool] = lambda time: False
        """Whether an actor is known to have stopped the run at this time or before."""
        self.is_mixed = programs.is_mixed(federation) and bindings is not None
        """Whether programs take part. Each checkpoint is then made at a hold."""
        self.is_first = parts[:1] == [name]
        self.rti_state = b""
        """If `is_mixed`: what to save beside the actors, or what the run resumes with."""
        self._federation, self._name, self._parts = federation, name, parts
        self._directors, self._bindings = directors, bindings
        self._actors = by_key(federation, (a for each in directors for a in each.actors))
        self._targets = by_key(federation, models)
        self._rows = {k: rows.NO_ROWS for k, a in self._actors.items() if isinstance(a, Recorder)}
        self._states: dict[str, bytes] = {}
        self._gatherings = defaultdict[int, _Gathering](_Gathering)
        self._warned: set[str] = set()
        sent = self._load(federation.resume.checkpoint) if federation.resume else []
        if self.is_mixed:
            if federation.checkpoints or federation.resume:
                refuse_object_actors(self._actors)
        elif isinstance(bindings, HlaBindings) and (federation.resume or federation.may_be_saved):
            bindings.keep_sent(sent)
        if federation.may_be_saved:
            is_by_host = federation.control and federation.control.is_by_host
            self._store = CheckpointStore(out.absolute(), name if is_by_host else None)
            self._earlier = self._store.checkpoints()
            """Those that other runs have left in the folder."""
            self._code = _code(federation, directors)
            self._built = {key: as_built(actor) for key, actor in self._actors.items()}

    def begin(self, director: Director) -> None:
        """Initialize or restore the director's actors, and schedule what is to be done."""
        federation, resume = self._federation, self._federation.resume
        actors = by_key(federation, director.actors)
        foreseen = state.logged(director.actors) if federation.checkpoints else []
        if federation.may_be_saved:
            state.prepare(director, logs=bool(federation.checkpoints or federation.driven_ports))
        if resume:
            states = {actor: self._states.pop(key) for key, actor in actors.items()}
            state.restore(director, min(resume.time, self._stop), states)
        else:
            director.initialize()
        # A stepper shows whether it can be saved only once it is made.
        logged = state.logged(director.actors) if federation.checkpoints else []
        if unforeseen := [name for name in logged if name not in foreseen]:
            log.warning("Warning: %s", of_logging(unforeseen))
        is_past = resume.time if resume else -1
        made = len(federation.changes) - (resume.new_changes if resume else 0)
        for number, change in enumerate(federation.changes):
            target = target_of(change, self._targets)
            if target and director.resolution.seconds(change.time) > model_of(target[0]).stop_time:
                continue
            if (
                target
                and target[0] in director.actors
                and (change.time > is_past or number >= made)
            ):
                # A copy, since the actor may change it in place, and checkpoints list it.
                action = functools.partial(state.apply_change, *target, copy.deepcopy(change.value))
                director.after_instant(change.time, target[0], action)
        self._schedule(director, is_past)

    def make_change(self, change: Change) -> None:
        """At a hold, if the actor is this kernel's. A refusal, `BadInput`, changes nothing."""
        is_of_another = self._bindings and not change.target.startswith(f"{self._name}/")
        if is_of_another and not self._federation.cut_model:
            return
        if (target := target_of(change, self._targets)) is None:
            raise BadInput(f"Cannot change {change.target}: {no_such_actor(change, self._targets)}")
        actor, name = target
        if actor in self._actors.values():
            if self._federation.resolution.seconds(change.time) > model_of(actor).stop_time:
                raise BadInput(f"Cannot change {change.target}: its federate has ended.")
            try:
                state.apply_change(actor, name, copy.deepcopy(change.value))
            except ModelError as error:
                raise BadInput(str(error)) from None

    def note_change(self, change: Change) -> int:
        """Some kernel has made it. Returns its place among the changes of the run."""
        changes = self._federation.changes
        self._federation = dataclasses.replace(self._federation, changes=(*changes, change))
        return len(changes)

    def make_way(self, time: int, present: list[str], *, is_periodic: bool) -> None:
        """Before `save`, in all the kernels that are `present`. A refusal is `BadInput`."""
        federation, text = self._federation, self._federation.resolution.text(time)
        refuse_obstacles(federation)
        if not federation.may_be_saved:
            raise BadInput(
                "This run keeps nothing for a checkpoint. Use `federate run` or `start`, and "
                "beside programs give one of the checkpoint options."
            )
        needed = (*self._parts, *federation.programs)
        if self._bindings and (gone := [name for name in needed if name not in present]):
            raise BadInput(
                f"There can be no checkpoint at {text}: the run has gone on without "
                f"{listing(gone)}. With --checkpoint-wall, a federate that has ended stays."
            )
        checkpoint, changes = self._store.path(text), [each.text for each in federation.changes]
        for head in filter(None, map(read_head, self._store.parts(checkpoint)[:1])):
            is_same = [each.text for each in head.changes] == changes
            if not is_same and checkpoint in self._earlier:
                raise BadInput(
                    f"{checkpoint} is of an earlier run, with other changes. Step on first."
                )
            if checkpoint not in self._earlier and (not is_same or head.is_periodic > is_periodic):
                self._store.remove(checkpoint)
        try:
            for folder in self._saving_folders():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir(parents=True)
        except OSError as error:
            raise BadInput(f"Cannot write in {self._store.home}: {error.strerror}.") from None

    def save(self, time: int, *, is_periodic: bool) -> None:
        """Write this kernel's part of a checkpoint at a hold. A failure is `BadInput`."""
        gathering = _Gathering()
        for director in self._directors:
            self._gather(director, gathering)
        if self._name in self._parts and (cause := self._write(time, gathering, is_periodic)):
            raise BadInput(cause)

    def save_apart(self, time: int, folder: Path) -> None:
        """Like `save`, into a results folder of its own, which gets the rows too."""
        refuse_obstacles(self._federation)
        if self.is_mixed:
            raise BadInput("A Simulation cannot save programs. Remove them, and federation.fedpro.")
        own, self._store = self._store, CheckpointStore(folder)
        try:
            self.save(time, is_periodic=False)
            for _, recorder in self._recorders(self._directors):
                path = file_of(recorder)
                rows.link(path, folder / path.parent.name / path.name)
        except OSError as error:
            raise BadInput(f"Cannot write in {folder}: {error.strerror}. Make room.") from None
        finally:
            self._store = own

    def warn(self, time: int, cause: str) -> None:
        """A planned checkpoint has failed. Each cause is told once."""
        if cause not in self._warned:
            self._warned.add(cause)
            log.warning("Warning: %s", of_failure(self._federation.resolution.text(time), cause))

    def _saving_folders(self) -> list[Path]:
        """Those of the programs, if this kernel keeps their files."""
        names = self._federation.programs if self.is_first else []
        return [programs.saving_folder(self._store.home, name) for name in names]

    def _load(self, checkpoint: Path) -> list[SentMessage]:
        """Take this kernel's states and rows, and return the messages that it must send again."""
        parts = read_checkpoint(checkpoint)
        saved = {k: each for part in parts.values() for k, each in part.head.recorders.items()}
        for part in parts.values():
            self._states |= {key: data for key, data in part.states.items() if key in self._actors}
        if new := sorted(
            self._actors.keys() - self._states.keys() | self._rows.keys() - saved.keys()
        ):
            raise BadInput(
                f"The checkpoint {checkpoint} has nothing for the actor {new[0]!r} as it is now. "
                "Resume with the model that it was made from."
            )
        for key, recorder in self._recorders(self._directors):
            mark_incomplete(file_of(recorder).parent)
            try:
                with file_of(recorder).open("wb") as file:
                    rows.find(checkpoint, key, saved[key], file)
            except OSError as error:
                raise BadInput(
                    f"Cannot copy the checkpoint's rows to {file_of(recorder)}: {error.strerror}. "
                    "Make room, or choose another --out."
                ) from None
            self._rows[key] = saved[key]
            continue_file(recorder, saved[key].rows)
        own = parts.get(self._name)
        self.rti_state = own.states.get(_RTI_STATE, b"") if own else b""
        return [SentMessage(*each) for each in own.sent] if own else []

    def _recorders(self, directors: list[Director]) -> Iterator[tuple[str, Recorder]]:
        for actor in (actor for director in directors for actor in director.actors):
            if isinstance(actor, Recorder):
                yield key_of(self._federation, actor), actor

    def _schedule(self, director: Director, after: int) -> None:
        plan = None if self.is_mixed else self._federation.checkpoints
        if plan and director.actors and (time := plan.next_after(after)) is not None:
            # An event is dropped past its actor's stop time, and models may differ in that.
            actor = max(director.actors, key=lambda each: model_of(each).stop_time)
            save = functools.partial(self._save, director, time)
            director.after_instant(min(time, self._stop), actor, save)

    def _save(self, director: Director, time: int) -> None:
        if time <= self._stop:
            self._schedule(director, time)
        gathering = self._gatherings[time]
        self._gather(director, gathering)
        if gathering.directors == len(self._directors):
            self._write_as_planned(time, self._gatherings.pop(time))
            # A federate that ends before the others leaves its part for each later checkpoint.
            plan = self._federation.checkpoints
            while plan and time > self._stop and (later := plan.next_after(time)) is not None:
                self._write_as_planned(time := later, gathering)

    def _gather(self, director: Director, gathering: _Gathering) -> None:
        gathering.directors += 1
        try:
            for actor, data in state.save(director).items():
                gathering.states[key_of(self._federation, actor)] = data
            for key, recorder in self._recorders([director]):
                write_rows(recorder)
                found = rows.extended(file_of(recorder), self._rows[key], rows_recorded(recorder))
                gathering.recorders[key] = self._rows[key] = found
        except state.CannotSave as error:
            gathering.failures.append(str(error))
        except OSError as error:
            gathering.failures.append(f"Cannot write the rows: {error.strerror}.")

    def _write_as_planned(self, time: int, gathering: _Gathering) -> None:
        plan = self._federation.checkpoints
        assert plan
        if self.has_stopped(time):
            return  # Resuming would go on where the run has ended.
        if cause := self._write(time, gathering, time not in plan.at):
            self.warn(time, cause)

    def _write(self, time: int, gathering: _Gathering, is_periodic: bool) -> str | None:
        """Returns why the part could not be written, if so."""
        federation, failures = self._federation, list(gathering.failures)
        plan, resume, text = (
            federation.checkpoints,
            federation.resume,
            federation.resolution.text(time),
        )
        if self._bindings and self._bindings.lost:
            failures.append(f"The federate {self._bindings.lost[0]!r} is lost.")
        if self._bindings and self._bindings.checkpoint_obstacle:
            failures.append(self._bindings.checkpoint_obstacle)
        if not failures:
            try:
                data = self._pack(time, gathering, is_periodic)
                for folder in self._saving_folders():
                    self._store.add_program(text, folder)
                is_placed = self._store.add(text, self._name, data, self._parts)
            except OSError as error:
                failures.append(f"Cannot write in {self._store.home}: {error.strerror}.")
            else:
                log.info("Has saved its part of the checkpoint at %s.", text)
                if is_placed and plan and plan.keep:
                    with contextlib.suppress(OSError):
                        self._store.prune(plan.keep, resume.time if resume else -1)
                return None
        self._store.give_up(text, self._name, self._parts)
        return "\n".join(failures)

    def _pack(self, time: int, gathering: _Gathering, is_periodic: bool) -> bytes:
        federation, bindings = self._federation, self._bindings
        head = Head(
            time=time,
            parts=self._parts,
            is_periodic=is_periodic,
            is_centralized=bindings is None,
            settings=deciding_settings(federation),
            changes=list(federation.changes),
            code=self._code,
            stops=stops_of(federation),
            built=self._built,
            recorders=gathering.recorders,
        )
        if self.is_mixed:
            return pack(Part(head, gathering.states | {_RTI_STATE: self.rti_state}, []))
        sent = bindings.on_their_way(time) if isinstance(bindings, HlaBindings) else []
        return pack(Part(head, gathering.states, sent))


def _code(federation: FederationSpec, directors: list[Director]) -> dict[str, str]:
    """The digests of the user's files behind the models, and of the modules beside those."""
    folder = federation.folder
    functions = [str(spec.function) for spec in federation.models]
    sources = [function.rpartition(":")[0] or function for function in functions]
    files = {path for source in sources if (path := outermost_file(folder / source)).is_file()}
    homes = {folder, *(path.parent for path in files)}
    beginnings = tuple(map(str, homes))
    named = {*sources, *(type(actor).__module__ for each in directors for actor in each.actors)}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and not name.startswith(("federate_sdk", "rti_", "rtia", "rtig")):
            depth = name.count(".")
            is_near = file.startswith(beginnings)  # Far quicker, and most modules are not.
            if name in named or (
                is_near and homes.intersection(Path(file).parents[depth : depth + 2])
            ):
                files.add(Path(file))
    digests = {}
    for path in sorted(files):
        with contextlib.suppress(ValueError):  # It is on another drive.
            if digest := digest_of(path):
                digests[Path(os.path.relpath(path, folder)).as_posix()] = digest
    return digests
