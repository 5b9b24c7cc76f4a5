"""Changing a public attribute or a parameter of an actor, after an instant."""

import contextlib
import copy
import functools
import inspect
import numbers
import weakref
from collections.abc import Callable, Collection
from typing import Any

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Port
from federate_sdk.kernel.traits import Setter, states_itself, traits_of
from federate_sdk.kernel.values import copy_of, is_array
from federate_sdk.state.classes import assigned_names, attributes_of, is_ours, is_standard
from federate_sdk.state.keeping import kept_of, savable_digests, subject_of
from rti_protocol.names import suggest

_checked = weakref.WeakKeyDictionary[Actor, list[tuple[str, object]]]()
"""The changes to linked parameters that have passed their check, since the last that was made."""


def check_change(actor: Actor, name: str, value: object) -> None:
    """Check changes in the order in which they will be made: a `low` must fit the last `high`.

    An attribute that the actor's code has yet to set passes with any value.
    """
    if not any(each.has_linked_parameters for each in traits_of(type(actor))):
        _planned(actor, name, value, is_due=False)
        return
    trial, checked = copy.copy(actor), _checked.setdefault(actor, [])
    for earlier in checked:
        _planned(trial, *earlier, is_due=False)()
    _planned(trial, name, value, is_due=False)
    checked.append((name, value))


def apply_change(actor: Actor, name: str, value: object) -> None:
    """All events through the director's time must be past."""
    change = _planned(actor, name, value, is_due=True)
    _checked.pop(actor, None)
    kept, subject = kept_of(actor), subject_of(actor)
    # What a setter writes is as much a part of the change, and `save_state` may not know of it.
    has_setter = isinstance(getattr(type(subject), name, None), property)
    is_traced = has_setter and states_itself(subject)
    before = savable_digests(actor, kept) if kept and is_traced else None
    with contextlib.ExitStack() as stack:
        for traits in traits_of(type(actor)):
            if traits.changing:
                stack.enter_context(traits.changing(actor))
        change()
    if kept:
        kept.changed.add(name)
        if before is not None:
            kept.changed |= {n for n, _ in savable_digests(actor, kept).items() - before.items()}
        if kept.log:
            kept.log.note_change(name, value)


def _planned(actor: Actor, name: str, value: object, *, is_due: bool) -> Callable[[], None]:
    try:
        return _plan(actor, name, copy_of(value), is_due)
    except ModelError as error:
        # `run.json` lists these numbers as texts, since JSON has none for them.
        if isinstance(value, str) and value in ("inf", "-inf", "nan"):
            return _planned(actor, name, float(value), is_due=is_due)
        raise ModelError(f"Cannot change {name!r} of {actor.name!r}: {error}") from None


def _plan(actor: Actor, name: str, value: object, is_due: bool) -> Callable[[], None]:
    parameters: dict[str, Setter | str] = {}
    owner = subject_of(actor)
    for traits in reversed(traits_of(type(actor))):
        parameters |= traits.parameters(actor) if traits.parameters else {}
    attributes = _public_attributes(owner)
    to_come = () if is_due else _to_come(owner, attributes)
    parameter = parameters.get(name)
    is_hidden = name in attributes or name in to_come
    if isinstance(parameter, str) and not (is_hidden and name not in dir(type(actor))):
        raise ModelError(parameter)
    if name in attributes:
        change = functools.partial(_set, owner, name, _fitted(attributes[name], value))
        if not callable(parameter) or owner is not actor:
            return change
        # A subclass keeps a parameter of its base under the same name, and both must follow.
        return functools.partial(_both, parameter(value), change)
    if callable(parameter):
        return parameter(value)
    if name in to_come or (inspect.isroutine(owner) and not name.startswith("_")):
        return lambda: None
    if isinstance(inspect.getattr_static(actor, name, None), Port):
        raise ModelError("It is a port. Send it an event, from a SingleEvent for example.")
    ours = [kind for kind in type(actor).__mro__ if is_ours(kind.__module__)]
    if any(name in inspect.signature(kind).parameters for kind in ours):
        raise ModelError("It is fixed once the run has started. Change it in the model.")
    fixed = {n for n, p in parameters.items() if isinstance(p, str) and n in dir(type(actor))}
    settable = (n for n, p in parameters.items() if callable(p))
    names = sorted({*attributes, *to_come, *settable} - fixed)
    advice = suggest(name, names) if names else "It has none that can be changed."
    raise ModelError(f"It has no such parameter or public attribute. {advice}")


def _both(first: Callable[[], None], second: Callable[[], None]) -> None:
    first()
    second()


def _set(owner: object, name: str, value: object) -> None:
    try:
        setattr(owner, name, value)
    except (AttributeError, TypeError, ValueError) as error:
        raise ModelError(f"Cannot change {name!r}: {error}") from None


def _users_classes(owner: object) -> list[type]:
    kind = owner if isinstance(owner, type) else type(owner)
    return [c for c in kind.__mro__ if not is_ours(c.__module__) and not is_standard(c.__module__)]


def _public_attributes(owner: object) -> dict[str, Any]:
    """With their values. That of a property is not asked for, and counts as None."""
    found: dict[str, Any] = {}
    for kind in reversed(_users_classes(owner)):
        for name, member in vars(kind).items():
            if isinstance(member, property) and member.fset:
                found[name] = None
            elif not hasattr(type(member), "__get__"):
                found[name] = member
    if not isinstance(owner, type):
        found |= attributes_of(owner)
    return {
        name: value
        for name, value in found.items()
        if not name.startswith("_")
        and not (isinstance(owner, Actor) and name in ("name", "random"))
        and not _is_structure(value)
    }


def _is_structure(value: object) -> bool:
    items = value.values() if isinstance(value, dict) else value
    several = items if isinstance(value, dict | list | tuple) else ()
    return callable(value) or any(isinstance(each, Port) for each in (value, *several))  # type: ignore[misc]


def _to_come(owner: object, attributes: Collection[str]) -> set[str]:
    kinds = _users_classes(owner)
    names = {name for kind in kinds for name in assigned_names(kind)}
    names |= {name for kind in kinds for name in inspect.get_annotations(kind)}
    there = () if isinstance(owner, type) else attributes_of(owner)
    return {n for n in names if n[0] != "_" and n not in attributes and n not in there}


def _fitted(old: Any, new: Any) -> Any:
    """The new value in the form of the old. One of another sort would fail later, or mislead."""
    if is_array(old):
        import numpy

        with contextlib.suppress(TypeError, ValueError):
            array = numpy.array(new)
            if array.shape == old.shape and (array.dtype.kind in "biuf") == (
                old.dtype.kind in "biuf"
            ):
                return _in_type(array, old.dtype)
        raise ModelError(f"It is an array of the shape {old.shape}, and {new!r:.40} is none.")
    if old is None or _sort(old) == _sort(new):
        if isinstance(old, dict):
            return _with_keys_of(old, new)
        if isinstance(old, numbers.Number) and type(old).__module__ == "numpy":
            import numpy

            return _in_type(numpy.array(new), numpy.array(old).dtype)[()]
        if isinstance(old, float) and isinstance(new, int):
            return float(new)
        return tuple(new) if type(old) is tuple else new
    raise ModelError(f"It is {_sort(old)}, and {new!r:.40} is {_sort(new)}.")


def _in_type(array: Any, dtype: Any) -> Any:
    """In that type if it holds the values, but for a float's rounding. Else in a wider one."""
    import numpy

    if array.dtype.kind in "biuf" and dtype.kind in "biuf":
        with numpy.errstate(all="ignore"):
            cast = array.astype(dtype)
        is_float = dtype.kind == "f"
        if (numpy.isfinite(cast) == numpy.isfinite(array) if is_float else cast == array).all():
            return cast
    return array.astype(numpy.result_type(array, dtype))


def _with_keys_of(old: Any, new: Any) -> Any:
    """A file or a command line can give a table only texts as keys."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        return new
    sample = next(iter(old.values()), None)
    keys = [_key_of(old, key) for key in new]
    items = zip(keys, new.values(), strict=True)
    fitted = {key: _with_keys_of(old.get(key, sample), value) for key, value in items}
    is_same = [*fitted] == [*new] and all(fitted[key] is new[key] for key in new)
    return new if is_same else fitted


def _key_of(old: dict[Any, Any], key: object) -> object:
    if not isinstance(key, str) or not old or key in old:
        return key
    for each in old:
        if str(each) == key:
            return each
    if any(isinstance(each, str) for each in old):
        return key
    if all(_sort(each) == "a number" for each in old):
        for number in (int, float):
            with contextlib.suppress(ValueError):
                return number(key)
    raise ModelError(f"It has keys such as {next(iter(old))!r:.40}, and {key!r:.40} is a text.")


def _sort(value: object) -> str:
    sorts: dict[str, Any] = {
        "true or false": bool,
        "a number": numbers.Number,
        "a text": str,
        "a list": list | tuple,
        "a table": dict,
    }
    fitting = (sort for sort, kinds in sorts.items() if isinstance(value, kinds))
    return next(fitting, f"of the type {type(value).__name__}")
