"""One federate of a federation file, run alone from its recording and compared with it."""

import bdb
import contextlib
import dataclasses
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from federate_sdk.failures import BadInput, Failure, Interrupted, as_failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import ActorError
from federate_sdk.monitor import logs
from federate_sdk.replay import recorded_run
from federate_sdk.results.incomplete import MARKER, drop_rows_from
from federate_sdk.results.manifest import path_from
from federate_sdk.results.placement import make_folder
from federate_sdk.shell_commands import shell_command
from federate_sdk.taps import chosen, recording
from federate_sdk.taps.program_recordings import ProgramRecordings
from federate_sdk.taps.replay_outcome import ReplayOutcome
from federate_sdk.taps.tap_settings import TapSettings
from rti_protocol.names import counted, listing


class Replay:
    """One replay of one federate. Make it, `run` it, and then ask for its `findings`.

    It never writes into the folder of the run that it is compared with.
    """

    def __init__(self, federation: FederationSpec, name: str, source: Path, out: Path) -> None:
        """`source` is a recording, or a folder of results that has one."""
        self.error: Exception | None = None
        """What the federate itself failed with."""
        self._federation, self._name = federation, name
        if federation.federates[name].outside:
            raise BadInput(f"{name!r} is outside, and has no recording. Replay another federate.")
        self._path = _find(source, name, federation).resolve()
        self._shown = out / name
        """The replay's folder as the user spelled it."""
        self._out = out.absolute()  # A replayed program changes the current folder.
        self._outcomes: list[ReplayOutcome] = []
        self._written: list[str] = []
        """The recorders' files that the replay wrote, by their path from the federate's folder."""
        if self._shown.resolve() == self._path.parent or (out / ".tickgate").exists():
            raise BadInput(
                f"{out} holds the results of a run, which a replay would overwrite. Choose "
                "another --out."
            )

    def run(self) -> None:
        """Run the federate. Its failure is kept in `error`, so that it can be debugged."""
        federate, folder = self._federation.federates[self._name], self._out / self._name
        before = self._recorder_files(folder)
        try:
            if federate.command:
                from federate_sdk.replay.program_replay import replay_program

                make_folder(folder)
                replay_program(self._federation, federate, self._path, folder, self._outcomes)
            else:
                self._run_model()
        except Exception as error:
            self.error = error
        if any(isinstance(each, bdb.BdbQuit) for each in _causes(self.error)):
            raise KeyboardInterrupt  # The user has quit the debugger.
        if any(outcome.stopped for outcome in self._outcomes):
            self.error = None  # The replay raised it to stop the federate.
        after = self._recorder_files(folder)
        self._written = [name for name in after if after[name] != before.get(name)]
        if (stop := recorded_run.stopped_at(self._path.parent)) is not None:
            # The federate may have been ahead of the stop, and the run has removed those rows.
            for name in self._written:
                end = stop + Decimal(self._federation.resolution.text(1))
                drop_rows_from(path_from(folder, name), end)

    def culprit(self) -> BaseException | None:
        """The exception whose frames a debugger should show."""
        return self.error.__cause__ if isinstance(self.error, ActorError) else self.error

    def findings(self) -> tuple[list[str], int]:
        """What to tell the user, and the exit status."""
        outcomes, folder = self._outcomes, self._path.parent
        failure = as_failure(self.error) if self.error else None
        if failure and not outcomes:
            raise blamed(failure, self._name)
        if not outcomes:
            raise Failure(
                f"The program of {self._name!r} ended without closing a connection of "
                "federate_sdk, so nothing was compared. Check its command."
            )
        whole = not failure and not any(v.stopped or v.broken_off or v.damage for v in outcomes)
        # A federate may have finished in a run that then failed, and cut its files short.
        homes = {folder, *(path_from(folder, name).parent for name in self._written)}
        whole = whole and not any((each / MARKER).exists() for each in homes)
        compared = [name for name in self._written if path_from(folder, name).is_file()]
        rows = [
            recorded_run.first_differing_row(
                path_from(folder, name), path_from(self._out / self._name, name), whole
            )
            for name in compared
        ]
        differences = [*(outcome.difference for outcome in outcomes), *rows]
        simulators = {*self._federation.federates[self._name].simulators} - {self._name}
        expected = recorded_run.recorder_files(folder, simulators)
        if whole and (lacking := expected.keys() - set(self._written)):
            differences.append(
                f"The recorded federate wrote {listing(sorted(lacking))}, and the replay did not."
            )
        if whole and recording.numbered(self._path, len(outcomes) + 1).exists():
            differences.append(
                f"The program closed {counted(len(outcomes), 'connection')}, and the recorded one "
                "opened more."
            )
        if lines := [each for each in differences if each]:
            lines += filter(None, [recorded_run.differing_settings(folder, self._federation)])
        else:
            lines = [outcome.describe_agreement() for outcome in outcomes]
            if compared:
                extent = "The same bytes" if whole else "The same rows so far"
                lines.append(f"{extent} in {listing(compared)}.")
        if self._written:
            lines.append(
                f"Results are in {self._shown.parent if homes - {folder} else self._shown}"
            )
        if failure:
            lines.append(str(blamed(failure, self._name)))
        if damage := [f"Error: {outcome.damage}" for outcome in outcomes if outcome.damage]:
            return [*lines, *damage], BadInput.status
        return lines, failure.status if failure else int(any(differences))

    def _recorder_files(self, folder: Path) -> dict[str, int]:
        """A federate that runs a share of its table writes beside its own folder."""
        federation = self._federation
        others = {*federation.results_folders} - {*federation.federates}
        return recorded_run.recorder_files(folder, sorted(others))

    def _run_model(self) -> None:
        from federate_sdk.runtime.federate import run_federate
        from federate_sdk.runtime.signals import run_stoppable

        # The inputs are all in the recording, so there is no wall clock to keep pace with.
        unpaced = dataclasses.replace(self._federation.federates[self._name], realtime=None)
        federates = self._federation.federates | {self._name: unpaced}
        is_old = bool(self._federation.cut_model) and not _compares_models(self._path)
        federation = dataclasses.replace(
            self._federation,
            federates=federates,
            record=frozenset([self._name]),
            replays_format_1=is_old,
        )

        async def main() -> Exception | None:
            logs.current_federate.set(self._name)
            chosen.set(
                TapSettings(replay=ProgramRecordings(self._path, self._outcomes.append).next)
            )
            try:
                await run_federate(federation, self._name, "", self._out, lambda time: None)
            except Exception as error:
                return error  # As it is, with its frames.
            return None

        try:
            error = run_stoppable(main())
        except Interrupted:
            raise KeyboardInterrupt from None
        if error:
            raise error


def _compares_models(path: Path) -> bool:
    """A piece of a cut does so before it declares anything, except in the first release."""
    with (
        contextlib.suppress(recording.Unreadable),
        contextlib.closing(recording.read(path)) as all_,
    ):
        for record in all_:
            if record[0] == recording.CALL and record[2] == "compare_model":
                return True
            if record[0] in (recording.SEND, recording.REQUEST):
                break
    return False


def _find(source: Path, name: str, federation: FederationSpec) -> Path:
    """The federate's recording in `source`. Raises `BadInput` if there is none that fits."""
    program = bool(federation.federates[name].command)
    places = [source / name / recording.FILE_NAME, source / recording.FILE_NAME, source]
    if (path := next(filter(Path.is_file, places), None)) is None:
        command = shell_command("federate", "run", federation.path, "--record", name)
        caveat = " Only a program that uses federate_sdk can be recorded." if program else ""
        raise BadInput(
            f"There is no recording of {name!r} in {source}. Make one with `{command}`, or give "
            f"its place with --from.{caveat}"
        )
    try:
        recorded = recording.recorded_name(path)
    except recording.Unreadable as error:
        raise BadInput(str(error)) from None
    if recorded not in (None, name):
        raise BadInput(f"{path} is a recording of {recorded!r}. Replay that, or record {name!r}.")
    if recorded is None and not program:
        raise BadInput(
            f"{path} is a recording of a hand-written federate, and {name!r} is a model. Record "
            f"{name!r} again."
        )
    return path


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__
