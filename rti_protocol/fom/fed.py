"""The HLA 1.3 `.fed` format.

    (FED (Federation NAME) (FEDversion V) (federate NAME LEVEL)*
      (spaces (space NAME (dimension NAME)*)*)?
      (objects OBJECT*) (interactions INTERACTION*))

    OBJECT      = (class NAME (attribute NAME HOW)* OBJECT*)
    INTERACTION = (class NAME HOW (parameter NAME)* INTERACTION*)
    HOW         = reliable|best_effort timestamp|receive SPACE?

Keywords come in any case. CERTI's `federate` and `sec_level` are skipped.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final

from rti_protocol.errors import ErrorReadingFDD
from rti_protocol.fom.merge import declare
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    OBJECT_ROOT,
    Carriage,
    ClassPath,
    Declaration,
    Module,
    standard_spelling,
)
from rti_protocol.messages import RECEIVE, TIMESTAMP
from rti_protocol.names import NAME_LIMIT, suggest

NESTING_LIMIT: Final = 100

_TOKEN: Final = re.compile(r';;.*|"[^"\n]*"|[()"\n]|(?:[^\s()";]|;(?!;))+')
_BEST_EFFORT: Final = {
    "reliable": False,
    "best_effort": True,
    "hlareliable": False,
    "hlabesteffort": True,
}
_ORDERS: Final = {"timestamp": TIMESTAMP, "receive": RECEIVE}
_SECTIONS: Final = ("federation", "fedversion", "federate", "spaces", "objects", "interactions")


@dataclass
class _Form:
    """A parenthesis: its keyword, its other words, then the forms inside it."""

    line: int
    keyword: str = ""
    words: list[str] = field(default_factory=list)
    forms: list["_Form"] = field(default_factory=list)


def read_fed(source: str, text: str) -> Module:
    return _Reader(source).read(text)


class _Reader:
    def __init__(self, source: str) -> None:
        self._source = source
        self._spaces: list[str] = []
        self._module = Module()

    def read(self, text: str) -> Module:
        top = self._parse(text)
        if not top.forms or top.forms[0].keyword != "fed":
            line = top.forms[0].line if top.forms else 1
            raise self._error(line, "a .fed file must open with (FED.")
        if len(top.forms) > 1:
            raise self._error(
                top.forms[1].line, "text follows the end of (FED. Look for a ')' too many above."
            )
        self._words(top.forms[0])
        sections = list(self._inside(top.forms[0], *_SECTIONS))
        for section in sections:
            if section.keyword in ("spaces", "objects", "interactions"):
                self._words(section)
            if section.keyword == "spaces":
                self._read_spaces(section)
        for section in sections:
            if section.keyword in ("objects", "interactions"):
                read = self._object if section.keyword == "objects" else self._interaction
                for form in self._inside(section, "class"):
                    read(form, None)
        return self._module

    def _parse(self, text: str) -> _Form:
        line = 1
        open_forms = [_Form(line)]
        for token in (match[0] for match in _TOKEN.finditer(text)):
            form = open_forms[-1]
            if token == "\n":
                line += 1
            elif token == "(":
                if len(open_forms) > NESTING_LIMIT:
                    raise self._error(line, f"parentheses nest deeper than {NESTING_LIMIT}.")
                form.forms.append(_Form(line))
                open_forms.append(form.forms[-1])
            elif token == ")":
                if len(open_forms) == 1:
                    raise self._error(line, "this ')' closes nothing. Remove it, or one above.")
                open_forms.pop()
            elif token == '"':
                raise self._error(line, "a quotation mark is not closed on its line.")
            elif token.startswith(";;"):
                continue
            elif len(open_forms) == 1 or form.forms:
                raise self._error(line, f"stray text {token!r:.40}. A comment begins with ;;")
            elif form.keyword:
                form.words.append(token.strip('"'))
            else:
                form.keyword = token.lower()
        if len(open_forms) > 1:
            form = open_forms[-1]
            raise self._error(form.line, f"({form.keyword:.40} is never closed. Add a ')'.")
        return open_forms[0]

    def _read_spaces(self, section: _Form) -> None:
        for space in self._inside(section, "space"):
            self._spaces += self._words(space, "NAME")
            for dimension in self._inside(space, "dimension"):
                self._leaf(dimension, "NAME")

    def _object(self, form: _Form, parent: ClassPath | None) -> None:
        (name,) = self._words(form, "NAME")
        declaration = Declaration(self._where(form.line))
        for member in self._inside(form, "attribute", "class", "sec_level"):
            if member.keyword == "attribute":
                attribute, *how = self._leaf(member, "NAME", "TRANSPORT", "ORDER", "[SPACE]")
                self._add(declaration, member, attribute, self._carriage(member, *how))
        path = _path(parent, name, OBJECT_ROOT)
        declare(self._module.objects, path, declaration)
        for child in form.forms:
            if child.keyword == "class":
                self._object(child, path)

    def _interaction(self, form: _Form, parent: ClassPath | None) -> None:
        declaration = Declaration(self._where(form.line))
        if len(form.words) == 1:
            (name,) = self._words(form, "NAME")
        else:
            name, *how = self._words(form, "NAME", "TRANSPORT", "ORDER", "[SPACE]")
            declaration.carriage = self._carriage(form, *how)
        for member in self._inside(form, "parameter", "class", "sec_level"):
            if member.keyword == "parameter":
                self._add(declaration, member, self._leaf(member, "NAME")[0], None)
        path = _path(parent, name, INTERACTION_ROOT)
        declare(self._module.interactions, path, declaration)
        for child in form.forms:
            if child.keyword == "class":
                self._interaction(child, path)

    def _add(self, to: Declaration, form: _Form, name: str, carriage: Carriage | None) -> None:
        if to.members.setdefault(standard_spelling(name), carriage) != carriage:
            raise self._error(form.line, f"{name!r} is declared twice, differently. Remove one.")

    def _carriage(self, form: _Form, transport: str, order: str, space: str = "") -> Carriage:
        if transport.lower() not in _BEST_EFFORT:
            raise self._error(
                form.line, f"unknown transport {transport!r}. Write reliable or best_effort."
            )
        if order.lower() not in _ORDERS:
            raise self._error(form.line, f"unknown order {order!r}. Write timestamp or receive.")
        if space and space not in self._spaces:
            raise self._error(
                form.line, f"unknown routing space {space!r}. {suggest(space, self._spaces)}"
            )
        return Carriage(_ORDERS[order.lower()], _BEST_EFFORT[transport.lower()])

    def _inside(self, form: _Form, *keywords: str) -> Iterator[_Form]:
        for child in form.forms:
            if child.keyword not in keywords:
                raise self._error(
                    child.line,
                    f"({child.keyword:.40} cannot stand inside ({form.keyword}. "
                    f"{suggest(child.keyword, keywords)} Or is a ')' misplaced?",
                )
            yield child

    def _words(self, form: _Form, *shape: str) -> list[str]:
        required = sum(not word.startswith("[") for word in shape)
        if not required <= len(form.words) <= len(shape) or not all(form.words):
            found, wanted = (" ".join([form.keyword, *words]) for words in (form.words, shape))
            raise self._error(form.line, f"found ({found:.80}, expected ({wanted}.")
        if form.words and len(form.words[0]) > NAME_LIMIT:
            raise self._error(form.line, f"a name is longer than {NAME_LIMIT} characters.")
        return form.words

    def _leaf(self, form: _Form, *shape: str) -> list[str]:
        if form.forms:
            raise self._error(form.line, f"({form.keyword} is not closed. Add a ')'.")
        return self._words(form, *shape)

    def _where(self, line: int) -> str:
        return f"{self._source}, line {line}"

    def _error(self, line: int, cause: str) -> ErrorReadingFDD:
        return ErrorReadingFDD(f"{self._where(line)}: {cause}")


def _path(parent: ClassPath | None, name: str, root: str) -> ClassPath:
    """Classes that stand beside the root, or in a file with none, go under it."""
    if parent is None and standard_spelling(name) == root:
        return ()
    return (*(parent or ()), name)
