"""Uniting the enumerators of an enumeration, and the alternatives of a variant record.

A merged module remembers what each file listed, and the union is made anew from those lists. So it
is the same in whatever order, and in however many steps, the files are merged. Each list stays in
one piece, since a range `[First .. Last]` runs in the order of the list.
"""

from collections.abc import Iterator
from typing import Any, Final

from rti_protocol.data_types import (
    OTHER,
    DataType,
    EnumeratedType,
    VariantRecordType,
    enumerator_value,
    enumerators_in,
)
from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.module import Entries, Module, defined_twice
from rti_protocol.names import quoted
from rti_protocol.standard_types import MANAGEMENT_TYPES

_EXTENDABLE: Final = "HLAextendableVariantRecord"

_Lists = dict[Entries, str]
"""What the files list for one type, each with its place."""


def mark_as_additions(module: Module) -> None:
    """Let the lists of a 1516-2025 file add to those of others."""
    for name, definition in module.data_types.items():
        if listed := _listed(name, definition):
            module.entries[name] = frozenset({Entries(True, listed)})


class Extensions:
    """Collects the lists during one merge, and then puts their union into the merged module."""

    def __init__(self, merged: Module) -> None:
        self._merged = merged
        self._lists: dict[str, _Lists] = {}

    def take(self, module: Module, name: str, where: str) -> DataType:
        """Keep the entries of one of the module's types, and return the rest of its definition."""
        definition = module.data_types[name]
        if not (listed := _listed(name, definition)):
            return definition
        for each in module.entries.get(name) or [Entries(False, listed)]:
            self._lists.setdefault(name, {}).setdefault(each, where)
        return _with_entries(definition, ())

    def unite(self) -> None:
        types = self._merged.data_types
        # Enumerations come first, since the alternatives of a variant record refer to them.
        for name in sorted(self._lists, key=lambda n: isinstance(types[n], VariantRecordType)):
            lists, definition = self._lists[name], types[name]
            if any(each.is_addition for each in lists):
                self._merged.entries[name] = frozenset(lists)
            if len(lists) == 1:
                united = next(iter(lists)).listed
            else:
                ordered = {each: lists[each] for each in sorted(lists, key=_rank)}
                united = self._union(name, definition, ordered)
            types[name] = _with_entries(definition, united)

    def _union(self, name: str, definition: DataType, lists: _Lists) -> tuple[Any, ...]:
        what = "alternatives" if isinstance(definition, VariantRecordType) else "enumerators"
        encoding = getattr(definition, "encoding", None) or _EXTENDABLE
        is_extendable = encoding.lower() == _EXTENDABLE.lower()
        repeats = [each for each in lists if not (each.is_addition and is_extendable)]
        for other in repeats[1:]:
            places = (lists[repeats[0]], lists[other])
            if _meaning(other) != _meaning(repeats[0]):
                remedy = "Only a 1516-2025 module can add to it"
                if not is_extendable:
                    remedy = f"Only an {_EXTENDABLE} can gain alternatives"
                raise _refusal(name, *places, f"{what}. {remedy}")
            if other.listed != repeats[0].listed:
                twice = defined_twice("data_types", name, *places)
                self._merged.warn(f"{twice} the order or wording of its {what}. The first is used.")
            del lists[other]
        if len({_meaning(each) for each in lists}) == 1:
            return next(iter(lists)).listed
        if isinstance(definition, VariantRecordType):
            discriminant = self._merged.data_types.get(definition.discriminant_type or "")
            names = [each for each, _ in getattr(discriminant, "enumerators", ())]
            return _alternatives(name, lists, names)
        return _enumerators(name, lists)


def _enumerators(name: str, lists: _Lists) -> tuple[tuple[str, str], ...]:
    united: list[tuple[str, str]] = []
    values_of: dict[str, tuple[set[object], str]] = {}
    name_of: dict[object, tuple[str, str]] = {}
    for entries, where in lists.items():
        own: dict[str, set[object]] = {}
        for enumerator, text in entries.listed:
            own.setdefault(enumerator, set()).add(_value(text))
        new = [each for each in entries.listed if each[0] not in values_of]
        for enumerator, values in own.items():
            earlier, place = values_of.setdefault(enumerator, (values, where))
            if earlier != values:
                raise _refusal(name, place, where, f"the value of {quoted(enumerator, 60)}")
        for enumerator, text in new:
            if clash := name_of.get(_value(text)):
                names = f"{quoted(clash[0], 60)} and {quoted(enumerator, 60)}"
                raise _refusal(name, clash[1], where, f"the name of the value {text:.40} ({names})")
        name_of |= {_value(text): (enumerator, where) for enumerator, text in new}
        united += new
    return tuple(united)


def _alternatives(name: str, lists: _Lists, enumerators: list[str]) -> tuple[Any, ...]:
    """Alternatives of one name become one, which all their enumerators choose."""
    united: dict[str, tuple[dict[str, None], str | None, str | None, str]] = {}
    chosen: dict[str, tuple[str, str]] = {}
    for entries, where in lists.items():
        for text, label, data_type in entries.listed:
            key = label or text
            parts, _, known, place = united.setdefault(key, ({}, label, data_type, where))
            if known != data_type:
                raise _refusal(name, place, where, f"the data type of {quoted(key, 60)}")
            if text.lower() == OTHER.lower():
                raise InconsistentFDD(
                    f"{where}: the variant record {name!r} has an alternative for {OTHER}, so no "
                    "other module can add to it. List that alternative's enumerators."
                )
            parts |= dict.fromkeys(each.strip() for each in text.split(","))
            for enumerator in _spanned(text, enumerators):
                other, place = chosen.setdefault(enumerator, (key, where))
                if other != key:
                    both = f"{quoted(other, 60)} and {quoted(key, 60)}"
                    cause = f"the alternative for {quoted(enumerator, 60)} ({both})"
                    raise _refusal(name, place, where, cause)
    return tuple((", ".join(parts), label, of) for parts, label, of, _ in united.values())


def _spanned(text: str, enumerators: list[str]) -> Iterator[str]:
    """A name or a range that the enumeration lacks so far stands for itself."""
    for part in text.split(","):
        try:
            yield from enumerators_in(part.strip(), enumerators)
        except KeyError:
            yield part.strip()


def _listed(name: str, definition: DataType) -> tuple[Any, ...]:
    if isinstance(definition, EnumeratedType) and name not in MANAGEMENT_TYPES:
        return definition.enumerators
    if isinstance(definition, VariantRecordType) and name not in MANAGEMENT_TYPES:
        return definition.alternatives
    return ()


def _with_entries(definition: DataType, listed: tuple[Any, ...]) -> DataType:
    if isinstance(definition, EnumeratedType):
        return definition._replace(enumerators=listed)
    assert isinstance(definition, VariantRecordType)
    return definition._replace(alternatives=listed)


def _rank(entries: Entries) -> tuple[bool, float, str]:
    """The definition comes before its additions, and those come by their first values."""
    first = _value(entries.listed[0][1] or "")
    return entries.is_addition, first if isinstance(first, int) else 0, repr(entries.listed)


def _meaning(entries: Entries) -> frozenset[tuple[str, object]]:
    """Each enumerator with its value, or with its alternative's data type."""
    if len(entries.listed[0]) == 2:
        return frozenset((name, _value(text)) for name, text in entries.listed)
    return frozenset((n.strip(), of) for text, _, of in entries.listed for n in text.split(","))


def _value(text: str) -> int | str:
    try:
        return enumerator_value(text)
    except ValueError:
        return text


def _refusal(name: str, one: str, other: str, what: str) -> InconsistentFDD:
    twice = defined_twice("data_types", name, one, other)
    return InconsistentFDD(f"{twice} {what}. Make them agree, or keep only one.")
