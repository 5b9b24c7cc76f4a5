"""Writes YAML in which no reader can mistake a text for a number or a boolean."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Final

import yaml

from federate_sdk.failures import BadInput

BANNER: Final = "# Written by `federate export`."

# PyYAML quotes what it would itself misread. Go's readers also take y, n, 1e3 and 0o7 for values.
_PLAIN: Final = re.compile(r"(?![yYnN]$)(?:[A-Za-z/]|--[a-z]|\./)[A-Za-z0-9_./:=-]*")


class _Dumper(yaml.SafeDumper):
    """Writes for people to read: no anchors, and lists indented under their key."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    if re.search("[\ud800-\udfff]", text):
        raise BadInput(f"{text!r:.80} is not UTF-8, so YAML cannot hold it. Rename it.")
    is_block = "\n" in text and text.replace("\n", "").isprintable()
    style = None if _PLAIN.fullmatch(text) else "|" if is_block else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def _list(dumper: _Dumper, items: list[object]) -> yaml.Node:
    words = all(isinstance(item, str) for item in items)
    return dumper.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=words)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(list, _list)


def dump(
    steps: Iterable[str], documents: Iterable[dict[str, Any]], note: Sequence[str] = ()
) -> str:
    """The documents, under a comment with the `steps` that run them, and the lines of a `note`.

    Those are not escaped, so they must hold no text of the user's.
    """
    header = "".join(f"#   {step}\n" for step in steps)
    if note:
        header += "#\n" + "".join(f"# {line}\n" for line in note)
    body = yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=200)
    return f"{BANNER} To run it:\n#\n{header}{body}"
