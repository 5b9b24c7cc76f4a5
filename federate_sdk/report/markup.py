"""Building a self-contained page. Whatever is not `Html` already is escaped on the way in."""

import base64
import contextlib
import hashlib
import html
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Final

from federate_sdk.failures import BadInput
from federate_sdk.results.atomic_write import replace_file
from rti_protocol import plots
from rti_protocol.names import printable

_STATIC: Final = Path(__file__).with_name("static")
_HEAD_LENGTH: Final = 1000
_OPENING: Final = (
    '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
    '<meta name="generator" content="Tickgate">'
)


class Html(str):
    """Text that is markup already, and so is not escaped again."""

    __slots__ = ()


def element(name: str, /, *children: object, **attributes: object) -> Html:
    """An HTML or SVG element. A child or an attribute that is `None` is left out.

    The keyword `class_` gives the attribute class, and `text_anchor` gives text-anchor.
    """
    opening = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = "".join(c if isinstance(c, Html) else _escape(c) for c in children if c is not None)
    return Html(f"<{name}{opening}>{inner}</{name}>")


def data(value: object) -> Html:
    """JSON for the page's script to read. No text in it can end its element."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return element("script", Html(text), type="application/json")


def section(title: str, *children: object, id: str) -> Html:
    return element("section", element("h2", title), *children, id=id)


def hint(text: str) -> Html:
    return element("p", text, class_="hint")


def table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """A table whose first column has the headings of the rows. Whole numbers are right-aligned."""

    def cell(value: object) -> Html:
        is_count = isinstance(value, int)
        return element("td", f"{value:,}", class_="count") if is_count else element("td", value)

    body = list(rows)
    kinds = [
        "count" if body and isinstance(body[0][n], int) else None for n in range(len(headings))
    ]
    head = element(
        "tr", *(element("th", h, class_=kind) for h, kind in zip(headings, kinds, strict=True))
    )
    lines = (element("tr", element("th", row[0], scope="row"), *map(cell, row[1:])) for row in body)
    return element(
        "div", element("table", element("thead", head), element("tbody", *lines)), class_="wide"
    )


def one_line(text: str) -> str:
    """The text with its line breaks, tabs and control characters spelt out."""
    return text if text.isprintable() else printable(text).replace("\n", "\\n").replace("\t", "\\t")


def document(title: str, *body: object) -> str:
    """A whole page. Its security policy allows its own script and style, and loads nothing."""
    style, script = _style_and_script()
    policy = (
        f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}; "
        "base-uri 'none'; form-action 'none'"
    )
    return (
        f'{_OPENING}<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title)}<style>{style}</style>\n{element('main', *body)}\n"
        f'<script type="module">{script}</script></html>\n'
    )


def inline_digests() -> tuple[str, str]:
    """What a security policy must allow for a page to work: its style, and its script."""
    style, script = _style_and_script()
    return _digest(style), _digest(script)


def is_page(path: Path, title: str = "") -> bool:
    """Whether the file is a page of ours, whose title begins like `title`."""
    with contextlib.suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        head = file.read(_HEAD_LENGTH)
        return _OPENING.startswith(head[: len(_OPENING)]) and (
            not title or f"<title>{title}" in head
        )
    return False


def save_page(path: Path, page: str, flag: str) -> None:
    """Replace an earlier page, but no other file. `flag` is how the user names another place."""
    try:
        if path.exists() and not (path.is_file() and is_page(path)):
            raise BadInput(f"{path} is there, and is no page of Tickgate's. Give another {flag}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, page)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}. Give another {flag}.") from None


def _style_and_script() -> tuple[str, str]:
    style, script = ((_STATIC / name).read_text("utf-8") for name in ("page.css", "page.js"))
    return f"{style}\n{plots.style()}", f"{plots.script()}\n{script}"


def _escape(value: object) -> str:
    text = str(value)
    return html.escape(text if text.isprintable() else printable(text))


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
