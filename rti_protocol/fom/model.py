"""A federation's object model, with inheritance resolved and look-up by name."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar

from rti_protocol import errors
from rti_protocol.fom.limits import check_classes
from rti_protocol.fom.merge import merge
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    OBJECT_ROOT,
    PRIVILEGE,
    ClassPath,
    Declaration,
    Module,
    OrderAndTransport,
    attribute_spelling,
    standard_spelling,
)
from rti_protocol.fom.plain_form import module_from_wire, module_to_wire
from rti_protocol.names import NAME_LIMIT, quoted, suggest

if TYPE_CHECKING:
    from rti_protocol.encoding import Codec, Codecs


class _Class:
    """What object and interaction classes share: a place in the tree, and declared members."""

    def __init__(self, name: str, parent: Self | None) -> None:
        self.name = name
        """Dotted, without the root."""
        self.parent = parent
        self._declaration = Declaration({})

    @property
    def declared(self) -> tuple[str, ...]:
        """The members that this class lists itself."""
        return tuple(self._declaration.members)

    def lineage(self) -> Iterator[Self]:
        """This class, then its ancestors up to the root."""
        each: Self | None = self
        while each is not None:
            yield each
            each = each.parent

    def data_type(self, member: str) -> str | None:
        """The name of a member's data type, if the model gives one."""
        for each in self.lineage():
            if (traits := each._declaration.members.get(member)) and traits.data_type:
                return traits.data_type
        return None


class ObjectClass(_Class):
    """An object class. It is compared by identity, and gains attributes if the model grows."""

    def __init__(self, name: str, parent: Self | None) -> None:
        super().__init__(name, parent)
        self.attributes: dict[str, OrderAndTransport] = {}
        """All of its attributes, inherited ones included, with their default order and transport.
        """

    def _declare(self, path: ClassPath, declaration: Declaration, module: Module) -> None:
        self._declaration = declaration
        self.attributes.update(
            self.parent.attributes if self.parent else {PRIVILEGE: OrderAndTransport()}
        )
        for attribute in declaration.members:
            self.attributes[attribute] = module.order_and_transport(
                module.attribute_traits(path, attribute)
            )

    def attribute(self, name: str) -> str:
        """Return the attribute's standard spelling, or raise `AttributeNotDefined`."""
        if isinstance(name, str) and (spelt := attribute_spelling(name)) in self.attributes:
            return spelt
        raise errors.AttributeNotDefined(
            f"The class {self.name!r} has no attribute {quoted(name)}. "
            f"{suggest(name, self.attributes)}"
        )

    def select(self, names: Iterable[str]) -> list[str]:
        """The standard spelling of each of these attributes."""
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise errors.InvalidArgument(
                f"Give the attributes as a list of names, not {quoted(names)}."
            )
        return [self.attribute(name) for name in names]

    def dimensions(self, attribute: str) -> frozenset[str]:
        """The attribute's own, and those that 1516-2025 puts on this class or an ancestor."""
        found: set[str] = set()
        for each in self.lineage():
            found.update(each._declaration.traits.dimensions or ())
            if traits := each._declaration.members.get(attribute):
                found.update(traits.dimensions or ())
        return frozenset(found)


class InteractionClass(_Class):
    """An interaction class. It is compared by identity, and gains parameters if the model grows."""

    def __init__(self, name: str, parent: Self | None) -> None:
        super().__init__(name, parent)
        self.order_and_transport = OrderAndTransport()
        self.parameters: frozenset[str] = frozenset()
        """All of its parameters, inherited ones included."""

    def _declare(self, path: ClassPath, declaration: Declaration, module: Module) -> None:
        self._declaration = declaration
        self.order_and_transport = module.order_and_transport(declaration.traits)
        self.parameters = frozenset(declaration.members).union(
            self.parent.parameters if self.parent else ()
        )

    def check_parameters(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.parameters:
                raise errors.InteractionParameterNotDefined(
                    f"The interaction class {self.name!r} has no parameter {quoted(name)}. "
                    f"{suggest(name, sorted(self.parameters))}"
                )

    def dimensions(self) -> frozenset[str]:
        return frozenset(self._declaration.traits.dimensions or ())


C = TypeVar("C", ObjectClass, InteractionClass)


class ObjectModel:
    """A federation's object and interaction classes, by their dotted names.

    Invariant: it only ever grows, and a class stays the same object, so others may use classes as
    keys.
    """

    def __init__(self, module: Module) -> None:
        self.object_classes: dict[str, ObjectClass] = {}
        self.interaction_classes: dict[str, InteractionClass] = {}
        self._adopt(module)

    def _adopt(self, module: Module) -> None:
        check_classes(module)
        # Nothing below can fail, which makes `extend` atomic.
        self.module = module
        """All that the files declare, merged: also data types, dimensions, rates and switches."""
        self._codecs: dict[bool, Codecs] = {}
        _inherit(self.object_classes, ObjectClass, OBJECT_ROOT, module.objects, module)
        _inherit(
            self.interaction_classes,
            InteractionClass,
            INTERACTION_ROOT,
            module.interactions,
            module,
        )

    def extend(self, module: Module) -> bool:
        """Merge a module in, and tell whether it said anything new.

        Existing classes may gain members, and an order or a transport that was unsaid. On
        `InconsistentFDD` nothing has changed.
        """
        merged = merge([self.module, module])
        if merged == self.module:
            return False
        self._adopt(merged)
        return True

    def object_class(self, name: str) -> ObjectClass:
        if found := _find(self.object_classes, OBJECT_ROOT, name):
            return found
        raise errors.ObjectClassNotDefined(
            f"The object model has no object class {quoted(name)}. "
            f"{suggest(name, self.object_classes)}"
        )

    def interaction_class(self, name: str) -> InteractionClass:
        if found := _find(self.interaction_classes, INTERACTION_ROOT, name):
            return found
        raise errors.InteractionClassNotDefined(
            f"The object model has no interaction class {quoted(name)}. "
            f"{suggest(name, self.interaction_classes)}"
        )

    def attribute_codec(
        self, object_class: str, attribute: str, *, numpy: bool = False
    ) -> "Codec | None":
        """`None` if the model gives no type. `UnusableDataType` if it gives a faulty one."""
        cls = self.object_class(object_class)
        return self._member_codec(cls, cls.attribute(attribute), numpy)

    def parameter_codec(
        self, interaction_class: str, parameter: str, *, numpy: bool = False
    ) -> "Codec | None":
        """`None` if the model gives no type. `UnusableDataType` if it gives a faulty one."""
        cls = self.interaction_class(interaction_class)
        cls.check_parameters([parameter])
        return self._member_codec(cls, parameter, numpy)

    def _member_codec(self, cls: _Class, member: str, numpy: bool) -> "Codec | None":
        if (data_type := cls.data_type(member)) is None:
            return None
        try:
            return self.codecs(numpy).named(data_type)
        except errors.UnusableDataType as error:
            raise errors.UnusableDataType(f"{cls.name}.{member}: {error}") from None

    def codecs(self, numpy: bool = False) -> "Codecs":
        if numpy not in self._codecs:
            from rti_protocol.encoding import Codecs

            self._codecs[numpy] = Codecs(self.module.data_types, numpy)
        return self._codecs[numpy]

    def to_wire(self) -> list[Any]:
        return module_to_wire(self.module)

    @classmethod
    def from_wire(cls, wire: list[Any]) -> Self:
        return cls(module_from_wire(wire))

    def extend_from_wire(self, wire: list[Any]) -> bool:
        """Follow another model's `extend`, given `module_to_wire(module)` or its `to_wire()`."""
        return self.extend(module_from_wire(wire))


def _inherit(
    classes: dict[str, C],
    kind: type[C],
    root: str,
    declared: dict[ClassPath, Declaration],
    module: Module,
) -> None:
    """Create the classes that are new, and resolve the members of all, parents first."""
    for path, declaration in ({(): Declaration({})} | declared).items():
        name = ".".join(path) or root
        if name not in classes:
            classes[name] = kind(name, classes[".".join(path[:-1]) or root] if path else None)
        classes[name]._declare(path, declaration, module)


def _find(classes: dict[str, C], root: str, name: object) -> C | None:
    """The class of that name, with or without the root in front, in any of its spellings."""
    if not isinstance(name, str):
        return None
    if found := classes.get(name):
        return found
    first, dot, rest = name[: 2 * NAME_LIMIT].partition(".")
    return classes.get(rest if dot else root) if standard_spelling(first) == root else None
