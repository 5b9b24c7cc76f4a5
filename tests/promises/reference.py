"""The API reference, made from the docstrings."""

import importlib
import inspect
import itertools
from pathlib import Path

from federate_sdk import Callback
from tests.promises.public import exports, function_of, is_built_by_users, members, parameters

PAGE = Path(__file__).parents[2] / "docs/reference/api.md"
_HEAD = """\
# API reference

These modules and names are public, and later releases keep them. Anything else may change.
`make api` writes this page from the docstrings. The source has the types, for your editor and mypy.
"""
_SAME_SERVICES = {"BlockingAmbassador": "Ambassador", "BlockingTypedAmbassador": "TypedAmbassador"}


def page():
    found = exports()
    classes = {export.value for export in found if inspect.isclass(export.value)}
    modules = {name: list(group) for name, group in itertools.groupby(found, lambda e: e.module)}
    parts = [_HEAD, "".join(f"- [`{name}`](#{name.replace('.', '')})\n" for name in modules)]
    for name, group in modules.items():
        parts += [f"## {name}\n", _text(importlib.import_module(name))]
        listed = [export for export in group if _extends(export.value, (Exception, Callback))]
        for export in group:
            parts += () if export in listed else _entry(export, classes)
        if listed:
            parts += ["### Callbacks\n" * (name == "federate_sdk"), _table(listed)]
    return "\n".join(filter(None, parts))


def _text(thing):
    assert thing.__doc__, f"{getattr(thing, 'fget', thing)} is public: give it a docstring."
    return inspect.cleandoc(thing.__doc__) + "\n"


def _extends(value, bases):
    return inspect.isclass(value) and issubclass(value, bases)


def _table(group):
    rows = ["| Class | Meaning |\n|---|---|\n"]
    for export in group:
        if _extends(export.value, Callback):
            name = f"`{export.name}{parameters(export.value)}`"
        else:
            name = f"`{export.name}`, under `{export.value.__base__.__name__}`"
        rows.append(f"| {name} | {' '.join(_text(export.value).split())} |\n")
    return "".join(rows)


def _entry(export, classes):
    name, value = export.name, export.value
    if not callable(value):
        return
    yield f"### {name}\n"
    if is_built_by_users(name):
        yield f"`{name}{parameters(value)}`\n"
    yield _text(value)
    if not inspect.isclass(value):
        return
    own = members(value, classes)
    if name in _SAME_SERVICES:
        yield f"It has the methods of `{_SAME_SERVICES[name]}`, with no `await`.\n"
        own = {n: member for n, member in own.items() if not hasattr(member, "__wrapped__")}
    for kind in ("Input", "Output"):
        if ports := [n for n, member in own.items() if type(member).__name__ == kind]:
            yield f"{kind}s: {', '.join(f'`{port}`' for port in ports)}.\n"
    yield "".join(_member(name, member) for name, member in own.items())


def _member(name, member):
    function = function_of(member)
    if not (function or isinstance(member, property)):
        return ""
    if function and function.__name__ != name:
        return f"- `{name}`: another name for `{function.__name__}`.\n"
    call = name + (parameters(function) if function else "")
    awaited = "await " if inspect.iscoroutinefunction(function) else ""
    lines = _text(function or member).splitlines()
    text = "\n".join(f"  {line}" if line else "" for line in lines)
    return f"- `{awaited}{call}`\n\n{text}\n"
