"""Imports FMPy's bindings without the rest of it, which brings NumPy.

That would be over half of the starter's start-up, and would begin threads in a process that forks.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, Final

_DEFERRED: Final = ("fmpy.model_description", "fmpy.simulation", "fmpy.util")


class _Deferred(ModuleType):
    """Gives FMPy's `__init__` functions that import their module when they are called."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *a, **k: getattr(importlib.import_module(self.__name__), name)(*a, **k)


def import_fmpy() -> None:
    """An FMU in Python can still use all of it."""
    deferred = {name: _Deferred(name) for name in _DEFERRED if name not in sys.modules}
    sys.modules.update(deferred)
    try:
        importlib.import_module("fmpy")
    finally:
        for name in deferred:
            del sys.modules[name]
