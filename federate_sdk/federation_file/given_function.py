"""A model function that Python code has given in place of a reference to one."""

import sys
from collections.abc import Callable
from typing import Final

from federate_sdk.failures import BadInput

REFERENCE: Final = "given:function"
"""What stands for it in the document."""


class GivenFunction:
    """It travels to a worker with its code, since no other process can import a notebook's cell.

    The worker unpickles it only as it builds the model, where an error is reported as the model's.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.__name__: str = getattr(function, "__name__", REFERENCE)
        self._function: Callable[..., object] | None = function
        self._pickled: tuple[bytes, list[str]] | None = None

    def __str__(self) -> str:
        return REFERENCE

    def __getstate__(self) -> dict[str, object]:
        import cloudpickle

        if self._pickled is None:
            try:
                self._pickled = cloudpickle.dumps(self._function), list(sys.path)
            except Exception as error:
                raise BadInput(
                    f"The model function cannot be sent to another process: {error}. Have it "
                    "refer to no such global or closure, or give centralized=True."
                ) from None
        return vars(self) | {"_function": None}

    def get(self) -> Callable[..., object]:
        if self._function is None:
            import cloudpickle

            assert self._pickled
            data, path = self._pickled
            sys.path += [each for each in path if each not in sys.path]
            self._function = cloudpickle.loads(data)
        return self._function
