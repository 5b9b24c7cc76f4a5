"""The rtig's rules with their statistics cut out, for which the product has no switch.

Emptying the counting methods would leave the cost of calling them. So the rules are compiled anew,
without the statements that change a federate's counters or read the wall clock for them.
"""

import ast
import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Final

import rtig.rules.gateway

_COUNTERS: Final = {"counters", "_counters", "wall", "_wall"}


def _belongs_to_a_counter(node: ast.expr) -> bool:
    match node:
        case ast.Tuple(elts=parts):
            return all(map(_belongs_to_a_counter, parts))
        case ast.Attribute(value=ast.Name(id=owner) | ast.Attribute(attr=owner)):
            return owner in _COUNTERS
        case ast.Subscript(value=container):
            return _belongs_to_a_counter(container)
    return False


class _Cutter(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST:
        match node:
            case (
                ast.Expr(value=ast.Call(func=subject))
                | ast.Assign(targets=[subject])
                | ast.AugAssign(target=subject)
            ) if _belongs_to_a_counter(subject):
                return ast.copy_location(ast.Pass(), node)
        return self.generic_visit(node)


def _nested(code: CodeType) -> Iterator[CodeType]:
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield each
            yield from _nested(each)


@functools.cache
def _cut_code() -> dict[FunctionType, CodeType]:
    found = {}
    for name, module in list(sys.modules.items()):
        if not name.startswith(f"{rtig.rules.__name__}."):
            continue
        file = inspect.getfile(module)
        tree = _Cutter().visit(ast.parse(inspect.getsource(module)))
        assert isinstance(tree, ast.Module)
        codes = {(c.co_qualname, c.co_firstlineno): c for c in _nested(compile(tree, file, "exec"))}
        for scope in (module, *filter(inspect.isclass, vars(module).values())):
            for function in filter(inspect.isfunction, vars(scope).values()):
                if (old := function.__code__).co_filename == file:
                    found[function] = codes.get((old.co_qualname, old.co_firstlineno), old)
    return found


@contextlib.contextmanager
def without_statistics() -> Iterator[None]:
    originals = {function: function.__code__ for function in _cut_code()}
    try:
        for function, code in _cut_code().items():
            function.__code__ = code
        yield
    finally:
        for function, code in originals.items():
            function.__code__ = code
