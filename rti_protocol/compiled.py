"""Loads the compiled form of the modules that a step passes through, where there is one.

A module with a `.pxd` file beside it is compiled by Cython when Tickgate is installed. The source
stays the one definition, and runs wherever the compiled form is absent or is not of that source.

Invariant: all of them are compiled, or none is. They reach into each other's C structures.
"""

import functools
import os
import sys
import zlib
from collections.abc import Iterable
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec

VARIABLE = "TICKGATE_COMPILED"
"""At "0", the plain source runs, and an installation compiles nothing."""

# With no `pathlib`, which each sidecar would pay most of a megabyte for.
ROOT = __file__.removesuffix(f"{__name__.replace('.', os.sep)}.py")
FOLDER = f"{ROOT}rti_protocol{os.sep}_compiled{os.sep}"
SUFFIX = EXTENSION_SUFFIXES[0]
INDEX = f"{FOLDER}index{SUFFIX}.txt"
"""Has the `checksum` of the sources, and then the modules' names."""
PACKAGES = ("rti_protocol", "rtia", "rtig", "federate_sdk")
FRAME_PREFIXES = tuple(f"{package}/" for package in PACKAGES)
"""In a traceback, the name of a compiled module's file begins with one of these."""


def checksum(modules: Iterable[str]) -> str:
    value = 0
    for module in modules:
        for suffix in (".py", ".pxd"):
            value = zlib.crc32(_read(f"{ROOT}{module.replace('.', os.sep)}{suffix}"), value)
    return f"{value:08x}"


def description() -> str:
    """Which form runs, for `--version`."""
    return f"The step is plain Python: {why}." if (why := why_plain()) else "The step is compiled."


@functools.cache
def why_plain() -> str | None:
    if _IS_TURNED_OFF:
        return f"{VARIABLE} is 0"
    if not _index():
        return "it was not compiled for this Python. Install Tickgate again, with a C compiler"
    if checksum(_index()[1:]) != _index()[0]:
        return "its source has changed since it was compiled. Install Tickgate again"
    return None


class _Finder:
    """An entry of `sys.meta_path`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _index() or why_plain():
            return None
        file = f"{FOLDER}{name}{SUFFIX}"
        spec = ModuleSpec(name, ExtensionFileLoader(name, file), origin=file)
        spec.has_location = True
        return spec


@functools.cache
def _index() -> list[str]:
    return _read(INDEX).decode().split()


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return file.read()
    except OSError:
        return b""


_IS_TURNED_OFF = os.environ.get(VARIABLE) == "0"


def install() -> None:
    """Each package that has such modules calls this, by importing `rti_protocol`."""
    sys.meta_path.insert(0, _Finder())
