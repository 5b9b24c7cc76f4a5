"""What a connection or a mapping's entry does to a value on its way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Self

from federate_sdk.adapters.units import Conversion, Unit, conversion
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.ssp.files import Tag

_TABLES: Final = {
    f"{kind.lower()}mappingtransformation": f"{kind}MappingTransformation"
    for kind in ("Boolean", "Integer", "Enumeration")
}
_WITHOUT_EFFECT: Final = ("connectiongeometry", "annotations", "metadata", "signature")


@dataclass(frozen=True)
class Transformation:
    """Units are converted first, unless that is suppressed. Then comes `linear`, or `table`."""

    tag: Tag
    converts_units: bool = True
    linear: Conversion = field(default_factory=Conversion)
    table: Mapping[Any, Any] = field(default_factory=dict)
    """Only the values that it changes."""
    table_kind: str = ""

    @classmethod
    def of(cls, tag: Tag) -> Self:
        converts = not tag.flag("suppressUnitConversion")
        given = [each for each in tag.children if each.kind not in _WITHOUT_EFFECT]
        if not given:
            return cls(tag, converts)
        if len(given) > 1:
            raise given[1].refusal("there may be only one transformation. Join them.")
        (own,) = given
        if own.kind == "lineartransformation":
            return cls(tag, converts, Conversion(own.number("factor", 1), own.number("offset", 0)))
        if own.kind not in _TABLES:
            raise own.refusal(f"{own.kind!r:.60} is no transformation of SSP's. Remove it.")
        return cls(tag, converts, table=_table(own), table_kind=_TABLES[own.kind])

    def conversion(self, source: Unit | None, target: Unit | None) -> Conversion:
        """All but the `table`."""
        if not self.converts_units:
            return self.linear
        try:
            return conversion(source, target).then(self.linear)
        except ModelError as error:
            remedy = 'Correct a unit, or set suppressUnitConversion="true".'
            raise self.tag.refusal(f"{error} {remedy}") from None


def _table(tag: Tag) -> dict[Any, Any]:
    table: dict[Any, Any] = {}
    for entry in tag.all("mapentry"):
        read: Any = {"b": entry.truth, "i": entry.integer, "e": str}[tag.kind[0]]
        source, target = (read(entry.need(side)) for side in ("source", "target"))
        if table.setdefault(source, target) != target:
            raise entry.refusal(f"{source!r:.60} is mapped twice. Remove one entry.")
    return {source: target for source, target in table.items() if source != target}
