"""Writing a module as an HLA 1.3 `.fed` file. The format has no place for data types."""

import re
from collections import defaultdict
from collections.abc import Iterator

from rti_protocol.errors import IllegalName
from rti_protocol.fom.module import PRIVILEGE, ClassPath, Declaration, Module, Traits
from rti_protocol.names import quoted
from rti_protocol.wire.messages import TIMESTAMP


def write_fed(module: Module, federation: str) -> bytes:
    """Return UTF-8, or raise `IllegalName` for a name that the format cannot hold."""
    return _Writer(module).write(federation).encode()


class _Writer:
    """Lays out one module, and invents a routing space for each set of dimensions that has none."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._spaces = dict(module.spaces)
        self._space_of = {dimensions: name for name, dimensions in module.spaces.items()}
        self._children: dict[tuple[str, ClassPath], list[ClassPath]] = defaultdict(list)
        for table in ("objects", "interactions"):
            for path in filter(None, getattr(module, table)):
                self._children[table, path[:-1]].append(path)

    def write(self, federation: str) -> str:
        # The classes first, since they may call for spaces.
        objects = _form("objects", *self._object((), ()))
        interactions = _form("interactions", *self._interaction(()))
        spaces = [
            line
            for name, dimensions in self._spaces.items()
            for line in _form(
                f"space {_word(name)}", *(f"(dimension {_word(d)})" for d in dimensions)
            )
        ]
        head = (f"(Federation {_word(federation)})", "(FEDversion v1.3)")
        lines = _form("FED", *head, *_form("spaces", *spaces), *objects, *interactions)
        return "\n".join(lines) + "\n"

    def _object(self, path: ClassPath, inherited: tuple[str, ...]) -> list[str]:
        declaration = self._module.objects.get(path, Declaration({}))
        dimensions = (*inherited, *(declaration.traits.dimensions or ()))
        members = {} if path else {PRIVILEGE: Traits()}
        members |= {name: self._module.attribute_traits(path, name) for name in declaration.members}
        lines = [
            f"(attribute {'privilegeToDelete' if name == PRIVILEGE else _word(name)} "
            f"{self._how(traits, dimensions)})"
            for name, traits in members.items()
        ]
        for child in self._children["objects", path]:
            lines += self._object(child, dimensions)
        return _form(f"class {_word(path[-1]) if path else 'ObjectRoot'}", *lines)

    def _interaction(self, path: ClassPath) -> list[str]:
        declaration = self._module.interactions.get(path, Declaration({}))
        lines = [f"(parameter {_word(name)})" for name in declaration.members]
        for child in self._children["interactions", path]:
            lines += self._interaction(child)
        name = _word(path[-1]) if path else "InteractionRoot"
        return _form(f"class {name} {self._how(declaration.traits, ())}", *lines)

    def _how(self, traits: Traits, of_class: tuple[str, ...]) -> str:
        """The transport, order and space that end an attribute's or an interaction's line."""
        order, best_effort = self._module.order_and_transport(traits)
        how = "best_effort" if best_effort else "reliable"
        how += " timestamp" if order == TIMESTAMP else " receive"
        dimensions = tuple(sorted({*of_class, *(traits.dimensions or ())}))
        space = traits.space or (self._space(dimensions) if dimensions else None)
        return f"{how} {_word(space)}" if space else how

    def _space(self, dimensions: tuple[str, ...]) -> str:
        """IEEE 1516 has no spaces, so each set of dimensions in use becomes one."""
        if dimensions not in self._space_of:
            name = next(
                each for each in _space_names(len(self._spaces)) if each not in self._spaces
            )
            self._spaces[name], self._space_of[dimensions] = dimensions, name
        return self._space_of[dimensions]


def _space_names(taken: int) -> Iterator[str]:
    """One more candidate than there are names taken, so that at least one is free."""
    return (f"Space{number}" for number in range(taken + 1, 2 * taken + 2))


def _form(head: str, *inside: str) -> list[str]:
    lines = [f"({head}", *(f"  {line}" for line in inside)]
    lines[-1] += ")"
    return lines


def _word(name: str) -> str:
    if '"' in name or not name.isprintable():
        raise IllegalName(
            f"A .fed file cannot hold the name {quoted(name, 60)}, which has a quotation mark or a "
            "control character. Rename it."
        )
    return name if re.fullmatch(r"[^\s();]+", name) else f'"{name}"'
