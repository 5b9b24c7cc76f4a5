"""A federation's object model, with inheritance resolved and look-up by name."""

from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

from rti_protocol import errors
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    OBJECT_ROOT,
    PRIVILEGE,
    Carriage,
    ClassPath,
    Declaration,
    Module,
    standard_spelling,
)
from rti_protocol.names import suggest


class _Class:
    def __init__(self, name: str, parent: Self | None, declaration: Declaration) -> None:
        self.name = name
        """Dotted, without the root."""
        self.parent = parent
        self.declared = tuple(declaration.members)

    def lineage(self) -> Iterator[Self]:
        """This class, then its ancestors up to the root."""
        each: Self | None = self
        while each is not None:
            yield each
            each = each.parent


class ObjectClass(_Class):
    def __init__(self, name: str, parent: Self | None, declaration: Declaration) -> None:
        super().__init__(name, parent, declaration)
        self.attributes: dict[str, Carriage] = (
            dict(parent.attributes) if parent else {PRIVILEGE: Carriage()}
        )
        for attribute, carriage in declaration.members.items():
            self.attributes[attribute] = carriage or Carriage()

    def attribute(self, name: str) -> str:
        """Return the attribute's standard spelling, or raise `AttributeNotDefined`."""
        if isinstance(name, str) and (spelt := standard_spelling(name)) in self.attributes:
            return spelt
        raise errors.AttributeNotDefined(
            f"The class {self.name!r} has no attribute {name!r}. {suggest(name, self.attributes)}"
        )

    def select(self, names: Iterable[str]) -> list[str]:
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise errors.InvalidArgument(f"Give the attributes as a list of names, not {names!r}.")
        return [self.attribute(name) for name in names]


class InteractionClass(_Class):
    def __init__(self, name: str, parent: Self | None, declaration: Declaration) -> None:
        super().__init__(name, parent, declaration)
        self.carriage = declaration.carriage or Carriage()
        self.parameters: frozenset[str] = frozenset(self.declared).union(
            parent.parameters if parent else ()
        )

    def check_parameters(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.parameters:
                raise errors.InteractionParameterNotDefined(
                    f"The interaction class {self.name!r} has no parameter {name!r}. "
                    f"{suggest(name, sorted(self.parameters))}"
                )


C = TypeVar("C", ObjectClass, InteractionClass)


class ObjectModel:
    def __init__(self, module: Module) -> None:
        self._module = module
        self.object_classes = _inherit(ObjectClass, OBJECT_ROOT, module.objects)
        self.interaction_classes = _inherit(InteractionClass, INTERACTION_ROOT, module.interactions)

    def object_class(self, name: str) -> ObjectClass:
        if found := _find(self.object_classes, OBJECT_ROOT, name):
            return found
        raise errors.ObjectClassNotDefined(
            f"The object model has no object class {name!r}. {suggest(name, self.object_classes)}"
        )

    def interaction_class(self, name: str) -> InteractionClass:
        if found := _find(self.interaction_classes, INTERACTION_ROOT, name):
            return found
        raise errors.InteractionClassNotDefined(
            f"The object model has no interaction class {name!r}. "
            f"{suggest(name, self.interaction_classes)}"
        )

    def to_wire(self) -> list[Any]:
        """The model as plain values, so that a joiner need not parse any file."""
        return [
            [(path, each.members, each.carriage) for path, each in classes.items()]
            for classes in (self._module.objects, self._module.interactions)
        ]

    @classmethod
    def from_wire(cls, wire: list[Any]) -> Self:
        def carriage(fields: Any) -> Carriage | None:
            return Carriage(*fields) if fields else None

        objects, interactions = (
            {
                tuple(path): Declaration(
                    "the federation", {n: carriage(c) for n, c in members.items()}, carriage(own)
                )
                for path, members, own in classes
            }
            for classes in wire
        )
        return cls(Module(objects, interactions))


def _inherit(kind: type[C], root: str, declared: dict[ClassPath, Declaration]) -> dict[str, C]:
    by_path: dict[ClassPath, C] = {(): kind(root, None, declared.get((), Declaration(root)))}
    for path, declaration in declared.items():
        if path:
            by_path[path] = kind(".".join(path), by_path[path[:-1]], declaration)
    return {each.name: each for each in by_path.values()}


def _find(classes: dict[str, C], root: str, name: object) -> C | None:
    if not isinstance(name, str):
        return None
    if found := classes.get(name):
        return found
    first, dot, rest = name.partition(".")
    return classes.get(rest if dot else root) if standard_spelling(first) == root else None
