"""Actors written as plain functions."""

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Logging, Setter, Traits, declare
from federate_sdk.kernel.values import SCALARS, copy_of
from rti_protocol.names import suggest

_FREE_NAMES: Final = ("stop_run",)
"""Members of `Actor` that a function has no use for, and that released programs use as inputs."""


class Function(Actor):
    """Send what `function` returns, unless that is None. Each of its arguments is an input.

    The arguments given in `parameters` are fixed instead, and have no input.

    Timing: no delay. It is called once for each time and microstep at which any input has an event,
    with the latest value of each. Before an input's first event its default stands in; if it has
    none, the function is not called yet.
    """

    output = Output[Any]()

    def __init__(self, function: Callable[..., Any], /, **parameters: Any) -> None:
        arguments = _arguments(function)
        for name in sorted(parameters.keys() - arguments.keys()):
            raise ModelError(f"The function has no argument {name!r}. {suggest(name, arguments)}")
        self._function = function
        self._by_position = [n for n, a in arguments.items() if a.kind is not a.KEYWORD_ONLY]
        self._by_name = [n for n, a in arguments.items() if a.kind is a.KEYWORD_ONLY]
        self._values = {n: a.default for n, a in arguments.items() if a.default is not a.empty}
        self._values |= parameters
        self._count = len(arguments)
        self.__held: dict[str, Any] = {}
        """The latest values that a call could change, and that another call may need."""
        inputs = [name for name in arguments if name not in parameters]
        if not inputs:
            raise ModelError("The function would never be called. Give it an argument as input.")
        for name in inputs:
            if (name in dir(self) and name not in _FREE_NAMES) or name in Actor.__annotations__:
                raise ModelError(f"An input cannot be called {name!r}. Rename that argument.")
            setattr(self, name, Input[Any]())

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Input[Any]: ...

    def fire(self) -> None:
        values, held = self._values, self.__held
        for port in self._inputs:
            if port.present:
                value = values[port._name] = port.get()
                if type(value) not in SCALARS and len(self._inputs) > 1:
                    held[port._name] = value
                elif held:
                    held.pop(port._name, None)
        if len(values) == self._count:
            if held:
                values |= {name: copy_of(value) for name, value in held.items()}
            result = self._function(
                *[values[name] for name in self._by_position],
                **{name: values[name] for name in self._by_name},
            )
            if result is not None:
                self.output.send(result)


def _arguments(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    if inspect.iscoroutinefunction(function) or inspect.isgeneratorfunction(function):
        raise ModelError("A Function cannot wait. Write it as the `async def run` of a Process.")
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise ModelError(
            f"Cannot tell the arguments of {function!r:.60}. Give Function a def or a lambda."
        ) from None
    return {n: a for n, a in arguments.items() if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)}


def _parameters(actor: Function) -> dict[str, Setter]:
    """The fixed arguments, and those whose default stands in for ever, since they have no wire."""

    def plan(name: str, value: Any) -> Callable[[], None]:
        was_number = isinstance(actor._values[name], numbers.Number)
        if was_number and not isinstance(value, numbers.Number):
            raise ModelError(f"It is a number, and {value!r:.40} is none.")
        return functools.partial(actor._values.__setitem__, name, value)

    wired = {port._name for port in actor._inputs if port._sources}
    return {name: functools.partial(plan, name) for name in actor._values if name not in wired}


declare(Function, Traits(parameters=_parameters, logging=lambda _: Logging.IF_NEEDED))
