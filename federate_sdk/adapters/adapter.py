"""What the adapters share: ports that go by the simulator's own names, and checks on set-up."""

import importlib
import inspect
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.values import copy_of
from rti_protocol.names import suggest

T = TypeVar("T")

_signatures = weakref.WeakKeyDictionary[object, dict[bool, inspect.Signature]]()


class Named(dict[str, T]):
    """A dict of ports, or of their like, that answers a wrong name with the nearest right one."""

    def __init__(self, what: str, members: Mapping[str, T]) -> None:
        super().__init__(members)
        self._what = what

    def __missing__(self, name: str) -> T:
        raise ModelError(f"There is no {self._what} {name!r}. {suggest(name, self)}")


class Adapter(Actor):
    """An actor around a simulator, with a port for each of the names given.

    A simulator answers from its state, so its inputs are delayed and any loop through it is legal.
    """

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        self.inputs = Named("input", {n: Input[Any](delayed=True) for n in listed(inputs)})
        self.outputs = Named("output", {n: Output[Any]() for n in listed(outputs)})
        # A model finds ports among the attributes, and messages call them by those names.
        vars(self).update({f"inputs[{name!r}]": port for name, port in self.inputs.items()})
        vars(self).update({f"outputs[{name!r}]": port for name, port in self.outputs.items()})

    def _arrivals(self) -> dict[str, Any]:
        """The value of each input that has an event in this firing."""
        return {name: port.get() for name, port in self.inputs.items() if port.present}


def listed(names: Iterable[str]) -> list[str]:
    """The names as a list. A lone text is one name, and not its letters."""
    if isinstance(names, set | frozenset):
        # Simultaneous inputs reach a simulator in this order, which must not be that of hashes.
        return sorted(names)
    return [names] if isinstance(names, str) else list(names)


def require(module: str, extra: str, user: str) -> None:
    """Import an optional package, or say that `user` needs it and which extra installs it."""
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise ModelError(
            f'{user} needs the package {module} ({error}). Run `pip install "tickgate[{extra}]"`.'
        ) from None


def parameters_of(function: Callable[..., object]) -> Mapping[str, inspect.Parameter] | None:
    """None where Python cannot tell, as for a class of an extension module."""
    try:
        return signature_of(function).parameters
    except ValueError:
        return None


def signature_of(function: Callable[..., object]) -> inspect.Signature:
    """A thousand replicas have one class, and working its signatures out is slow."""
    plain = function.__func__ if inspect.ismethod(function) else function
    is_bound = plain is not function
    if not (isinstance(plain, type) or inspect.isfunction(plain)):
        return inspect.signature(function)
    if is_bound not in (known := _signatures.setdefault(plain, {})):
        known[is_bound] = inspect.signature(function)
    return known[is_bound]


def check_call(function: Callable[..., object], leading: int, params: Mapping[str, Any]) -> None:
    """Refuse, while the model is built, `params` that would fail when the run starts.

    The function will be called with `leading` positional arguments, and then `params` by name.
    """
    if (parameters := parameters_of(function)) is None:
        return
    try:
        signature_of(function).bind(*[None] * leading, **params)
    except TypeError as error:
        name, names = getattr(function, "__name__", "It"), list(parameters)[leading:]
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            for unknown in sorted(params.keys() - parameters.keys()):
                raise ModelError(
                    f"{name} has no parameter {unknown!r}. {suggest(unknown, names)}"
                ) from None
        first = "the environment first, then " if leading else ""
        raise ModelError(f"{name}: {error}. It gets {first}the params by name.") from None


def own_params(params: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the params for one simulator, which may change its lists, dicts and arrays."""
    return {n: v.copy() if type(v) is bytearray else copy_of(v) for n, v in params.items()}
