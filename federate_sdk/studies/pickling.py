"""The user's functions and values: as bytes for another process, and as a lasting digest."""

import contextlib
import hashlib
import io
import sys
import threading
from collections.abc import Iterable
from types import CodeType, ModuleType
from typing import Any, Final

import cloudpickle

from federate_sdk.failures import BadInput
from federate_sdk.launcher.file_log import LIBRARIES

_PLAIN: Final = (type(None), bool, int, float, complex, str, bytes)
_INCIDENTAL: Final = ("__dict__", "__weakref__", "_abc_impl", "__slotnames__", "__firstlineno__")
_registry_lock = threading.Lock()


def pack(value: object, what: str, functions: Iterable[object] = ()) -> tuple[bytes, str]:
    """The pickle and the digest. `functions` are those within the value.

    They travel with their code where they can, since a worker may be unable to import their module.
    """
    try:
        with contextlib.suppress(Exception):
            return _pack(value, {home for each in functions if (home := _users_module(each))})
        return _pack(value, set())
    except Exception as error:
        raise BadInput(
            f"{what} cannot be sent to another process: {error}. Have it refer to no such object."
        ) from None


def digest(value: object) -> str:
    """Equal for equal values and equal code, also in another process."""
    if _is_plain(value):
        data = ascii(value).encode()  # A stored study must not depend on Python's pickles.
    else:
        _StablePickler(file := io.BytesIO()).dump(value)
        data = file.getvalue()
    return hashlib.sha256(data).hexdigest()[:32]


def _pack(value: object, by_value: set[ModuleType]) -> tuple[bytes, str]:
    with _registry_lock, contextlib.ExitStack() as stack:
        for module in by_value:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(value), digest(value)


def _users_module(function: object) -> ModuleType | None:
    function = getattr(function, "func", function)  # That of a `functools.partial`.
    module = sys.modules.get(getattr(function, "__module__", ""))
    file = getattr(module, "__file__", None)
    return module if file and not file.startswith(LIBRARIES) else None


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(map(_is_plain, value.items()))
    return all(map(_is_plain, value)) if type(value) in (list, tuple) else type(value) in _PLAIN


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out what differs between processes: a cell's name, a set's order, a class's id."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._classes: set[type] = set()

    def persistent_id(self, value: Any) -> object:
        if type(value) is str:
            return value.encode(errors="surrogatepass")  # Whether it is interned must not count.
        if isinstance(value, CodeType):
            names = (value.co_names, value.co_varnames, value.co_freevars)
            return value.co_code, value.co_exceptiontable, value.co_consts, names
        if type(value) in (set, frozenset):
            return sorted(map(digest, value))
        if isinstance(value, type) and _travels_by_value(value):
            if value in self._classes:
                return [value.__qualname__]
            self._classes.add(value)
            members = {name: each for name, each in vars(value).items() if name not in _INCIDENTAL}
            return value.__qualname__, value.__bases__, members
        return None


def _travels_by_value(kind: type) -> bool:
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    return kind.__module__ in by_value or "<locals>" in kind.__qualname__
