"""Federation object models: reading modules, and merging them into one model.

A reader (`fed`, `xml_reader`) turns a file into a `Module`, which holds only what the file states.
`merge` unites modules, and an `ObjectModel` resolves inheritance and looks classes up by name.
It adds the classes of `management` to every model.
Every federate imports this package, and few read a file, so the readers load on demand.

It has no I/O: files come as bytes. It imports `encoding`, the delivery orders of `wire`, and the
modules below those.
"""

import codecs
import re
from collections.abc import Iterable
from typing import Final

from rti_protocol.errors import ErrorReadingFDD
from rti_protocol.fom.limits import MODULE_LIMIT, PATH_LIMIT, SIZE_LIMIT
from rti_protocol.fom.merge import merge
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.names import quoted
from rti_protocol.text import decode_text

Source = tuple[str, bytes]
"""A module's file name, for messages, and its content."""

# Python also has codecs that are no character sets, such as punycode, and a file may name them.
_CODE_PAGES: Final = ("iso8859", "cp", "mac", "koi8", "shift_jis", "euc", "gb", "big5", "tis")


def load(sources: Iterable[Source]) -> ObjectModel:
    """Read files as one object model."""
    return ObjectModel(read(sources))


def read(sources: Iterable[Source]) -> Module:
    """Read files as one module, which `ObjectModel.extend` takes whole or not at all."""
    if len(files := list(sources)) > MODULE_LIMIT:
        raise ErrorReadingFDD(
            f"There are {len(files):,} modules and the limit is {MODULE_LIMIT:,}. "
            "Merge some with `federate fom --out`."
        )
    return merge(read_module(name, content) for name, content in files)


def read_module(name: str, content: bytes) -> Module:
    """Read one file. Its content tells the format, since file names are often wrong."""
    if len(name) > PATH_LIMIT:
        raise ErrorReadingFDD(
            f"A module's name has at most {PATH_LIMIT:,} characters, unlike {quoted(name)}."
        )
    if len(content) > SIZE_LIMIT:
        raise ErrorReadingFDD(
            f"{name} is larger than the limit of {SIZE_LIMIT // 2**20} MiB. Split it into modules."
        )
    text = text_of(name, content)
    if text.lstrip().startswith("<"):
        from rti_protocol.fom.xml_reader import read_xml

        return read_xml(name, text)
    from rti_protocol.fom.fed import read_fed

    return read_fed(name, text)


def text_of(name: str, content: bytes) -> str:
    """A file's text. Unicode is tried first: editors convert a file and keep its declaration."""
    declared = re.match(rb"""\s*<\?xml[^>]{1,200}?encoding\s*=\s*["']([\w.-]{1,40})""", content)
    try:
        return decode_text(content, _code_page(declared[1].decode()) if declared else "cp1252")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ErrorReadingFDD(
            f"{name}, line {line}: this is not text in a known encoding ({error.reason} at byte "
            f"{error.start}). Save the file as UTF-8."
        ) from None


def _code_page(declared: str) -> str:
    """The encoding to try for bytes that are not Unicode. UTF-8, which fails, if it is unknown."""
    try:
        known = codecs.lookup(declared).name
    except LookupError:
        return "utf-8"
    if known.startswith(("utf", "ascii")):
        return "cp1252"
    return known if known.startswith(_CODE_PAGES) else "utf-8"
