"""Uniting modules.

Every rule here is commutative and associative, so neither the result nor the refusal depends on
the order of the modules. Only the listing does: names come in the order, and in the letter case,
first seen.
"""

from collections.abc import Iterable
from typing import Any, Final, TypeVar

from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.extensions import Extensions
from rti_protocol.fom.module import (
    FORMATS,
    PRIVILEGE,
    TABLES,
    ClassPath,
    Declaration,
    Module,
    Traits,
    defined_twice,
    is_management,
)
from rti_protocol.names import listing, quoted
from rti_protocol.standard_types import MANAGEMENT_TYPES

T = TypeVar("T")

_DESCRIPTIVE: Final = {"units": "units", "discriminant": "name of its discriminant"}
"""The fields of a data type that change neither its bytes nor its values in Python."""
_KEYWORDS: Final = ("encoding", "cardinality", "default")
"""The fields in which letter case and spaces mean nothing."""


class Disagreement(Exception):
    """Two statements about one thing differ. The text says in what."""


def merge(modules: Iterable[Module]) -> Module:
    """Return a new module, or raise `InconsistentFDD`. The modules given are left as they are."""
    modules = list(modules)
    merged = Module(any_case=set().union(*(each.any_case for each in modules)))
    extensions = Extensions(merged)
    for module in modules:
        merged.format = max(merged.format, module.format, key=FORMATS.index)
        for text in module.warnings:
            merged.warn(text)
        for table in TABLES:
            for key, entry in getattr(module, table).items():
                where = module.origins.get((table, key), "the federation")
                rest = extensions.take(module, key, where) if table == "data_types" else entry
                enter(merged, table, key, rest, where)
        for path, names in module.directed.items():
            add_directed(merged, path, names)
    extensions.unite()
    return merged


def add_directed(module: Module, path: ClassPath, names: Iterable[str]) -> None:
    module.directed[path] = tuple(sorted({*module.directed.get(path, ()), *names}))


def enter(module: Module, table: str, key: str | ClassPath, new: Any, where: str) -> None:
    """Put an entry in one of the module's tables, united with any that is there."""
    entries = getattr(module, table)
    origin = module.origins.setdefault((table, key), where)
    if key not in entries:
        entries[key] = new
        return
    old = entries[key]
    name = ".".join(key) or "root" if isinstance(key, tuple) else key
    twice = defined_twice(table, name, origin, where)
    try:
        if isinstance(key, tuple):
            if key in module.any_case and (spelt := _spellings(old, new)):
                module.warn(f"{twice} letter case. Use the names {listing(spelt.values())}.")
                members = {spelt.get(each, each): traits for each, traits in new.members.items()}
                new = Declaration(members, new.traits, old.definition)
            entries[key] = _unite_classes(key, old, new)
            if new.members and not old.members:
                module.origins[table, key] = where
        elif table == "data_types" and key in MANAGEMENT_TYPES:
            # The editions of the standard disagree on these, through no fault of the user.
            entries[key] = max(old, new, key=repr)
        else:
            entries[key] = unite(old, new)
            for field, words in _DESCRIPTIVE.items():
                one, other = getattr(old, field, None), getattr(new, field, None)
                if one and other and one != other:
                    module.warn(
                        f"{twice} the {words} ({quoted(one, 60)} and {quoted(other, 60)}). "
                        "The bytes are the same, so check only that both mean the same."
                    )
    except Disagreement as what:
        is_class = isinstance(key, tuple)
        remedy = "give only the class's name in one of them" if is_class else "keep only one"
        raise InconsistentFDD(f"{twice} {what}. Make them the same, or {remedy}.") from None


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
    if isinstance(old, str) and isinstance(new, str) and _mean_the_same(old, new, what):
        return old if old < new else new
    if old != new:
        values = f" ({quoted(old, 60)} and {quoted(new, 60)})" if what != "order" else ""
        raise Disagreement(what.replace("_", " ") + ("" if isinstance(old, tuple) else values))
    return old


def _mean_the_same(old: str, new: str, field: str) -> bool:
    if field in _KEYWORDS:
        return "".join(old.lower().split()) == "".join(new.lower().split())
    return field in _DESCRIPTIVE


def _spellings(old: Declaration, new: Declaration) -> dict[str, str]:
    """If two definitions differ only in letter case, the old spelling of each new one."""
    if not old.definition or not new.definition or old.definition == new.definition:
        return {}
    first, second = ({name.lower(): name for name in each.definition or ()} for each in (old, new))
    if first.keys() != second.keys() or len(first) < max(len(old.definition), len(new.definition)):
        return {}
    return {second[key]: first[key] for key in sorted(first) if first[key] != second[key]}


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
