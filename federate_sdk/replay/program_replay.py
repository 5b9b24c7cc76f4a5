"""Replays a hand-written federate: a Python script in this process, any other in its own."""

import atexit
import contextlib
import os
import runpy
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from federate_sdk.failures import Failure
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.process_exit import describe_exit
from federate_sdk.runtime.program import cannot_start, environment_for
from federate_sdk.taps.program_recordings import OUTCOMES_VARIABLE, read_outcomes
from federate_sdk.taps.replay_outcome import ReplayOutcome

_NO_RTIG: Final = "127.0.0.1:0"
"""Nothing listens here, so a program that ignores `TICKGATE_REPLAY` joins no real federation."""


def replay_program(
    federation: FederationSpec,
    federate: FederateSpec,
    recording: Path,
    out: Path,
    outcomes: list[ReplayOutcome],
) -> None:
    """Add an outcome for each connection, and raise whatever the program fails with."""
    assert federate.command
    descriptor, outcomes_file = tempfile.mkstemp(prefix="tickgate-")
    os.close(descriptor)
    environment = environment_for(federation, federate, _NO_RTIG, out)
    environment |= {"TICKGATE_REPLAY": str(recording), OUTCOMES_VARIABLE: outcomes_file}
    try:
        match federate.command:
            case ["python", "-m", module, *arguments]:
                with _as_program(federation.folder, environment, federation.folder):
                    sys.argv = [module, *arguments]
                    runpy.run_module(module, run_name="__main__", alter_sys=True)
            case ["python", script, *arguments] if (federation.folder / script).is_file():
                path = (federation.folder / script).resolve()
                with _as_program(federation.folder, environment, path.parent):
                    sys.argv = [script, *arguments]
                    runpy.run_path(str(path), run_name="__main__")
            case _:
                _run_in_own_process(federation, federate, environment)
    finally:
        outcomes += read_outcomes(Path(outcomes_file))
        Path(outcomes_file).unlink()


@contextlib.contextmanager
def _as_program(folder: Path, environment: dict[str, str], imports: Path) -> Iterator[None]:
    """Begin and end as the interpreter would. The process is not fit for another program after."""
    os.environ.update(environment)
    sys.path.insert(0, str(imports))
    with contextlib.chdir(folder):
        try:
            yield
        except SystemExit as request:
            if request.code:
                raise Failure(f"Its program called sys.exit({request.code!r}).") from None
        finally:
            # The federate may be in a thread, and a blocking ambassador left open resigns at exit.
            if not isinstance(sys.exception(), KeyboardInterrupt):
                threading._shutdown()  # type: ignore[attr-defined]
                atexit._run_exitfuncs()


def _run_in_own_process(
    federation: FederationSpec, federate: FederateSpec, environment: dict[str, str]
) -> None:
    """The program keeps the terminal, so that a debugger works there too."""
    assert federate.command
    program, *arguments = federate.command
    command = [sys.executable if program == "python" else program, *arguments]
    try:
        status = subprocess.run(command, cwd=federation.folder, env=environment).returncode
    except (OSError, ValueError) as error:
        raise cannot_start(federation, federate, error) from None
    if status:
        raise Failure(f"Its program {describe_exit(status)}.")
