"""Uniting modules.

Every rule here is commutative and associative, so neither the result nor the refusal depends on
the order of the modules. Only the listing does: names come in the order first seen.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.module import (
    FORMATS,
    PRIVILEGE,
    TABLES,
    ClassPath,
    Declaration,
    Module,
    Traits,
    is_management,
)
from rti_protocol.names import listing, quoted
from rti_protocol.standard_types import MANAGEMENT_TYPES

T = TypeVar("T")


class Disagreement(Exception):
    """Two statements about one thing differ. The text says in what."""


def merge(modules: Iterable[Module]) -> Module:
    """Return a new module, or raise `InconsistentFDD`. The modules given are left as they are."""
    merged = Module()
    for module in modules:
        merged.format = max(merged.format, module.format, key=FORMATS.index)
        for table in TABLES:
            for key, entry in getattr(module, table).items():
                enter(merged, table, key, entry, module.origins.get((table, key), "the federation"))
    return merged


def enter(module: Module, table: str, key: str | ClassPath, new: Any, where: str) -> None:
    """Put an entry in one of the module's tables, united with any that is there."""
    entries = getattr(module, table)
    origin = module.origins.setdefault((table, key), where)
    if key not in entries:
        entries[key] = new
        return
    old = entries[key]
    try:
        if isinstance(key, tuple):
            entries[key] = _unite_classes(key, old, new)
            if new.members and not old.members:
                module.origins[table, key] = where
        elif table == "data_types" and key in MANAGEMENT_TYPES:
            # The editions of the standard disagree on these, through no fault of the user.
            entries[key] = max(old, new, key=repr)
        else:
            entries[key] = unite(old, new)
    except Disagreement as what:
        name, remedy = (key, "keep only one")
        if isinstance(key, tuple):
            name, remedy = ".".join(key) or "root", "give only the class's name in one of them"
        raise InconsistentFDD(
            f"The {TABLES[table]} {name!r} is defined in {origin} and in {where}, and the two "
            f"differ in {what}. Make them the same, or {remedy}."
        ) from None


def unite(old: T, new: T, what: str = "value") -> T:
    """Combine two statements, field by field. One may say what the other leaves as None.

    Raises `Disagreement` where both say something, and it differs.
    """
    if old is None or new is None:
        return new if old is None else old
    if fields := getattr(old, "_fields", None):
        if type(old) is not type(new):
            raise Disagreement("kind")
        kind: Any = type(old)
        parts = (unite(getattr(old, each), getattr(new, each), each) for each in fields)
        united: T = kind(*parts)
        return united
    if old != new:
        values = f" ({quoted(old, 60)} and {quoted(new, 60)})" if what != "order" else ""
        raise Disagreement(what.replace("_", " ") + ("" if isinstance(old, tuple) else values))
    return old


def _unite_classes(path: ClassPath, old: Declaration, new: Declaration) -> Declaration:
    # Files differ in how they state what the RTI owns, without meaning anything by it.
    managed = is_management(path)
    if old.definition and new.definition and old.definition != new.definition:
        raise Disagreement(f"the members {listing(sorted(old.definition ^ new.definition))}")
    members = old.members | new.members
    for name in sorted(old.members.keys() & new.members.keys()):
        rule = _either if managed or name == PRIVILEGE else unite
        try:
            members[name] = rule(old.members[name], new.members[name])
        except Disagreement as what:
            raise Disagreement(f"the {what} of {name!r}") from None
    traits = (_either if managed or not path else unite)(old.traits, new.traits)
    return Declaration(members, traits, old.definition or new.definition)


def _either(old: Traits, new: Traits) -> Traits:
    """Take the greater of each trait, which prefers time stamp order and reliable transport."""
    pairs: Iterable[tuple[Any, Any]] = zip(old, new, strict=True)
    return Traits._make(max((t for t in pair if t is not None), default=None) for pair in pairs)
