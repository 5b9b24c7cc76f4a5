"""Builds the binary of an FMU that comes as sources in C or C++."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

from federate_sdk.adapters.fmi.build_description import Configuration, SourceSet
from federate_sdk.errors import ModelError

# No fused multiply-add, so that processors which have one round like those which do not.
_FLAGS: Final = ("-fPIC", "-O2", "-ffp-contract=off")
# Sources prefix their functions' names for static linking, unless they are told not to.
_NO_PREFIX: Final = ("-DDISABLE_PREFIX", *(f"-DFMI{n}_OVERRIDE_FUNCTION_PREFIX" for n in (2, 3)))
_COMPILERS: Final = {"C": ("CC", "cc"), "C++": ("CXX", "c++")}
"""For each language, the variable that may name its compiler, and the usual command."""
_MOST_LINES: Final = 15


def remedy(configuration: Configuration) -> str | None:
    """What it would take to build this here. None if all is there."""
    for language in sorted(configuration.languages):
        if language not in _COMPILERS:
            return (
                f"Its sources are in {language:.40}, and only C and C++ are built. Export it with "
                "a binary for this platform."
            )
        if not shutil.which(_command(language)[0]):
            variable, usual = _COMPILERS[language]
            return (
                f"Install a {language} compiler, as `{usual}` or in the variable {variable}, and "
                "it is built from its sources."
            )
    return None


def build(name: str, configuration: Configuration, folder: Path, library: str) -> None:
    """Compile within the unpacked FMU. The standard's headers are those that FMPy has."""
    import fmpy

    headers = Path(fmpy.__file__).with_name("c-code")
    includes = [f"-Isources/{path}" for each in configuration.sets for path in each.includes]
    common = [*_FLAGS, *_NO_PREFIX, "-Isources", *includes, f"-I{headers}"]
    objects: list[str] = []
    for each in configuration.sets:
        for file, language in each.languages().items():
            objects.append(f"{len(objects)}.o")
            options = [*common, *_options(name, each, language), "-c", f"sources/{file}"]
            _run(name, [*_command(language), *options, "-o", objects[-1]], folder)
    place = Path(library).parent
    (folder / place).mkdir(parents=True, exist_ok=True)
    linker = _command("C++" if "C++" in configuration.languages else "C")
    libraries = [f"-l{each}" for each in configuration.libraries]
    if libraries:
        libraries += [f"-L{place}", "-Lsources", f"-Wl,-rpath,{folder / place}"]
    _run(name, [*linker, "-shared", *objects, "-o", library, *libraries, "-lm"], folder)


def _command(language: str) -> list[str]:
    variable, usual = _COMPILERS[language]
    return shlex.split(os.environ.get(variable, "")) or [usual]


def _options(name: str, sources: SourceSet, language: str) -> Iterator[str]:
    # A compiler's own C takes the older editions. Its dialects keep M_PI and the like.
    if sources.edition and "++" in sources.language and language == "C++":
        yield f"-std=gnu++{sources.edition}"
    elif sources.edition == "23" and language == "C":
        yield "-std=gnu2x"
    yield from (f"-D{macro}" for macro in sources.macros)
    try:
        yield from shlex.split(sources.options) if sources.suits_cc else ()
    except ValueError as error:
        raise ModelError(
            f"Cannot read the compilerOptions of {name}: {error}. Mend them."
        ) from None


def _run(name: str, command: Sequence[str], folder: Path) -> None:
    result = subprocess.run(
        command,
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
