"""What a class of ours says about saving and changing its objects, for `federate_sdk.state`.

It is a table beside the classes, since a new member of theirs could clash with a user's own.
"""

import enum
import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

Setter = Callable[[Any], Callable[[], None]]
"""Checks a parameter's new value and changes nothing. What it returns makes the change."""


class Logging(enum.Enum):
    """When an actor is brought back by firing it again on its logged inputs."""

    NEVER = enum.auto()
    IF_NEEDED = enum.auto()
    """If, once it is initialized, it holds something that cannot be saved."""
    ALWAYS = enum.auto()


@dataclass(frozen=True)
class Traits:
    """Each function takes the object. The traits of all its base classes apply."""

    rebuilt: Collection[str] = ()
    """Attributes that are no state: building and initializing the model makes them again."""
    given: Collection[str] = ()
    """If any: the only attributes that can differ between two builds of one federation file."""
    stated: Callable[[Any], Collection[str]] | None = None
    """The further attributes for which `save` answers."""
    save: Callable[[Any], Any] | None = None
    """The state that is in no attribute, as plain values."""
    restore: Callable[[Any, Any], None] | None = None
    """Takes what `save` gave, once the attributes are back."""
    logging: Callable[[Any], Logging] | None = None
    parameters: Callable[[Any], Mapping[str, Setter | str]] | None = None
    """By the name in the constructor: how to change it, or why that cannot be."""
    has_linked_parameters: bool = False
    """Whether the check of one depends on another. Their setters must then work on a copy too."""
    subject: Callable[[Any], object] | None = None
    """Whose public attributes a change sets, if not the actor's. Before the run, what makes it."""
    changing: Callable[[Any], AbstractContextManager[None]] | None = None
    """Surrounds each change, for an actor that has planned on the old values."""

    def __set_name__(self, kind: type, name: str) -> None:
        """Traits that need a class's mangled names stand in its body, as `__traits`."""
        declare(kind, self)


_DECLARED: dict[type, Traits] = {}


def declare(kind: type, traits: Traits) -> None:
    _DECLARED[kind] = traits


def traits_of(kind: type) -> list[Traits]:
    """Those of the class, and then of its bases."""
    return [_DECLARED[each] for each in kind.__mro__ if each in _DECLARED]


def setter(owner: object, attribute: str, check: Callable[[Any], Any]) -> Setter:
    """For a parameter that is kept in one attribute, as `check` returns it."""
    return lambda value: functools.partial(setattr, owner, attribute, check(value))


def states_itself(owner: object) -> bool:
    """Whether the object or class has `save_state(self)` and `restore_state(self, state)`.

    Anything else that has one of those names is the user's own affair.
    """
    kind = owner if isinstance(owner, type) else type(owner)
    return _has_method(kind, "save_state", 1) and _has_method(kind, "restore_state", 2)


@functools.lru_cache(1024)
def _has_method(kind: type, name: str, arguments: int) -> bool:
    method = inspect.getattr_static(kind, name, None)
    if not inspect.isfunction(method):
        return False
    try:
        inspect.signature(method).bind(*[None] * arguments)
    except TypeError:
        return False
    return True
