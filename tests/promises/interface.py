"""The public interface as lines of text, and whether one such line still keeps another's promise.

A line is a name, or a name with its parameters in brackets.
"""

import ast
import importlib
import inspect
from pathlib import Path

import click

from tests.promises.public import (
    MODULES,
    exports,
    function_of,
    is_built_by_users,
    is_ours,
    members,
    parameters,
)

PINNED = Path(__file__).with_name("interface.txt")
_ROOTS = (object, BaseException, Exception)
_COMMANDS = {"federate": "federate_sdk.cli", "rtig": "rtig.cli", "rtia": "rtia.cli"}


def offered():
    return sorted({*names(), *flags(), *keys(), *fixtures()})


def pinned():
    return PINNED.read_text(encoding="utf-8").splitlines()


def names(modules=MODULES):
    found = exports(modules)
    classes = {export.value: export for export in found if inspect.isclass(export.value)}
    for export in found:
        yield from _described(export.path, export.value)
        if inspect.isclass(export.value):
            for name, member in members(export.value, classes).items():
                yield from _described(f"{export.path}.{name}", function_of(member))
            for base in export.value.__mro__[1:]:
                if base in classes or (base.__module__ == "builtins" and base not in _ROOTS):
                    yield f"{export.path} extends {base.__name__}"


def _described(path, value):
    if inspect.isclass(value):
        is_built = is_built_by_users(path) and not issubclass(value, Exception)
        yield path + (parameters(value) if is_built and is_ours(value) else "")
    elif inspect.isfunction(value):
        yield path + parameters(value)
        if inspect.iscoroutinefunction(value):
            yield f"{path} is awaited"
    else:
        yield path


def flags():
    for name, module in _COMMANDS.items():
        yield from _of_command(f"$ {name}", importlib.import_module(module).main)


def _of_command(path, command):
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    needed = [each.name for each in command.params if each.required]
    optional = [f"{each.name}=..." for each in arguments if not each.required]
    yield f"{path}({', '.join(needed + optional)})"
    for option in command.params:
        if option not in arguments:
            value = "" if option.is_flag or option.count else " VALUE"
            yield from (f"{path} {flag}{value}" for flag in option.opts + option.secondary_opts)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from _of_command(f"{path} {name}", command.get_command(context, name))


def keys():
    from federate_sdk.federation_file.schema import FederateTable, FederationTable

    for table, model in (("[federation]", FederationTable), ("[federates.*]", FederateTable)):
        yield table + parameters(model)


def fixtures():
    from pytest_tickgate import plugin

    return [f"fixture {name}" for name in vars(plugin) if name.startswith("tickgate_")]


def broken(promises, offers):
    """The promises that none of the offers keeps."""
    now = dict(map(_split, offers))
    return [
        promise
        for promise, (name, old) in zip(promises, map(_split, promises), strict=True)
        if name not in now or (old and not (now[name] and _takes_all_calls(now[name], old)))
    ]


def _split(line):
    name, bracket, rest = line.partition("(")
    return name, bracket + rest


def _takes_all_calls(new, old):
    if new == old:
        return True
    new, old = (ast.parse(f"def f{each}: pass").body[0].args for each in (new, old))
    before, after = _defaults(old), _defaults(new)
    ordered = [each.arg for each in old.posonlyargs + old.args]
    return (
        [each.arg for each in new.posonlyargs + new.args][: len(ordered)] == ordered
        and len(new.posonlyargs) <= len(old.posonlyargs)
        and all(name in after and was in (None, after[name]) for name, was in before.items())
        and all(default or name in before for name, default in after.items())
        and (not old.vararg or (new.vararg and len(new.args) == len(old.args)))
        and (not old.kwarg or new.kwarg)
    )


def _defaults(arguments):
    """For each named parameter the text of its default, or None."""
    ordered = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(ordered) - len(arguments.defaults)) + arguments.defaults
    pairs = zip(ordered + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    return {each.arg: default and ast.unparse(default) for each, default in pairs}
