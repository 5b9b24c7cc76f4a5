"""What object model files declare, before inheritance. `None` stands for what they leave unsaid."""

from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from rti_protocol.data_types import DataType
from rti_protocol.wire.messages import TIMESTAMP

OBJECT_ROOT: Final = "HLAobjectRoot"
INTERACTION_ROOT: Final = "HLAinteractionRoot"
MANAGER: Final = "HLAmanager"
PRIVILEGE: Final = "HLAprivilegeToDeleteObject"
RELIABLE: Final = "HLAreliable"
BEST_EFFORT: Final = "HLAbestEffort"

FED: Final = "fed"
XML_2000: Final = "1516-2000"
XML_2010: Final = "1516-2010"
XML_2025: Final = "1516-2025"
FORMATS: Final = (FED, XML_2000, XML_2010, XML_2025)
"""Oldest first."""

TRANSPORTS: Final = {
    "reliable": RELIABLE,
    "hlareliable": RELIABLE,
    "best_effort": BEST_EFFORT,
    "besteffort": BEST_EFFORT,
    "hlabesteffort": BEST_EFFORT,
}
"""The standard transports, by their spellings in lower case."""

_SPELLINGS: Final = {
    "objectroot": OBJECT_ROOT,
    "hlaobjectroot": OBJECT_ROOT,
    "interactionroot": INTERACTION_ROOT,
    "hlainteractionroot": INTERACTION_ROOT,
    "privilegetodelete": PRIVILEGE,
    "privilegetodeleteobject": PRIVILEGE,
    "hlaprivilegetodelete": PRIVILEGE,
    "hlaprivilegetodeleteobject": PRIVILEGE,
}
_MANAGEMENT: Final = ("Manager", MANAGER, "RTIprivate")

_MOST_WARNINGS: Final = 20
_MORE_WARNINGS: Final = "Further warnings about the object model are left out."

ClassPath = tuple[str, ...]
"""The names from below the root down to a class. The root's path is empty."""


def standard_spelling(name: str) -> str:
    """The roots and the delete privilege have several spellings; other names have one."""
    return _SPELLINGS.get(name.lower(), name)


def attribute_spelling(name: str) -> str:
    return PRIVILEGE if standard_spelling(name) == PRIVILEGE else name


def without_root(name: str, root: str) -> str:
    """A dotted class name as the model has it, whether or not the root stands in front."""
    first, dot, rest = name.partition(".")
    return (rest if dot else root) if standard_spelling(first) == root else name


def is_management(path: ClassPath) -> bool:
    """Whether the class belongs to the management object model, under any edition's name."""
    return bool(path) and path[0] in _MANAGEMENT


class OrderAndTransport(NamedTuple):
    """How the updates of an attribute, or the interactions of a class, are to be delivered."""

    order: int = TIMESTAMP
    best_effort: bool = False


class Traits(NamedTuple):
    """What a module says of a class, an attribute or a parameter, beyond its name."""

    data_type: str | None = None
    order: int | None = None
    transport: str | None = None
    dimensions: tuple[str, ...] | None = None
    """Sorted."""
    space: str | None = None

    def over(self, other: "Traits") -> "Traits":
        """These traits, with the other's where these leave something unsaid."""
        pairs = zip(self, other, strict=True)
        return Traits._make(theirs if own is None else own for own, theirs in pairs)


class Dimension(NamedTuple):
    """An axis of regions, whose values are the whole numbers below `upper_bound`."""

    upper_bound: int | None = None
    data_type: str | None = None
    default: str | None = None
    """The range of a region that does not name this dimension, as the file writes it."""


MANAGEMENT_DIMENSIONS: Final = {
    "HLAfederate": Dimension(None, "HLAnormalizedFederateHandle", "Excluded"),
    "HLAserviceGroup": Dimension(7, "HLAnormalizedServiceGroup", "Excluded"),
    "HLAobjectClass": Dimension(default="Excluded"),
    "HLAinteractionClass": Dimension(default="Excluded"),
    "HLAobjectInstance": Dimension(default="Excluded"),
}
"""Every model implies these, unless it defines one of the names itself."""


class Declaration(NamedTuple):
    """A class as modules state it. With no members it is scaffolding: a path to its subclasses."""

    members: dict[str, Traits]
    traits: Traits = Traits()
    definition: frozenset[str] | None = None
    """The members as a file before 1516-2025 lists them. Any other such file must list the same."""


class Entries(NamedTuple):
    """The enumerators or the alternatives that one file lists for a data type."""

    is_addition: bool
    """Whether it is a 1516-2025 file. Any two others must list the same."""
    listed: tuple[Any, ...]


@dataclass
class Module:
    """The tables of one file, or of several merged. Invariant: a class comes after its parent."""

    objects: dict[ClassPath, Declaration] = field(default_factory=dict)
    interactions: dict[ClassPath, Declaration] = field(default_factory=dict)
    data_types: dict[str, DataType] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    spaces: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The routing spaces of HLA 1.3, with their dimensions."""
    transports: dict[str, bool | None] = field(default_factory=dict)
    """Those beyond the standard two, and whether each is reliable."""
    update_rates: dict[str, float | None] = field(default_factory=dict)
    """In hertz."""
    switches: dict[str, bool | str] = field(default_factory=dict)
    format: str = field(default=FED, compare=False)
    """Of merged files, the newest."""
    directed: dict[ClassPath, tuple[str, ...]] = field(default_factory=dict)
    """The directed interactions that an object class lists: dotted names with no root, sorted."""
    entries: dict[str, frozenset[Entries]] = field(default_factory=dict)
    """For each enumeration or variant record that a 1516-2025 file states, what each file lists."""
    any_case: set[ClassPath] = field(default_factory=set, compare=False)
    """The classes that a `.fed` file declares, whose members match in any letter case."""
    warnings: list[str] = field(default_factory=list, compare=False)
    """What was passed over or reconciled in reading and merging."""
    origins: dict[tuple[str, str | ClassPath], str] = field(default_factory=dict, compare=False)
    """File and line by table and key, for messages."""

    def warn(self, text: str) -> None:
        if len(self.warnings) <= _MOST_WARNINGS and text not in self.warnings:
            self.warnings.append(text if len(self.warnings) < _MOST_WARNINGS else _MORE_WARNINGS)

    def attribute_traits(self, path: ClassPath, name: str) -> Traits:
        """A class that repeats an inherited attribute inherits what it leaves unsaid."""
        traits = self.objects[path].members[name]
        for depth in reversed(range(len(path))):
            if above := self.objects[path[:depth]].members.get(name):
                traits = traits.over(above)
        return traits

    def order_and_transport(self, traits: Traits) -> OrderAndTransport:
        """Where the traits do not say, the order is time-stamp order and the transport reliable."""
        unreliable = self.transports.get(traits.transport or RELIABLE) is False
        return OrderAndTransport(
            TIMESTAMP if traits.order is None else traits.order,
            traits.transport == BEST_EFFORT or unreliable,
        )


TABLES: Final = {
    "objects": "object class",
    "interactions": "interaction class",
    "data_types": "data type",
    "dimensions": "dimension",
    "spaces": "routing space",
    "transports": "transport",
    "update_rates": "update rate",
    "switches": "switch",
}
"""The tables of a `Module`, and what their entries are called."""


def defined_twice(table: str, name: str, one: str, other: str) -> str:
    """The beginning of a sentence about two definitions that differ."""
    return f"The {TABLES[table]} {name!r} is defined in {one} and in {other}, and the two differ in"
