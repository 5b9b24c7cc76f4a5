"""The one check of a federate that is a program: whether its command's file exists."""

import contextlib
import shutil
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from federate_sdk.checks.finding import Finding
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec


def missing_files(federation: FederationSpec, federate: FederateSpec) -> Iterator[Finding]:
    """Only a warning, since the program may be meant for another host."""
    assert federate.command
    if problem := _problem(federation.folder, *federate.command[:2]):
        text = f"{problem} Correct its `command`, or provide it where the federate will run."
        yield Finding("program", text, (federate.name,), is_error=False)


def _problem(folder: Path, program: str, argument: str = "") -> str | None:
    if program == "python":
        if argument.endswith(".py") and not _exists(folder / argument):
            return f"There is no script {folder / argument}."
    elif Path(program).name != program:
        if not _exists(folder / program):
            return f"There is no program {folder / program}."
    elif not (shutil.which(program) or shutil.which(program, path=sysconfig.get_path("scripts"))):
        return f"The program {program!r} is not on this host's PATH."
    return None


def _exists(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return path.exists()
    return False
