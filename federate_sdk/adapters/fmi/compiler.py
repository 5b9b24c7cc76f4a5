"""Builds the binary of an FMU that comes as C sources."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

from federate_sdk.errors import ModelError

# No fused multiply-add, so that processors which have one round like those which do not.
_FLAGS: Final = ("-shared", "-fPIC", "-O2", "-ffp-contract=off")
# Sources prefix their functions' names for static linking, unless they are told not to.
_NO_PREFIX: Final = ("-DDISABLE_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX")
_MOST_LINES: Final = 15


def find() -> list[str] | None:
    """The C compiler's command, or None if it is not installed."""
    command = shlex.split(os.environ.get("CC", "")) or ["cc"]
    return command if shutil.which(command[0]) else None


def build(name: str, source_sets: Sequence[Any], folder: Path, library: str) -> None:
    """Compile within the unpacked FMU. The standard's headers are those that FMPy has."""
    import fmpy

    headers = Path(fmpy.__file__).with_name("c-code")
    command = [*(find() or ["cc"]), *_FLAGS, *_NO_PREFIX, "-Isources", f"-I{headers}"]
    for each in source_sets:
        command += [f"-Isources/{include}" for include in each.includeDirectories]
        command += [
            f"-D{macro.name}" if macro.value is None else f"-D{macro.name}={macro.value}"
            for macro in each.preprocessorDefinitions
            if not macro.optional
        ]
        command += [f"sources/{file}" for file in each.sourceFiles]
    (folder / library).parent.mkdir(parents=True, exist_ok=True)
    result = subprocess.run(
        [*command, "-o", library, "-lm"],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    if result.returncode:
        output = result.stdout.decode(errors="replace").splitlines()[:_MOST_LINES]
        heading = f"The sources of {name} do not compile. Mend them, or export it with a binary."
        raise ModelError("\n  ".join([heading, *output]))
