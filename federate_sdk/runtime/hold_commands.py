"""What a kernel does at a hold when `federate control` says change, checkpoint or stop.

Each comes in two commands. The rtig gives the second only if no federate has refused the first.
Each has an argument, and the names of the federates that got it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.results.outcome import Stop
from federate_sdk.runtime.loop import FederateLoop

if TYPE_CHECKING:
    from federate_sdk.checkpoints.agenda import Agenda

_STOP_REASON: Final = "federate control"

OnChange = Callable[[int, Change], None]
"""Told of each change made at a hold, with its place among all the changes of the run."""


class HoldCommands:
    """Carries out the commands of one kernel. Call it with a command's name and argument."""

    def __init__(
        self,
        federation: FederationSpec,
        loop: FederateLoop,
        agenda: Callable[[], "Agenda"],
        on_change: OnChange,
        *,
        is_replay: bool = False,
    ) -> None:
        """A replay repeats the changes and the stop, and writes no checkpoint."""
        self._federation, self._loop, self._agenda = federation, loop, agenda
        self._on_change, self._is_replay = on_change, is_replay
        self._save: list[bytes] = []
        """The rtig's save, if one has come with the command."""

    def __call__(self, name: str, argument: Any) -> object:
        given, names, *self._save = argument
        commands: dict[str, Callable[[Any, list[str]], object]] = {
            "change": self._change,
            "note_change": self._note_change,
            "check_checkpoint": self._check_checkpoint,
            "checkpoint": self._checkpoint,
            "warn": self._warn,
            "check_stop": self._check_stop,
            "stop": self._stop,
        }
        try:
            return commands[name](given, names)
        except BadInput as refusal:
            return str(refusal)

    def _change(self, text: str, names: list[str]) -> None:
        change = self._parsed(text)
        owner = change.target.partition("/")[0]
        if self._loop.bindings and not self._federation.cut_model and owner not in names:
            raise BadInput(f"The federate {owner!r} has ended, so its actors cannot be changed.")
        with self._loop.failing_at(change.time + 1, but=BadInput):
            self._agenda().make_change(change)

    def _note_change(self, text: str, names: list[str]) -> None:
        change = self._parsed(text)
        self._on_change(self._agenda().note_change(change), change)

    def _check_checkpoint(self, is_periodic: bool, names: list[str]) -> list[str] | None:
        """Returns the label under which the rtig is to save the federation, if it must."""
        if self._is_replay:
            return None
        agenda, bindings = self._agenda(), self._loop.bindings
        agenda.make_way(self._loop.held_at, names, is_periodic=bool(is_periodic))
        if not (bindings and agenda.is_mixed):
            return None
        bindings.checkpoint_label = self._federation.resolution.text(self._loop.held_at)
        return [bindings.checkpoint_label]

    def _checkpoint(self, is_periodic: bool, names: list[str]) -> None:
        if self._is_replay:
            return
        agenda = self._agenda()
        if agenda.is_mixed:
            from federate_sdk.runtime.mixed_checkpoints import packed_state

            agenda.rti_state = packed_state(self._loop, self._save[0] if agenda.is_first else None)
        agenda.save(self._loop.held_at, is_periodic=bool(is_periodic))

    def _warn(self, cause: str, names: list[str]) -> None:
        if not self._is_replay and self._agenda().is_first:
            self._agenda().warn(self._loop.held_at, cause)

    def _check_stop(self, _: object, names: list[str]) -> None:
        if programs := self._federation.programs:
            raise BadInput(
                f"A program, such as {programs[0]!r}, cannot be told to stop. End the run with "
                "Ctrl-C or SIGTERM, which keeps its rows."
            )

    def _stop(self, _: object, names: list[str]) -> None:
        self._loop.stop_after(Stop(self._loop.held_at, _STOP_REASON, is_ordered=True))

    def _parsed(self, text: str) -> Change:
        from federate_sdk.federation_file.changes import typed_change

        return typed_change(str(text), self._loop.held_at, self._federation, "The change")
