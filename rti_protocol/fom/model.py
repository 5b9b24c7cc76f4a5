"""A federation's object model, with inheritance resolved and look-up by name."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

from rti_protocol import errors
from rti_protocol.fom.doubts import doubts
from rti_protocol.fom.limits import check_classes
from rti_protocol.fom.merge import merge
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    MANAGER,
    OBJECT_ROOT,
    PRIVILEGE,
    ClassPath,
    Declaration,
    Module,
    OrderAndTransport,
    attribute_spelling,
    without_root,
)
from rti_protocol.fom.plain_form import module_from_wire, module_to_wire
from rti_protocol.fom.switches import RESIGN_ACTIONS, RESIGN_SWITCH
from rti_protocol.names import NAME_LIMIT, quoted, suggest

if TYPE_CHECKING:
    from rti_protocol.encoding import Codec, Codecs
    from rti_protocol.encoding.forms import Form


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

    @property
    def is_management(self) -> bool:
        """Whether it is `HLAmanager`, or below that."""
        return self.name.partition(".")[0] == MANAGER

    def encoders(self, chosen: str) -> str:
        """The rtig reads and writes the management classes, whatever the federates have chosen."""
        return "standard" if self.is_management else chosen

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
        self._directed: tuple[str, ...] = ()

    def _declare(self, path: ClassPath, declaration: Declaration, module: Module) -> None:
        self._declaration = declaration
        self._directed = module.directed.get(path, ())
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

    def declaring(self, attribute: str) -> "ObjectClass":
        """The class from which this one inherits the attribute, or else itself."""
        return [each for each in self.lineage() if attribute in each.attributes][-1]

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

    The management classes are in every model, but `module`, `object_classes` and
    `interaction_classes` have only those that a file declares. The others are built when the first
    of them is looked up.
    """

    def __init__(self, module: Module) -> None:
        self.object_classes: dict[str, ObjectClass] = {}
        self.interaction_classes: dict[str, InteractionClass] = {}
        self._objects: dict[str, ObjectClass] = {}
        self._interactions: dict[str, InteractionClass] = {}
        """These two also have the management classes, once they are built."""
        self._has_management = False
        self._adopt(module)
        self.warnings = [*module.warnings, *doubts(module)]
        """What users should be told about the modules that came last: at first, or by `extend`."""

    def _adopt(self, module: Module) -> None:
        check_classes(module)
        # Nothing below can fail, which makes `extend` atomic.
        self.module = module
        """All that the files declare, merged: also data types, dimensions, rates and switches."""
        self._codecs: dict[tuple[bool, Form], Codecs] = {}
        self._has_management |= (MANAGER,) in module.objects or (MANAGER,) in module.interactions
        self._resolve()
        self.object_classes |= _listed(self._objects, OBJECT_ROOT, module.objects)
        self.interaction_classes |= _listed(
            self._interactions, INTERACTION_ROOT, module.interactions
        )

    def _resolve(self) -> None:
        module = self.module
        if self._has_management:
            from rti_protocol.fom.management import with_management

            module = with_management(module)
        _inherit(self._objects, ObjectClass, OBJECT_ROOT, module.objects, module)
        _inherit(
            self._interactions, InteractionClass, INTERACTION_ROOT, module.interactions, module
        )

    def extend(self, module: Module) -> bool:
        """Merge a module in, and tell whether it said anything new.

        Existing classes may gain members, and an order or a transport that was unsaid. On
        `InconsistentFDD` nothing has changed.
        """
        merged = merge([replace(self.module, warnings=[]), module])
        known = doubts(self.module)
        if is_new := merged != self.module:
            self._adopt(merged)
        self.warnings = [*merged.warnings, *(each for each in doubts(merged) if each not in known)]
        return is_new

    def object_class(self, name: str) -> ObjectClass:
        if found := self._find(self._objects, OBJECT_ROOT, name):
            return found
        known = self._objects if MANAGER in quoted(name) else self.object_classes
        raise errors.ObjectClassNotDefined(
            f"The object model has no object class {quoted(name)}. {suggest(name, known)}"
        )

    def interaction_class(self, name: str) -> InteractionClass:
        if found := self._find(self._interactions, INTERACTION_ROOT, name):
            return found
        known = self._interactions if MANAGER in quoted(name) else self.interaction_classes
        raise errors.InteractionClassNotDefined(
            f"The object model has no interaction class {quoted(name)}. {suggest(name, known)}"
        )

    def _find(self, classes: dict[str, C], root: str, name: object) -> C | None:
        """The class of that name, with or without the root in front, in any of its spellings."""
        if not isinstance(name, str):
            return None
        if found := classes.get(name):
            return found
        name = without_root(name[: 2 * NAME_LIMIT], root)
        if name.startswith(MANAGER) and not self._has_management:
            self._has_management = True
            self._resolve()
        return classes.get(name)

    def directed_interactions(self, object_class: str) -> list[InteractionClass]:
        """The classes that may be directed at its instances, inherited ones included, by name.

        A name that no module has defined so far is left out.
        """
        lineage = self.object_class(object_class).lineage()
        names = sorted({name for each in lineage for name in each._directed})
        found = (self._find(self._interactions, INTERACTION_ROOT, name) for name in names)
        return [each for each in found if each]

    def select_directed(self, cls: ObjectClass, names: Iterable[str]) -> list[InteractionClass]:
        """These interaction classes. Raises unless each may be directed at instances of `cls`."""
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise errors.InvalidArgument(
                f"Give the interaction classes as a list of names, not {quoted(names)}."
            )
        allowed = self.directed_interactions(cls.name)
        chosen = [self.interaction_class(name) for name in names]
        for each in chosen:
            if each not in allowed:
                raise errors.InteractionClassNotDefined(
                    f"The object model does not let {each.name!r} be directed at a {cls.name!r}. "
                    "List it as a directedInteraction of that object class."
                )
        return chosen

    @property
    def resign_directive(self) -> str | None:
        """The model's automatic resign action, as `resign_federation_execution` spells it."""
        return RESIGN_ACTIONS.get(str(self.module.switches.get(RESIGN_SWITCH)))

    def attribute_codec(
        self, object_class: str, attribute: str, *, numpy: bool = False, encoders: str = "standard"
    ) -> "Codec | None":
        """`None` if the model gives no type. `UnusableDataType` if it gives a faulty one."""
        cls = self.object_class(object_class)
        return self._member_codec(cls, cls.attribute(attribute), numpy, encoders)

    def parameter_codec(
        self,
        interaction_class: str,
        parameter: str,
        *,
        numpy: bool = False,
        encoders: str = "standard",
    ) -> "Codec | None":
        """`None` if the model gives no type. `UnusableDataType` if it gives a faulty one."""
        cls = self.interaction_class(interaction_class)
        cls.check_parameters([parameter])
        return self._member_codec(cls, parameter, numpy, encoders)

    def _member_codec(self, cls: _Class, member: str, numpy: bool, encoders: str) -> "Codec | None":
        if (data_type := cls.data_type(member)) is None:
            return None
        try:
            return self.codecs(numpy, cls.encoders(encoders)).named(data_type)
        except errors.UnusableDataType as error:
            raise errors.UnusableDataType(f"{cls.name}.{member}: {error}") from None

    def codecs(self, numpy: bool = False, encoders: str = "standard") -> "Codecs":
        from rti_protocol.encoding import Codecs, form_of

        if (key := (numpy, form_of(encoders))) not in self._codecs:
            self._codecs[key] = Codecs(self.module.data_types, *key)
        return self._codecs[key]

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


def _listed(classes: dict[str, C], root: str, paths: Iterable[ClassPath]) -> dict[str, C]:
    names = (root, *(".".join(path) for path in paths if path))
    return {name: classes[name] for name in names}
