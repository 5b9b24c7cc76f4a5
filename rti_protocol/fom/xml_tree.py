"""Untrusted XML, as a tree with line numbers.

This drives expat directly, because ElementTree keeps no lines and cannot stop at a limit. No
entity is expanded, and expat opens nothing unless it is given a handler that does.
"""

from collections.abc import Iterator
from typing import Final, NoReturn
from xml.parsers import expat

from rti_protocol.fom.builder import reading_error
from rti_protocol.fom.limits import ELEMENT_LIMIT, NESTING_LIMIT
from rti_protocol.names import quoted

# Expat goes through an element's declared attributes each time that it meets the element.
_ATTLIST_LIMIT: Final = 500


class Element:
    """An XML element. Tags and attribute names are in lower case, and tags have no prefix."""

    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.line = line
        self.children: list[Element] = []
        self.text = ""

    def all(self, *tags: str) -> Iterator["Element"]:
        """The elements at the end of a path of tags, each a direct child of the one before."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.all(*tags[1:]) if tags[1:] else (child,)

    def value(self, name: str) -> str:
        """The 2000 edition keeps a value in an attribute, later ones in a child; files mix them."""
        if found := self.attributes.get(name):
            return found
        for child in self.children:
            if child.tag == name:
                return child.text
        return ""


def parse_xml(source: str, text: str, *, strips: bool = True) -> tuple[Element, str]:
    """Return the top element and its namespace, or raise `ErrorReadingFDD`.

    If it `strips`, no attribute's value begins or ends with a space.
    """
    return _Parser(source, text, strips).parse()


class _Parser:
    """Builds the tree of one file from expat's events, and stops at the first limit passed."""

    def __init__(self, source: str, text: str, strips: bool) -> None:
        self._source, self._strips = source, strips
        # Pasted files often have blank lines above the XML declaration, which must come first.
        self._text = text.lstrip()
        self._skipped_lines = text.count("\n", 0, len(text) - len(self._text))
        self._open = [Element("", {}, 0)]
        self._characters: list[str] = []
        self._namespace = ""
        self._elements = self._attlists = 0
        self._expat = expat.ParserCreate()

    def parse(self) -> tuple[Element, str]:
        parser = self._expat
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        parser.AttlistDeclHandler = self._attlist
        try:
            parser.Parse(self._text, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            self._refuse(f"the XML is not well-formed: {cause}. {self._remedy(cause)}")
        finally:
            # The handlers refer back to this object, and the cycle would keep the tree alive.
            del self._expat
        return self._open[0].children[0], self._namespace

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1]
        prefix, _, tag = name.rpartition(":")
        self._elements += 1
        if self._elements == 1:
            self._namespace = attributes.get(f"xmlns:{prefix}" if prefix else "xmlns", "")
        elif self._elements > ELEMENT_LIMIT:
            self._refuse(f"there are more than {ELEMENT_LIMIT:,} elements. Split the file.")
        if len(self._open) > NESTING_LIMIT:
            self._refuse(f"elements nest deeper than {NESTING_LIMIT}. Is a closing tag missing?")
        if attributes:
            attributes = {
                k.lower(): v.strip() if self._strips else v for k, v in attributes.items()
            }
        element = Element(
            tag.lower(), attributes, self._expat.CurrentLineNumber + self._skipped_lines
        )
        self._take_text(parent)
        parent.children.append(element)
        self._open.append(element)

    def _end(self, name: str) -> None:
        self._take_text(self._open.pop())

    def _take_text(self, element: Element) -> None:
        if not element.children:
            element.text = "".join(self._characters).strip()
        self._characters.clear()

    def _entity(self, name: str, *details: object) -> None:
        self._refuse(f"the entity {quoted(name, 40)} is not expanded. Write its text in place.")

    def _attlist(self, *details: object) -> None:
        self._attlists += 1
        if self._attlists > _ATTLIST_LIMIT:
            self._refuse(f"the DOCTYPE declares more than {_ATTLIST_LIMIT} attributes. Remove it.")

    def _remedy(self, cause: str) -> str:
        unclosed = (expat.errors.XML_ERROR_TAG_MISMATCH, expat.errors.XML_ERROR_NO_ELEMENTS)
        if cause in unclosed and len(self._open) > 1:
            return f"Close the element that opens on line {self._open[-1].line}."
        return f"Correct it at column {self._expat.CurrentColumnNumber + 1}."

    def _refuse(self, cause: str) -> NoReturn:
        line = self._expat.CurrentLineNumber + self._skipped_lines
        raise reading_error(self._source, line, cause) from None
