"""The HLA 1.3 `.fed` format.

    (FED (Federation NAME) (FEDversion V) (federate NAME LEVEL)*
      (spaces (space NAME (dimension NAME)*)*)?
      (objects OBJECT*) (interactions INTERACTION*))

    OBJECT      = (class NAME (attribute NAME HOW)* OBJECT*)
    INTERACTION = (class NAME HOW (parameter NAME)* INTERACTION*)
    HOW         = reliable|best_effort timestamp|receive SPACE?

Keywords come in any case, and so does the name of a space where it is used. CERTI's `federate` and
`sec_level` are skipped. A clause that cannot be part of the model is passed over with a warning,
and so is a comment in another style than `;;`.
"""

import difflib
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final

from rti_protocol.fom.builder import Builder
from rti_protocol.fom.limits import ELEMENT_LIMIT, NESTING_LIMIT
from rti_protocol.fom.module import FED, TRANSPORTS, ClassPath, Dimension, Module, Traits
from rti_protocol.names import NAME_LIMIT, quoted, suggest
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP

_TOKEN: Final = re.compile(r';.*|"[^"\n]*+"|[()"]|\n\s*+|(?:[^\s()";]++|;(?![;\s]|\Z))++')
_REST_OF_LINE: Final = re.compile(r".*")
_OTHER_COMMENTS: Final = ("#", "//")
_ORDERS: Final = {"timestamp": TIMESTAMP, "receive": RECEIVE}
_MOST_WORDS: Final = 100
_NO_MODEL: Final = "this is no object model. Give XML, or a file that opens with (FED."
_OPENING: Final = re.compile(r"\(\s*+fed\b", re.IGNORECASE)
_SECTIONS: Final = ("federation", "fedversion", "federate", "spaces", "objects", "interactions")
_STRUCTURE: Final = (
    *("fed", "spaces", "space", "dimension", "objects", "interactions"),
    *("class", "attribute", "parameter"),
)
"""The keywords that make the model. Where one is misplaced or misspelt, a part would be lost."""


@dataclass(slots=True)
class _Form:
    """A parenthesis: its keyword, its other words, then the forms inside it."""

    line: int
    keyword: str = ""
    words: list[str] = field(default_factory=list)
    forms: list["_Form"] = field(default_factory=list)

    @property
    def is_prose(self) -> bool:
        """Whether no part of the model comes from its words, so that any text may stand in it."""
        return self.keyword not in ("", *_STRUCTURE)


def read_fed(source: str, text: str) -> Module:
    return _Reader(source).read(text)


class _Reader:
    """Reads one file in two passes: the text into nested forms, and those into a module."""

    def __init__(self, source: str) -> None:
        self._builder = Builder(source, FED)
        self._error, self._warn = self._builder.error, self._builder.warn
        self._spaces_in_any_case: dict[str, list[str]] = {}

    def read(self, text: str) -> Module:
        top = self._parse(text)
        if not top.forms or top.forms[0].keyword != "fed":
            line = top.forms[0].line if top.forms else 1
            raise self._error(line, _NO_MODEL)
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
        return self._builder.module

    def _parse(self, text: str) -> _Form:
        line, count, end, begins_line = 1, 0, 0, True
        open_forms = [_Form(line)]
        has_opening = _OPENING.search(text)
        while match := _TOKEN.search(text, end):
            token, end, form = match[0], match.end(), open_forms[-1]
            if token[0] == "\n":
                line += token.count("\n")
            elif token == "(":
                if len(open_forms) > NESTING_LIMIT:
                    raise self._error(
                        line, f"parentheses nest deeper than {NESTING_LIMIT}. Is a ')' missing?"
                    )
                if (count := count + 1) > ELEMENT_LIMIT:
                    raise self._error(
                        line, f"more than {ELEMENT_LIMIT:,} parentheses open. Split the file."
                    )
                form.forms.append(_Form(line))
                open_forms.append(form.forms[-1])
            elif token == ")":
                if len(open_forms) == 1:
                    raise self._error(line, "this ')' closes nothing. Remove it, or one above.")
                open_forms.pop()
            elif token == '"' and not form.is_prose:
                raise self._error(line, "a quotation mark is not closed on its line. Close it.")
            elif token.startswith(";;"):
                continue
            elif not count and not has_opening:
                raise self._error(line, _NO_MODEL)
            elif (
                token[0] == ";"
                or len(open_forms) == 1
                or (token.startswith(_OTHER_COMMENTS) and (begins_line or form.forms))
            ):
                end = self._pass_over_line(text, match.start(), line)
            elif form.forms or len(form.words) > _MOST_WORDS:
                if not form.is_prose:
                    raise self._error(
                        line, f"stray text {quoted(token, 40)}. A comment begins with ;;"
                    )
            elif form.keyword:
                form.words.append(token.strip('"'))
            else:
                form.keyword = token.lower()
            begins_line = token[0] == "\n"
        if len(open_forms) > 1:
            form = open_forms[-1]
            raise self._error(form.line, f"({form.keyword:.40} is never closed. Add a ')'.")
        return open_forms[0]

    def _pass_over_line(self, text: str, start: int, line: int) -> int:
        """Return the place at which the line ends."""
        rest = _REST_OF_LINE.match(text, start)
        assert rest
        self._warn(line, f"{quoted(rest[0].strip(), 40)} is taken for a comment. Begin it with ;;")
        return rest.end()

    def _read_spaces(self, section: _Form) -> None:
        for space in self._inside(section, "space"):
            (name,) = self._words(space, "NAME")
            dimensions = [self._leaf(each, "NAME")[0] for each in self._inside(space, "dimension")]
            if name not in self._builder.module.spaces:
                self._spaces_in_any_case.setdefault(name.lower(), []).append(name)
            self._builder.add("spaces", space.line, name, tuple(sorted(set(dimensions))))
            for dimension in dimensions:
                self._builder.add("dimensions", space.line, dimension, Dimension())

    def _object(self, form: _Form, parent: ClassPath | None) -> None:
        (name,) = self._words(form, "NAME")
        members = []
        for member in self._inside(form, "attribute", "class", "sec_level"):
            if member.keyword == "attribute":
                attribute, *how = self._leaf(member, "NAME", "TRANSPORT", "ORDER", "[SPACE]")
                members.append((member.line, attribute, self._traits(member, *how)))
        path = self._builder.add_class("objects", form.line, parent, name, Traits(), members)
        for child in form.forms:
            if child.keyword == "class":
                self._object(child, path)

    def _interaction(self, form: _Form, parent: ClassPath | None) -> None:
        traits = Traits()
        if len(form.words) == 1:
            (name,) = self._words(form, "NAME")
        else:
            name, *how = self._words(form, "NAME", "TRANSPORT", "ORDER", "[SPACE]")
            traits = self._traits(form, *how)
        members = [
            (member.line, self._leaf(member, "NAME")[0], Traits())
            for member in self._inside(form, "parameter", "class", "sec_level")
            if member.keyword == "parameter"
        ]
        path = self._builder.add_class("interactions", form.line, parent, name, traits, members)
        for child in form.forms:
            if child.keyword == "class":
                self._interaction(child, path)

    def _traits(self, form: _Form, transport: str, order: str, space: str | None = None) -> Traits:
        spaces = self._builder.module.spaces
        if transport.lower() not in TRANSPORTS:
            raise self._error(
                form.line,
                f"unknown transport {quoted(transport, 60)}. Write reliable or best_effort.",
            )
        if order.lower() not in _ORDERS:
            raise self._error(
                form.line, f"unknown order {quoted(order, 60)}. Write timestamp or receive."
            )
        if space and space not in spaces:
            alike = self._spaces_in_any_case.get(space.lower(), [])
            if len(alike) != 1:
                raise self._error(
                    form.line,
                    f"unknown routing space {quoted(space, 60)}. {suggest(space, spaces)}",
                )
            (space,) = alike
        dimensions = spaces[space] if space else ()
        self._builder.repeat(form.line, sum(map(len, dimensions)))
        return Traits(
            None, _ORDERS[order.lower()], TRANSPORTS[transport.lower()], dimensions or None, space
        )

    def _inside(self, form: _Form, *keywords: str) -> Iterator[_Form]:
        """The forms inside `form` that have one of these keywords. Others must be remarks."""
        for child in form.forms:
            if child.keyword in keywords:
                yield child
            elif _is_remark(child):
                self._warn(
                    child.line,
                    f"({child.keyword:.40} is not part of the format, and is passed over. "
                    "Remove it, or make it a comment with ;;",
                )
            elif not keywords:
                raise self._error(form.line, f"({form.keyword} is not closed. Add a ')'.")
            else:
                raise self._error(
                    child.line,
                    f"({child.keyword:.40} cannot stand inside ({form.keyword}. "
                    f"{suggest(child.keyword, keywords)} Or is a ')' misplaced?",
                )

    def _words(self, form: _Form, *shape: str) -> list[str]:
        """The form's words, which must fit `shape`. A part in brackets is optional."""
        required = sum(not word.startswith("[") for word in shape)
        if not required <= len(form.words) <= len(shape) or not all(form.words):
            found, wanted = (" ".join([form.keyword, *words]) for words in (form.words, shape))
            raise self._error(form.line, f"found ({found:.80}, expected ({wanted}.")
        if form.words and len(form.words[0]) > NAME_LIMIT:
            raise self._error(
                form.line, f"a name is longer than {NAME_LIMIT} characters. Shorten it."
            )
        return form.words

    def _leaf(self, form: _Form, *shape: str) -> list[str]:
        """Like `_words`, for a form that may have only remarks inside it."""
        if form.forms:
            list(self._inside(form))
        return self._words(form, *shape)


def _is_remark(form: _Form) -> bool:
    """Whether nothing in the form looks like a part of the model, even a misspelt one."""
    has_transport = len(form.words) > 2 and form.words[1].lower() in TRANSPORTS
    return not (has_transport or _is_like_structure(form.keyword[:40])) and all(
        map(_is_remark, form.forms)
    )


@functools.lru_cache(maxsize=64)
def _is_like_structure(keyword: str) -> bool:
    is_short_for = len(keyword) > 2 and any(each.startswith(keyword) for each in _STRUCTURE)
    return is_short_for or bool(difflib.get_close_matches(keyword, _STRUCTURE, cutoff=0.75))
