"""The tree of systems and components, with those of other files put in their places."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.structure import Structure
from federate_sdk.adapters.fmi.variables import Variables
from federate_sdk.adapters.units import Unit
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.ssp.files import Tag, read_xml
from federate_sdk.federation_file.systems import DEFAULT_SSD

MOST_ELEMENTS: Final = 20_000
MOST_LEVELS: Final = 40
_FMU: Final = "application/x-fmu-sharedlibrary"
_SSD: Final = "application/x-ssp-definition"
_SSP: Final = "application/x-ssp-package"


class Source:
    """An FMU, of which a system may have many components."""

    def __init__(self, path: Path) -> None:
        self.package = package = Package(path, only_described=True)
        self.declared: dict[str, Any] = {v.name: v for v in package.description.modelVariables}
        self.variables = Variables(package, {})
        self._structure = Structure(package, {})

    def unit(self, name: str) -> Unit | None:
        return self._structure.quantity(self.variables.output(name)).unit


@dataclass(eq=False)
class Part:
    """A system, an FMU's component, or a reference to a signal dictionary."""

    name: str
    parent: "Part | None"
    tags: list[Tag]
    """Its own element; and then each component that stands for it, from the inside out."""
    fmu: Source | None = None
    parts: dict[str, "Part"] = field(default_factory=dict)

    @property
    def is_system(self) -> bool:
        return self.tags[0].kind == "system"

    @property
    def full_name(self) -> str:
        """With the names of the systems around it, but for the outermost."""
        if self.parent is None or self.parent.parent is None:
            return self.name
        return f"{self.parent.full_name}.{self.name}"

    @functools.cached_property
    def connectors(self) -> dict[str, Tag]:
        found = (each for tag in reversed(self.tags) for each in tag.all("connectors", "connector"))
        return {each.need("name"): each for each in found}

    def around(self) -> Iterator["Part"]:
        """The systems that it is in, from the inside out."""
        if self.parent:
            yield self.parent
            yield from self.parent.around()

    def walk(self) -> Iterator["Part"]:
        """All within it, and then itself."""
        for each in self.parts.values():
            yield from each.walk()
        yield self


class Point(NamedTuple):
    """A system's connector, an FMU's variable, or an entry of a signal dictionary."""

    part: Part
    name: str

    def __str__(self) -> str:
        return f"{self.part.full_name}.{self.name}" if self.part.parent else self.name

    @property
    def unit(self) -> Unit | None:
        """That of its connector, or else the FMU's."""
        connector, fmu = self.part.connectors.get(self.name), self.part.fmu
        stated = unit_in(connector) if connector else None
        own = fmu.unit(self.name) if fmu else None
        # Only the FMU knows whether the values are differences, and it may have the definition.
        if stated is None or (own and (stated.exponents is None or stated.name == own.name)):
            return own if own and (own.exponents or not stated) else stated
        return stated


def unit_in(tag: Tag) -> Unit | None:
    """That of a connector, a parameter or a dictionary's entry."""
    names = [name for each in tag.children if (name := each.get("unit"))]
    return tag.scope.unit(names[0]) if names else None


def read_hierarchy(path: Path) -> Part:
    """The outermost system of an SSD."""
    system = _only_system(read_xml(path, "SystemStructureDescription"))
    return _Reader().part(system, None, ())


def _only_system(top: Tag) -> Tag:
    if len(systems := top.all("system")) != 1:
        raise top.refusal(f"it has {len(systems)} outermost systems, and must have one. Mend it.")
    return systems[0]


class _Reader:
    """Reads each file once, and keeps to the limits."""

    def __init__(self) -> None:
        self._count = 0
        self._source = functools.cache(Source)
        self._files: dict[Path, Tag] = {}

    def part(self, tag: Tag, parent: Part | None, around: tuple[Tag, ...]) -> Part:
        part = Part(tag.need("name") if parent else tag.get("name"), parent, [tag])
        self._count += 1
        if self._count > MOST_ELEMENTS or len(around) > MOST_LEVELS:
            raise tag.refusal(
                f"the system has more than {MOST_ELEMENTS:,} elements, or more than {MOST_LEVELS} "
                "levels. Run its parts one by one."
            )
        if tag.kind == "component":
            self._fill(part, around)
        elif tag.kind not in ("system", "signaldictionaryreference"):
            raise tag.refusal(f"{tag.kind!r:.60} is no element of a system in SSP. Remove it.")
        own = part.tags[0]
        for each in (each for group in own.all("elements") for each in group.children):
            inner = self.part(each, part, (*around, own))
            if part.parts.setdefault(inner.name, inner) is not inner:
                raise each.refusal(f"the system has two elements {inner.name!r}. Rename one.")
        return part

    def _fill(self, part: Part, around: tuple[Tag, ...]) -> None:
        (tag,), who = part.tags, f"the component {part.full_name!r}"
        kind = tag.get("type", _FMU).partition(";")[0].strip().lower()
        if kind not in (_FMU, _SSD, _SSP):
            raise tag.refusal(f"{who} has the type {kind!r:.80}. Replace it by an FMU.")
        if not tag.get("source"):
            raise tag.refusal(f"{who} has no source, so there is nothing to run. Give it an FMU.")
        path, fragment = tag.resolve()
        if kind == _SSP or path.suffix.lower() == ".ssp":
            path, fragment = path / (fragment or DEFAULT_SSD), ""
        if kind != _FMU or path.suffix.lower() == ".ssd":
            system = self._system(tag, path, fragment)
            if any(
                each.place == system.place and each.get("name") == system.get("name")
                for each in around
            ):
                raise tag.refusal(f"{who} contains itself. Name another source.")
            part.tags.insert(0, system)
            return
        if (implementation := tag.get("implementation", "any")) not in ("any", "CoSimulation"):
            raise tag.refusal(
                f"{who} asks for the implementation {implementation!r:.40}, and only CoSimulation "
                "is run. If the FMU has that too, remove the attribute."
            )
        try:
            part.fmu = self._source(path)
        except ModelError as error:
            raise tag.refusal(f"{who}: {error}") from None

    def _system(self, user: Tag, path: Path, identifier: str) -> Tag:
        if path not in self._files:
            self._files[path] = read_xml(path, "SystemStructureDescription", user)
        if not identifier:
            return _only_system(self._files[path])
        for each in self._files[path].descendants():
            if each.kind == "system" and each.get("id") == identifier:
                return each
        raise user.refusal(f"{path} has no system with the id {identifier!r:.60}. Name another.")
