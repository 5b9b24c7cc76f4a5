"""What one object model file declares, before inheritance and merging."""

from dataclasses import dataclass, field
from typing import Final, NamedTuple

from rti_protocol.messages import TIMESTAMP

OBJECT_ROOT: Final = "HLAobjectRoot"
INTERACTION_ROOT: Final = "HLAinteractionRoot"
PRIVILEGE: Final = "HLAprivilegeToDeleteObject"

_SPELLINGS: Final = {
    "objectroot": OBJECT_ROOT,
    "hlaobjectroot": OBJECT_ROOT,
    "interactionroot": INTERACTION_ROOT,
    "hlainteractionroot": INTERACTION_ROOT,
    "privilegetodelete": PRIVILEGE,
    "privilegetodeleteobject": PRIVILEGE,
    "hlaprivilegetodeleteobject": PRIVILEGE,
}


def standard_spelling(name: str) -> str:
    """The roots and the delete privilege have several spellings; other names have one."""
    return _SPELLINGS.get(name.lower(), name)


class Carriage(NamedTuple):
    """How an attribute or an interaction prefers to travel."""

    order: int = TIMESTAMP
    best_effort: bool = False


@dataclass
class Declaration:
    """A class as a module states it. With no members and no carriage it is only scaffolding."""

    where: str
    members: dict[str, Carriage | None] = field(default_factory=dict)
    """Attributes with their carriage, or parameters with none."""
    carriage: Carriage | None = None
    """Of an interaction class."""


ClassPath = tuple[str, ...]
"""The names from below the root down to a class. The root's path is empty."""


@dataclass
class Module:
    """Classes by path, each after its parent."""

    objects: dict[ClassPath, Declaration] = field(default_factory=dict)
    interactions: dict[ClassPath, Declaration] = field(default_factory=dict)
