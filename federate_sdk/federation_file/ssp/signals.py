"""Connections: which way each runs, and the chain of them that ends at an FMU's variable."""

from typing import Final, NamedTuple

from federate_sdk.adapters.units import Unit
from federate_sdk.federation_file.ssp.files import Tag, read_xml
from federate_sdk.federation_file.ssp.hierarchy import Part, Point, unit_in
from federate_sdk.federation_file.ssp.transformations import Transformation
from rti_protocol.names import suggest

_TAKE: Final = ("input", "parameter", "structuralParameter")
_EITHER: Final = ("inout", "unspecified")


class End(NamedTuple):
    """One end of a connection."""

    point: Point
    unit: Unit | None
    gives: bool | None
    """Whether values leave it along this connection. None if its kind leaves that open."""
    is_inward: bool = False
    """Whether it is a connector through which values enter a system."""


class Hop(NamedTuple):
    """A connection, in the direction of its values."""

    source: End
    target: End
    how: Transformation


class Signals:
    """All connections of a hierarchy. `hops` has the one that feeds each point."""

    def __init__(self, system: Part) -> None:
        self.hops: dict[Point, Hop] = {}
        self._dictionaries: dict[tuple[Part, str], tuple[Part, dict[str, Tag]]] = {}
        open_ones = []
        for part in system.walk():
            for tag in part.tags[0].all("connections", "connection"):
                hop = Hop(
                    self._end(part, tag, "start"),
                    self._end(part, tag, "end"),
                    Transformation.of(tag),
                )
                if hop.source.gives is None and hop.target.gives is None:
                    open_ones.append(hop)
                else:
                    self._add(hop, is_turned=bool(hop.target.gives or hop.source.gives is False))
        self._direct(open_ones)

    def chain(self, point: Point) -> list[Hop]:
        """From the first source to `point`. A connector with no unit has that of its inner side."""
        hops, seen = [self.hops[point]], {point}
        while (point := hops[-1].source.point) in self.hops and not point.part.fmu:
            if point in seen:
                raise hops[-1].how.tag.refusal(
                    f"{str(point)!r} is fed by itself. Give it a source."
                )
            seen.add(point)
            hop, onward = self.hops[point], hops[-1]
            is_plain = onward.how.converts_units and not onward.how.linear
            if hop.target.unit is None and hop.target.is_inward and is_plain:
                hop = hop._replace(target=hop.target._replace(unit=onward.target.unit))
            hops.append(hop)
        return hops[::-1]

    def _add(self, hop: Hop, is_turned: bool) -> None:
        source, target, how = Hop(hop.target, hop.source, hop.how) if is_turned else hop
        if source.gives is False or target.gives:
            raise how.tag.refusal(
                f"{str(hop.source.point)!r} and {str(hop.target.point)!r} both "
                f"{'give' if target.gives else 'take'} values. Connect an output to an input."
            )
        if target.point in self.hops:
            other = self.hops[target.point]
            if other.source.point == source.point and _effect(other.how) == _effect(how):
                return
            raise how.tag.refusal(
                f"{str(target.point)!r} has a second connection, beside that on line "
                f"{other.how.tag.element.line}. Remove one."
            )
        self.hops[target.point] = Hop(source, target, how)

    def _direct(self, hops: list[Hop]) -> None:
        """Where both kinds leave it open, values go on from the end that has got some."""
        touching: dict[Point, list[int]] = {}
        for number, hop in enumerate(hops):
            for end in hop[:2]:
                touching.setdefault(end.point, []).append(number)
        left, reached = dict(enumerate(hops)), list(self.hops)
        while left:
            point = reached.pop() if reached else next(iter(left.values())).source.point
            for hop in (left.pop(number) for number in touching.get(point, ()) if number in left):
                is_turned = hop.source.point != point
                self._add(hop, is_turned)
                reached.append((hop.source if is_turned else hop.target).point)

    def _end(self, system: Part, tag: Tag, side: str) -> End:
        if tag.get(f"{side}Indices"):
            raise tag.refusal(f"{side}Indices is not supported. Connect the whole array.")
        element, name = tag.get(f"{side}Element"), tag.need(f"{side}Connector")
        if element and element not in system.parts:
            hint = suggest(element, system.parts)
            raise tag.refusal(f"the system has no element {element!r}. {hint}")
        part = system.parts[element] if element else system
        known = part.fmu.declared if part.fmu else part.connectors
        if name not in known:
            what = f"variable {name!r}" if part.fmu else f"connector {name!r}"
            raise tag.refusal(f"{part.full_name!r} has no {what}. {suggest(name, known)}")
        point = Point(part, name)
        if part.fmu:
            declared = part.fmu.declared[name]
            if declared.type == "Clock":
                raise tag.refusal(
                    f"{str(point)!r} is a clock, which cannot be connected. Remove it."
                )
            kind = declared.causality
            # FMI 2.0 has no causality for a constant, and some exporters call it a parameter.
            return End(point, point.unit, kind not in _TAKE or declared.variability == "constant")
        kind = part.connectors[name].need("kind")
        gives = None if kind in _EITHER else (kind in _TAKE) != bool(element)
        if part.is_system:
            return End(point, point.unit, gives, is_inward=kind in _TAKE)
        dictionary, entries = self._dictionary(part)
        if name not in entries:
            raise tag.refusal(f"the dictionary has no entry {name!r}. {suggest(name, entries)}")
        return End(Point(dictionary, name), unit_in(entries[name]) or point.unit, gives)

    def _dictionary(self, reference: Part) -> tuple[Part, dict[str, Tag]]:
        """A part that stands for the dictionary in all references to it, and its entries."""
        name = reference.tags[0].need("dictionary")
        for system in reference.around():
            for tag in system.tags[0].all("signaldictionaries", "signaldictionary"):
                if tag.get("name") == name:
                    if (system, name) not in self._dictionaries:
                        self._dictionaries[system, name] = Part(name, system, [tag]), _entries(tag)
                    return self._dictionaries[system, name]
        raise reference.tags[0].refusal(f"there is no signal dictionary {name!r}. Add it.")


def _entries(tag: Tag) -> dict[str, Tag]:
    contents = tag.all("signaldictionary")
    if tag.get("source"):
        contents = [read_xml(tag.resolve()[0], "SignalDictionary", tag)]
    return {each.need("name"): each for top in contents for each in top.all("dictionaryentry")}


def _effect(how: Transformation) -> tuple[object, ...]:
    return how.converts_units, how.linear.factor, how.linear.offset, how.table
