"""Parameter bindings: the value that each variable or connector is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Final, Self

from federate_sdk.adapters.units import Unit, doubt
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.ssp.files import Scope, Tag, read_xml
from federate_sdk.federation_file.ssp.hierarchy import Part, Point, unit_in
from federate_sdk.federation_file.ssp.transformations import Transformation
from rti_protocol.names import listing

Warn = Callable[[Tag, str], None]

_REALS: Final = ("real", "float64", "float32")
_WHOLES: Final = ("integer", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
_TEXTS: Final = ("string", "enumeration", "binary")
_TYPES: Final = {
    "ParameterSet": "application/x-ssp-parameter-set",
    "ParameterMapping": "application/x-ssp-parameter-mapping",
}


@dataclass(frozen=True)
class Value:
    """A parameter's value. An array's elements are in row-major order."""

    tag: Tag
    elements: list[Any]
    unit: Unit | None
    enumeration: str | None = None
    """If the elements are names of items: the name of their type, which may be empty."""

    @classmethod
    def of(cls, parameter: Tag) -> Self:
        kinds = (*_REALS, *_WHOLES, *_TEXTS, "boolean")
        if len(typed := [each for each in parameter.children if each.kind in kinds]) != 1:
            raise parameter.refusal("a parameter needs one value of a type of SSP's. Give it one.")
        (own,) = typed
        texts = [each.text("value") for each in own.all("value") or [own]]
        if None in texts:
            raise own.refusal("the attribute value is missing. Add it.")
        if own.kind in _TEXTS:
            return cls(
                parameter, texts, None, own.get("name") if own.kind == "enumeration" else None
            )
        read = own.real if own.kind in _REALS else own.integer if own.kind in _WHOLES else own.truth
        elements = [read(word) for text in texts for word in str(text).split()]
        return cls(parameter, elements, unit_in(parameter))

    def numbered(self) -> list[Any]:
        """The elements, with items as the numbers that the value's own file gives them."""
        items = self.tag.scope.items(self.enumeration) if self.enumeration else {}
        return [items.get(each, each) for each in self.elements]

    def passed(self, how: Transformation, unit: Unit | None, warn: Warn) -> Self:
        """As it arrives at a place that has this unit. One with none leaves the value its own."""
        if how.converts_units and (why := doubt(self.unit, unit)):
            warn(how.tag, f"{why} The value is taken as it is.")
        is_by_number = how.table_kind.startswith("Integer")
        elements = [
            how.table.get(e, e) for e in (self.numbered() if is_by_number else self.elements)
        ]
        if change := how.conversion(self.unit, unit):
            try:
                elements = change(elements)
            except (ModelError, OverflowError):
                raise how.tag.refusal(
                    f"{self.elements!r:.60} cannot be taken {change}. Remove the transformation."
                ) from None
        return replace(
            self, elements=elements, unit=unit or (self.unit if how.converts_units else None)
        )


def bound_values(system: Part, warn: Warn) -> dict[Point, Value]:
    """An outer binding beats an inner one, and a later one an earlier. The winners come last."""
    winners: dict[Point, tuple[Value, Transformation]] = {}
    for part in system.walk():
        for tag in part.tags:
            for binding in tag.all("parameterbindings", "parameterbinding"):
                for point, given in _assignments(part, tag, binding, warn):
                    winners.pop(point, None)
                    winners[point] = given
    return {point: value.passed(how, point.unit, warn) for point, (value, how) in winners.items()}


def _assignments(
    part: Part, owner: Tag, binding: Tag, warn: Warn
) -> Iterator[tuple[Point, tuple[Value, Transformation]]]:
    prefix = binding.get("prefix")
    inline = [each for group in binding.all("parametervalues") for each in group.children]
    content = _content(binding, "ParameterSet", inline, owner)
    parameters = {prefix + p.need("name"): p for p in content.all("parameters", "parameter")}
    entries = [(name, name, Transformation(each)) for name, each in parameters.items()]
    for mapping in binding.all("parametermapping"):
        inline = [each for each in mapping.children if each.kind != "annotations"]
        found = _content(mapping, "ParameterMapping", inline, owner).all("mappingentry")
        entries = [(e.get("source"), e.need("target"), Transformation.of(e)) for e in found]
        entries = [each for each in entries if each[0] in parameters]
        mapped = {name for source, target, _ in entries for name in (source, target)}
        if left := [n for n in parameters if n not in mapped and any(_named(part, n))]:
            warn(mapping, f"The mapping leaves out {listing(left, 4)}, so that is not applied.")
    sources: dict[str, str] = {}
    unmatched, overnamed = [], []
    for source, target, how in entries:
        if sources.setdefault(target, source) != source:
            raise how.tag.refusal(f"two parameters are mapped to {target!r}. Remove one entry.")
        points = list(_named(part, target))
        if not points and target.startswith(f"{part.name}."):
            # The standard would pass over it, but OMSimulator writes such names and applies them.
            points = list(_named(part, target.removeprefix(f"{part.name}.")))
            overnamed += [target] * bool(points)
        unmatched += [target] * (not points)
        yield from ((point, (Value.of(parameters[source]), how)) for point in points)
    if overnamed:
        own = f"the element's own name in {listing(overnamed, 4)}"
        warn(binding, f"SSP does not allow {own}. The value is applied, as OMSimulator does.")
    if unmatched:
        where = repr(part.full_name) if part.parent else "The system"
        warn(binding, f"{where} has no {listing(unmatched, 4)}, so that is not applied.")


def _content(tag: Tag, kind: str, inline: list[Tag], owner: Tag) -> Tag:
    """What a binding or its mapping has in a file or within itself."""
    if (stated := tag.get("type", _TYPES[kind])).lower() != _TYPES[kind]:
        raise tag.refusal(f"the type {stated!r:.80} cannot be read. Convert it to a {kind}.")
    if tag.get("source"):
        if inline:
            raise tag.refusal(f"it has both a source and a {kind} of its own. Remove one.")
        is_in_component = tag.get("sourceBase") == "component" and owner.get("source")
        base = owner.resolve()[0] if is_in_component else None
        if base and base.suffix.lower() == ".ssd":
            base = base.parent
        return read_xml(tag.resolve(base)[0], kind, tag)
    if [each.kind for each in inline] != [kind.lower()]:
        raise tag.refusal(f"it has neither a source nor one {kind}. Add one.")
    return Scope(tag.scope.path, inline[0].element, tag.scope).top


def _named(part: Part, name: str) -> Iterator[Point]:
    """All that have this hierarchical name. There may be several, since names may have dots."""
    if name in (part.fmu.declared if part.fmu else part.connectors):
        yield Point(part, name)
    head = name
    while head := head.rpartition(".")[0]:
        if head in part.parts:
            yield from _named(part.parts[head], name[len(head) + 1 :])
