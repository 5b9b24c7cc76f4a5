"""The XML files of a system, and the references between them."""

import functools
import math
import os
import urllib.parse
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from federate_sdk import archives
from federate_sdk.adapters.units import BASE_UNITS, Unit
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.systems import DEFAULT_SSD
from rti_protocol import errors
from rti_protocol.fom.xml_tree import Element, parse_xml
from rti_protocol.text import decode_text

MOST_BYTES: Final = 64 * 2**20


class Scope:
    """A file, or a parameter set within one: what defines units and enumerations."""

    def __init__(self, path: Path, root: Element, outer: "Scope | None" = None) -> None:
        self.path, self.top, self._outer = path, Tag(root, self), outer

    def unit(self, name: str) -> Unit:
        if name in self._units:
            return self._units[name]
        return self._outer.unit(name) if self._outer else Unit(name)

    def items(self, enumeration: str) -> dict[str, int]:
        for each in self.top.all("enumerations", "enumeration"):
            if each.get("name") == enumeration:
                return {item.need("name"): item.whole("value") for item in each.all("item")}
        return self._outer.items(enumeration) if self._outer else {}

    @functools.cached_property
    def _units(self) -> dict[str, Unit]:
        return {
            (name := each.need("name")): Unit(
                name,
                tuple(base.whole(unit, 0) for unit in BASE_UNITS),
                base.number("factor", 1),
                base.number("offset", 0),
            )
            for each in self.top.all("units", "unit")
            for base in each.all("baseunit")
        }


@dataclass(frozen=True)
class Tag:
    """An XML element that knows where it stands. Its `kind` is its name in lower case."""

    element: Element
    scope: Scope

    @property
    def kind(self) -> str:
        return self.element.tag

    @property
    def place(self) -> str:
        return f"{self.scope.path}, line {self.element.line}"

    @property
    def children(self) -> list["Tag"]:
        return [Tag(each, self.scope) for each in self.element.children]

    def all(self, *kinds: str) -> list["Tag"]:
        return [Tag(each, self.scope) for each in self.element.all(*kinds)]

    def descendants(self) -> list["Tag"]:
        found = self.children
        for each in found:
            found += each.children
        return found

    def text(self, attribute: str) -> str | None:
        """Exactly as it is written, with any spaces."""
        return self.element.attributes.get(attribute.lower())

    def get(self, attribute: str, default: str = "") -> str:
        return (self.text(attribute) or "").strip() or default

    def need(self, attribute: str) -> str:
        if value := self.get(attribute):
            return value
        raise self.refusal(f"the attribute {attribute} is missing. Add it.")

    def flag(self, attribute: str) -> bool:
        return self.truth(self.get(attribute, "false"))

    def truth(self, text: str) -> bool:
        if text.lower() not in ("true", "1", "false", "0"):
            raise self.refusal(f"{text!r:.60} is no truth value. Write true or false.")
        return text.lower() in ("true", "1")

    def number(self, attribute: str, default: float | None = None) -> float:
        """A finite one."""
        if default is not None and not self.get(attribute):
            return default
        if not math.isfinite(number := self.real(self.need(attribute))):
            raise self.refusal(f"{attribute} is {number}. Write a finite number.")
        return number

    def real(self, text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise self.refusal(f"{text!r:.60} is no number. Write one such as 2.5e-3.") from None

    def whole(self, attribute: str, default: int | None = None) -> int:
        if default is not None and not self.get(attribute):
            return default
        return self.integer(self.need(attribute))

    def integer(self, text: str) -> int:
        try:
            return int(text)
        except ValueError:
            if self.real(text).is_integer():
                return int(float(text))
            raise self.refusal(f"{text!r:.60} is no whole number. Write one.") from None

    def refusal(self, cause: str) -> ModelError:
        return ModelError(f"{self.place}: {cause}")

    def resolve(self, base: Path | None = None) -> tuple[Path, str]:
        """The file that its `source` names, and the fragment. `base` is a folder or an archive."""
        source, own = self.need("source"), self.scope.path
        reference, _, fragment = source.replace("\\", "/").partition("#")
        name = urllib.parse.unquote(reference)
        if name.startswith("/") or ":" in reference.partition("/")[0] or "\0" in name:
            raise self.refusal(
                f"the source {source!r:.200} is no relative path. Put that file beside the system, "
                "and name it from there."
            )
        path = Path(os.path.normpath((base or own.parent) / name)) if name else own
        archive = archives.outermost_file(own)
        if (
            archive != own
            and Path(os.path.normpath(archive)) not in Path(os.path.normpath(path)).parents
        ):
            raise self.refusal(f"the source {source!r:.200} lies outside {archive}. Put it inside.")
        return path, urllib.parse.unquote(fragment)


def read_xml(path: Path, kind: str, user: Tag | None = None) -> Tag:
    """The top element, which must be a `kind`, of a file that `user` names."""
    try:
        with archives.opened(path) as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise ModelError(f"{path} has more than {MOST_BYTES >> 20} MiB, the limit. Split it.")
        root, _ = parse_xml(str(path), decode_text(content), strips=False)
    except OSError as error:
        cause = f"{path}: {error.strerror}. Check the path."
        if path.parent.suffix.lower() == ".ssp" and not os.access(
            archives.outermost_file(path), os.R_OK
        ):
            cause = f"{path.parent}: {error.strerror}. Check the path."
        elif path.name == DEFAULT_SSD and path.parent.is_file():
            cause = (
                f"{path.parent} has no {DEFAULT_SSD} at its top. Export it again, or zip the "
                "content of its folder and not the folder."
            )
        raise user.refusal(cause) if user else ModelError(cause) from None
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not a text file. Save it as UTF-8.") from None
    except errors.RTIError as error:
        raise ModelError(str(error)) from None
    top = Scope(path, root).top
    if top.kind != kind.lower():
        raise top.refusal(f"the file is no {kind}, but a {top.kind!r:.60}. Name another.")
    if (version := top.get("version", "1.0")).partition(".")[0] not in ("1", "2"):
        raise top.refusal(f"its version is {version!r:.40}. Export it for SSP 1.0 or 2.0.")
    return top
