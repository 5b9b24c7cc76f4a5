"""Uniting modules. The result does not depend on their order."""

from collections.abc import Iterable

from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.module import ClassPath, Declaration, Module
from rti_protocol.names import listing


def merge(modules: Iterable[Module]) -> Module:
    merged = Module()
    for module in modules:
        for path, declaration in module.objects.items():
            declare(merged.objects, path, declaration)
        for path, declaration in module.interactions.items():
            declare(merged.interactions, path, declaration)
    return merged


def declare(classes: dict[ClassPath, Declaration], path: ClassPath, new: Declaration) -> None:
    """Add a class. A repeat must be scaffolding or identical."""
    old = classes.setdefault(path, new)
    if old is new:
        return
    if not path:
        # Files differ in how they state the roots without meaning anything by it.
        members = {**old.members, **new.members}
        for name in old.members.keys() & new.members.keys():
            members[name] = max(filter(None, (old.members[name], new.members[name])), default=None)
        carriage = max(filter(None, (old.carriage, new.carriage)), default=None)
        classes[path] = Declaration(old.where, members, carriage)
    elif bool(old.members) != bool(new.members):
        classes[path] = old if old.members else new
    elif old.members != new.members:
        missing = object()
        differing = [
            name
            for name in {**old.members, **new.members}
            if old.members.get(name, missing) != new.members.get(name, missing)
        ]
        raise _clash(path, old, new, listing(differing))
    elif old.carriage is None:
        classes[path] = new
    elif new.carriage not in (None, old.carriage):
        raise _clash(path, old, new, "order or transport")


def _clash(path: ClassPath, old: Declaration, new: Declaration, what: str) -> InconsistentFDD:
    return InconsistentFDD(
        f"The class {'.'.join(path)!r} is defined in {old.where} and in {new.where}, and the two "
        f"differ in {what}. Make them the same, or give only the class's name in one of them."
    )
