"""Writes a document as a federation file that a person would go on to edit."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Final

_BARE_KEY: Final = re.compile(r"[A-Za-z0-9_-]+")
_LONGEST_LINE: Final = 100


def toml_of(document: Mapping[str, Any]) -> str:
    """Its values are tables, lists, texts, numbers, truth values and dates."""
    blocks: list[str] = []
    for name, table in document.items():
        if name == "federates":
            for federate, keys in table.items():
                blocks += _tables(f"federates.{_key(federate)}", keys)
        elif isinstance(table, list):
            blocks += ["\n".join([f"[[{_key(name)}]]", *_lines(each)]) for each in table]
        else:
            blocks.append("\n".join([f"[{_key(name)}]", *_lines(table)]))
    return "\n\n".join(blocks) + "\n"


def _tables(heading: str, table: Mapping[str, Any]) -> Iterator[str]:
    """An inner table that is too long for a line gets a heading of its own."""
    long = {
        key: value
        for key, value in table.items()
        if isinstance(value, Mapping) and len(_value({key: value})) > _LONGEST_LINE
    }
    yield "\n".join([f"[{heading}]", *_lines({k: v for k, v in table.items() if k not in long})])
    for key, value in long.items():
        yield from _tables(f"{heading}.{_key(key)}", value)


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_wrapped(value)}" for key, value in table.items()]


def _wrapped(value: object) -> str:
    """A long list takes several lines."""
    if len(text := _value(value)) <= _LONGEST_LINE or not isinstance(value, list):
        return text
    lines = [""]
    for item in map(_value, value):
        lines += [""] * (len(lines[-1]) + len(item) > _LONGEST_LINE - 6 and bool(lines[-1]))
        lines[-1] += f" {item},"
    return "\n".join(["[", *(f"   {line}" for line in lines), "]"])


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value))} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str | bool):
        # JSON escapes as TOML does, but for this one character.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
