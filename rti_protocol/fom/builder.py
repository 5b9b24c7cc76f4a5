"""Filling a module from a file: the rules that all formats share."""

from collections.abc import Iterable
from typing import Final

from rti_protocol.errors import ErrorReadingFDD
from rti_protocol.fom.limits import CLASS_LIMIT, REPEAT_LIMIT
from rti_protocol.fom.merge import Disagreement, enter, unite
from rti_protocol.fom.module import (
    FED,
    INTERACTION_ROOT,
    OBJECT_ROOT,
    XML_2025,
    ClassPath,
    Declaration,
    Module,
    Traits,
    attribute_spelling,
    is_management,
    standard_spelling,
)
from rti_protocol.names import NAME_LIMIT

_ROOTS: Final = {"objects": OBJECT_ROOT, "interactions": INTERACTION_ROOT}

Member = tuple[int, str, Traits]
"""An attribute or a parameter as a reader finds it: its line, name and traits."""


def reading_error(source: str, line: int, cause: str) -> ErrorReadingFDD:
    return ErrorReadingFDD(f"{source}, line {line}: {cause}")


class Builder:
    """The module of one file while a reader fills it. Each limit is checked as the module grows."""

    def __init__(self, source: str, format: str) -> None:
        self._source = source
        self.module = Module(format=format)
        self._repeated = 0

    def error(self, line: int, cause: str) -> ErrorReadingFDD:
        return reading_error(self._source, line, cause)

    def warn(self, line: int, text: str) -> None:
        self.module.warn(f"{self._source}, line {line}: {text}")

    def repeat(self, line: int, characters: int) -> None:
        """Count text that is used once more, so that a small file cannot become a vast model."""
        self._repeated += characters
        if self._repeated > REPEAT_LIMIT:
            raise self.error(
                line,
                f"repeated classes, spaces, enumerators and notes come to more than "
                f"{REPEAT_LIMIT:,} characters. Repeat them less.",
            )

    def add(self, table: str, line: int, key: str | ClassPath, entry: object) -> None:
        enter(self.module, table, key, entry, f"{self._source}, line {line}")

    def add_class(
        self,
        table: str,
        line: int,
        parent: ClassPath | None,
        name: str,
        traits: Traits,
        members: Iterable[Member],
    ) -> ClassPath:
        """Enter a class, and return its path.

        `parent` is None at the top of the file, where every class but the root goes under the root.
        """
        is_root = parent is None and standard_spelling(name) == _ROOTS[table]
        path = () if is_root else (*(parent or ()), name)
        if len(".".join(path)) > NAME_LIMIT:
            raise self.error(
                line, f"a class's full name is longer than {NAME_LIMIT} characters. Shorten it."
            )
        if earlier := getattr(self.module, table).get(path):
            self.repeat(line, sum(map(len, earlier.members)))
        elif len(self.module.objects) + len(self.module.interactions) >= CLASS_LIMIT:
            raise self.error(line, f"there are more than {CLASS_LIMIT:,} classes. Leave some out.")
        declared = self._members(table, members)
        # Other modules may add members to an open class. Any other must be repeated exactly.
        is_open = is_root or is_management(path) or self.module.format == XML_2025
        definition = None if is_open else frozenset(declared) or None
        if self.module.format == FED:
            self.module.any_case.add(path)
        if () not in getattr(self.module, table):
            self.add(table, line, (), Declaration({}))
        self.add(table, line, path, Declaration(declared, traits, definition))
        return path

    def _members(self, table: str, members: Iterable[Member]) -> dict[str, Traits]:
        declared: dict[str, Traits] = {}
        for line, name, traits in members:
            if len(name) > NAME_LIMIT:
                raise self.error(
                    line, f"a name is longer than {NAME_LIMIT} characters. Shorten it."
                )
            spelt = attribute_spelling(name) if table == "objects" else name
            try:
                declared[spelt] = unite(declared.get(spelt), traits) or traits
            except Disagreement as what:
                raise self.error(
                    line, f"{name!r} is declared twice, and the two differ in {what}. Remove one."
                ) from None
        return declared
