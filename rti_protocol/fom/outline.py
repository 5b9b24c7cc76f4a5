"""The classes that users declared, for people and for programs to read."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    OBJECT_ROOT,
    PRIVILEGE,
    ClassPath,
    Declaration,
    Module,
    Traits,
    is_management,
)
from rti_protocol.wire.messages import ORDERS


def summary(module: Module) -> dict[str, Any]:
    """Each class with the members declared in it, without the roots and the management classes."""
    objects, interactions = (
        {".".join(path): list(each.members) for path, each in _user_classes(table).items()}
        for table in (module.objects, module.interactions)
    )
    return {"format": module.format, "object_classes": objects, "interaction_classes": interactions}


def tree(module: Module) -> Iterator[str]:
    """Lines that show each class under its parent, with its members."""
    for table, root in ((module.objects, OBJECT_ROOT), (module.interactions, INTERACTION_ROOT)):
        children: dict[ClassPath, list[ClassPath]] = defaultdict(list)
        for path in _user_classes(table):
            children[path[:-1]].append(path)
        of_objects = root == OBJECT_ROOT
        pending: list[ClassPath] = [()]
        while pending:
            path = pending.pop()
            pending += reversed(children[path])
            members, traits, _ = table.get(path, Declaration({}))
            indent = "  " * len(path)
            how = _how(module, traits) if path and not of_objects else ""
            yield f"{indent}{path[-1] if path else root}{how}"
            for name, each in members.items():
                if name != PRIVILEGE:
                    data_type = f": {each.data_type}" if each.data_type else ""
                    how = _how(module, module.attribute_traits(path, name)) if of_objects else ""
                    yield f"{indent}  - {name}{data_type}{how}"


def _user_classes(table: dict[ClassPath, Declaration]) -> dict[ClassPath, Declaration]:
    return {path: each for path, each in table.items() if path and not is_management(path)}


def _how(module: Module, traits: Traits) -> str:
    order, best_effort = module.order_and_transport(traits)
    words = [ORDERS[order], "best effort" if best_effort else "reliable"]
    if traits.dimensions:
        words.append("by " + " ".join(traits.dimensions))
    return f"  ({', '.join(words)})"
