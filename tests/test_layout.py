"""The source explains itself, and a folder keeps its private names to itself."""

import ast
import functools
from collections import defaultdict

import pytest

from tests.packaging.sources import shipped
from tests.support.commands import ROOT

# The standard library documents these, although they begin with an underscore.
OF_PYTHON = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
OF_PYTHON |= {"_current_frames", "_exit", "_getframe"}
# These two it does not, but nothing else ends a replayed script as the interpreter would.
OF_PYTHON |= {"_run_exitfuncs", "_shutdown"}


@pytest.fixture(scope="module")
def modules():
    paths = (
        path for path in shipped() if path.endswith(".py") and not path.startswith("examples/")
    )
    return {path: ast.parse((ROOT / path).read_bytes()) for path in paths}


def folder_of(path):
    return path.rpartition("/")[0]


@functools.cache
def nodes(tree):
    return list(ast.walk(tree))


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def is_own_object(node):
    """Whether the expression is `self`, `cls` or `super()`."""
    return ast.unparse(node) in ("self", "cls", "super()")


def defined_names(tree):
    """To assign to another object's attribute is to use it, and does not define it."""
    for node in nodes(tree):
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                yield node.name
            case ast.Name(ctx=ast.Store()):
                yield node.id
            case ast.Attribute(ctx=ast.Store()) if is_own_object(node.value):
                yield node.attr


def foreign_private_uses(modules):
    """Each use of a private name that the user's own folder does not define."""
    allowed = defaultdict(lambda: set(OF_PYTHON))
    for path, tree in modules.items():
        allowed[folder_of(path)].update(defined_names(tree))
    for path, tree in modules.items():
        folder = folder_of(path)
        for node in nodes(tree):
            match node:
                case ast.Attribute(attr=name) if is_private(name) and name not in allowed[folder]:
                    if not is_own_object(node.value):
                        yield f"{path}:{node.lineno}: {ast.unparse(node)}"
                case ast.ImportFrom() if not is_in(folder, node, modules):
                    for name in filter(is_private, (each.name for each in node.names)):
                        yield f"{path}:{node.lineno}: import {name}"


def is_in(folder, statement, modules):
    """Whether a `from` statement imports from the folder's package, or from a module in it."""
    source = (statement.module or "").replace(".", "/")
    is_module_here = folder_of(source) == folder and f"{source}.py" in modules
    return statement.level == 1 or source == folder or is_module_here


def test_every_package_says_what_it_is_for(modules):
    packages = sorted({f"{folder_of(path)}/__init__.py" for path in modules})
    assert [p for p in packages if p not in modules or not ast.get_docstring(modules[p])] == []


def test_every_class_says_what_it_stands_for(modules):
    unexplained = [
        f"{path}:{node.lineno}: {node.name}"
        for path, tree in modules.items()
        for node in nodes(tree)
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert not unexplained, "\n".join(unexplained)


def test_a_private_name_is_used_only_in_the_folder_that_defines_it(modules):
    uses = list(foreign_private_uses(modules))
    assert not uses, "\n".join(uses)


@pytest.mark.parametrize(
    ("code", "is_allowed_in_another_folder"),
    [
        ("inbox._queue", False),
        ("inbox._queue = []", False),
        ("from rules.inbox import _LIMIT", False),
        ("self._queue", True),
        ("inbox.queue, inbox.__dict__, row._replace()", True),
    ],
)
def test_the_rule_tells_a_folder_from_the_others(code, is_allowed_in_another_folder):
    inbox = {"rules/inbox.py": ast.parse("_LIMIT = 1\nself._queue = []")}
    assert not any(foreign_private_uses(inbox | {"rules/user.py": ast.parse(code)}))
    found = any(foreign_private_uses(inbox | {"rules/time/user.py": ast.parse(code)}))
    assert found != is_allowed_in_another_folder
