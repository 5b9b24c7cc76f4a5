"""How large an object model may be. An rtig reads models that any client sends."""

from typing import Final

from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.module import INTERACTION_ROOT, OBJECT_ROOT, ClassPath, Module

SIZE_LIMIT: Final = 16 * 2**20
"""Bytes in one file."""
PATH_LIMIT: Final = 4096
"""Characters in a file's name, which messages repeat."""
NESTING_LIMIT: Final = 100
"""Depth of elements or parentheses."""
ELEMENT_LIMIT: Final = 500_000
"""Elements or parentheses in one file."""
REPEAT_LIMIT: Final = 16 * 2**20
"""Characters that a file states once and uses again, such as the dimensions of a space."""
MODULE_LIMIT: Final = 1000
CLASS_LIMIT: Final = 50_000
MEMBER_LIMIT: Final = 2_000_000
"""Attributes and parameters. An inherited one counts again in each class, as it costs memory."""


def check_classes(module: Module) -> None:
    """Refuse a merged module whose classes cannot all be built."""
    if (classes := len(module.objects) + len(module.interactions)) > CLASS_LIMIT:
        raise InconsistentFDD(
            f"The modules have {classes:,} classes and the limit is {CLASS_LIMIT:,}. "
            "Leave out those that this federation does not use."
        )
    total = 0
    for table, root in (("objects", OBJECT_ROOT), ("interactions", INTERACTION_ROOT)):
        members: dict[ClassPath, int] = {}
        paths: dict[str, ClassPath] = {root: ()}
        for path, declaration in getattr(module, table).items():
            members[path] = members.get(path[:-1], 0) + len(declaration.members)
            if paths.setdefault(name := ".".join(path) or root, path) != path:
                raise InconsistentFDD(
                    f"{module.origins.get((table, path), 'A module')}: two classes have the full "
                    f"name {name!r}. Rename one."
                )
        total += sum(members.values())
    if total > MEMBER_LIMIT:
        raise InconsistentFDD(
            f"The classes have {total:,} members, inherited ones included, and the limit is "
            f"{MEMBER_LIMIT:,}. Leave out the classes that this federation does not use."
        )
