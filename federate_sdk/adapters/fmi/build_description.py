"""How an FMU says that its sources are built, and which of its ways suits this host."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any, Final, NamedTuple

from federate_sdk.adapters.fmi import platforms
from federate_sdk.errors import ModelError
from rti_protocol import errors
from rti_protocol.fom.xml_tree import Element, parse_xml
from rti_protocol.text import decode_text

FILE: Final = "sources/buildDescription.xml"
_LANGUAGE: Final = re.compile(r"(?:ansi|iso)? ?(c\+\+|cxx|cpp|c) ?(?:19|20(?=\d\d))?(\d\w)?")
_OF_CPP: Final = (".cpp", ".cc", ".cxx", ".c++", ".C")
_OF_HEADERS: Final = (".h", ".hh", ".hpp", ".hxx")


class SourceSet(NamedTuple):
    """Files that are compiled alike."""

    files: Sequence[str]
    language: str = ""
    includes: Sequence[str] = ()
    macros: Sequence[str] = ()
    """Each is NAME or NAME=VALUE."""
    compiler: str = ""
    options: str = ""

    @property
    def suits_cc(self) -> bool:
        """Whether it is meant for a compiler that takes the options of GCC."""
        return not self.compiler or bool(re.search(r"(?i)cc\b|[gc]\+\+|clang|gnu", self.compiler))

    @property
    def edition(self) -> str:
        """Of its language, as the 17 of C++17. It may be empty."""
        match = _LANGUAGE.fullmatch(self.language.lower())
        return (match and match[2]) or ""

    def languages(self) -> dict[str, str]:
        """For each file to compile: "C", "C++", or another language as the FMU names it."""
        files = [each for each in self.files if not each.lower().endswith(_OF_HEADERS)]
        match = _LANGUAGE.fullmatch(self.language.lower())
        if self.language and not match:
            return dict.fromkeys(files, self.language)
        is_cpp = bool(match and match[1] != "c")
        suffixes = {each: PurePosixPath(each).suffix for each in files}
        return {
            file: "C++" if suffix in _OF_CPP or (is_cpp and suffix != ".c") else "C"
            for file, suffix in suffixes.items()
        }


class Configuration(NamedTuple):
    """One way to build an FMU's library."""

    identifier: str
    sets: Sequence[SourceSet]
    platform: str = ""
    libraries: Sequence[str] = ()

    @property
    def languages(self) -> set[str]:
        return {language for each in self.sets for language in each.languages().values()}


def read(fmu: str, content: bytes) -> list[Configuration]:
    """Those of a `FILE`, which both versions of the standard may have."""
    try:
        root, _ = parse_xml(f"{FILE} of {fmu}", decode_text(content))
    except errors.RTIError as error:
        raise ModelError(str(error)) from None
    except UnicodeDecodeError:
        raise ModelError(f"{FILE} of {fmu} is not a text file. Export the FMU again.") from None
    return [
        Configuration(
            each.value("modelidentifier"),
            [*map(_source_set, each.all("sourcefileset"))],
            each.value("platform"),
            _names(each, "library"),
        )
        for each in root.all("buildconfiguration")
    ]


def listed_in(description: Any) -> list[Configuration]:
    """Those that a model description of FMI 2.0 gives, as mere lists of files."""
    return [
        Configuration(each.modelIdentifier, [SourceSet(s.sourceFiles) for s in each.sourceFileSets])
        for each in description.buildConfigurations
    ]


def for_this_host(configurations: Sequence[Configuration], identifier: str) -> list[Configuration]:
    """The best first: one for our kind of compiler, and one for this very platform."""
    # A lone name is meant whatever it is, since some FMUs have kept that of a template.
    is_lone = len({each.identifier for each in configurations}) == 1
    fitting = [
        each
        for each in configurations
        if (is_lone or each.identifier == identifier)
        and (not each.platform or platforms.is_this(each.platform))
        and each.languages
    ]
    return sorted(fitting, key=lambda c: (not all(s.suits_cc for s in c.sets), not c.platform))


def _source_set(element: Element) -> SourceSet:
    macros = [
        "=".join([each.value("name"), *([each.value("value")] * ("value" in each.attributes))])
        for each in element.all("preprocessordefinition")
        if each.value("optional") not in ("true", "1")
    ]
    return SourceSet(
        _names(element, "sourcefile"),
        element.value("language"),
        _names(element, "includedirectory"),
        macros,
        element.value("compiler"),
        element.value("compileroptions"),
    )


def _names(element: Element, tag: str) -> list[str]:
    return [each.value("name").replace("\\", "/") for each in element.all(tag)]
