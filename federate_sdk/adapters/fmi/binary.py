"""Loading an FMU's shared library through FMPy's bindings."""

import contextlib
import ctypes
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from fmpy import fmi2, fmi3

from federate_sdk.adapters.fmi.library import Library

_changing_folder = threading.Lock()


class MissingFunction(Exception):
    """The library lacks a function that has been called. The argument is its name."""


class _Binding:
    """Replaces the constructor of FMPy's classes, which they tell apart by their names.

    FMPy's changes the working folder under all threads, knows one place for the library, and
    demands every function, also those that are never called.
    """

    _loadFunctions: Callable[[], None]

    def __init__(self, library: Library, folder: Path, name: str) -> None:
        self.guid, self.unzipDirectory, self.instanceName = library.token, str(folder), name
        self.fmiCallLogger = self.component = self.callbacks = None
        self.dll = _opened(folder / library.path)
        self._functions: dict[str, Any] = {}
        self._loadFunctions()


class FMU2(_Binding, fmi2.FMU2Slave):  # type: ignore[misc]
    """A loaded library of FMI 2.0."""


class FMU3(_Binding, fmi3.FMU3Slave):  # type: ignore[misc]
    """A loaded library of FMI 3.0."""


def load(library: Library, folder: Path, name: str) -> Any:
    """FMPy's object for the FMU that is unpacked in `folder`. Raises `OSError`."""
    return (FMU3 if library.is_fmi3 else FMU2)(library, folder, name)


def _opened(path: Path) -> "_Functions":
    try:
        return _Functions(str(path))
    except OSError:
        # Some find the libraries that they bring only from their own folder.
        with _changing_folder, contextlib.chdir(path.parent):
            return _Functions(str(path))


class _Functions(ctypes.CDLL):
    """A library in which a missing function is a mistake only once it is called."""

    def __getitem__(self, name: str) -> Any:
        def missing(*arguments: object) -> NoReturn:
            raise MissingFunction(name)

        try:
            return super().__getitem__(name)
        except AttributeError:
            if not name.startswith("fmi"):
                raise
            return missing
