"""The ends of a connection, each of which may name many federates."""

import fnmatch
import re
from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from federate_sdk.federation_file.spec import split_port

MOST_CONNECTIONS: Final = 1_000_000
_INDEX: Final = "{index}"


class End(NamedTuple):
    """The federates that a "FEDERATE.VARIABLE" names, in the file's order, and that variable."""

    federates: dict[str, str | None]
    """With the number that `{index}` stands for in each."""
    variable: str
    is_pattern: bool = False
    has_index: bool = False


def find_end(text: str, names: Collection[str]) -> End | None:
    """A federate's own name beats a pattern. A pattern ends at the first dot at which it fits."""
    if exact := split_port(text, names):
        return End({exact[0]: None}, exact[1])
    for dot in re.finditer(r"\.(?=.)", text):
        head, variable = text[: dot.start()], text[dot.end() :]
        if _INDEX in head:
            before, _, after = map(re.escape, head.partition(_INDEX))
            found = map(re.compile(f"{before}([0-9]+){after}").fullmatch, names)
            if numbered := {each[0]: each[1] for each in found if each}:
                return End(dict(numbered), variable, has_index=True)
        elif matching := list(filter(re.compile(fnmatch.translate(head)).match, names)):
            return End(dict.fromkeys(matching), variable, is_pattern=True)
    return None


def pairing_problem(target: End, source: End, total: int) -> str | None:
    """`total` counts the single connections so far, with this one's."""
    if total > MOST_CONNECTIONS:
        return (
            f"that makes over {MOST_CONNECTIONS:,} connections. Gather the values in one stepper."
        )
    if not source.has_index:
        return None
    if not target.has_index:
        return f"only its source has {_INDEX}. Write that on both sides, or * for a dict of all."
    numbers = set(source.federates.values())
    if lacking := [name for name, number in target.federates.items() if number not in numbers]:
        return f"no source has the index of {lacking[0]!r}. Give both the same `count`."
    return None


def pairs(
    target: str, source: str, names: Collection[str]
) -> Iterator[tuple[str, str, str, str, bool]]:
    """Each federate and input, with a federate and output, and whether those are gathered."""
    into, out_of = find_end(target, names), find_end(source, names)
    assert into
    assert out_of
    by_index = {number: name for name, number in out_of.federates.items()}
    for receiver, number in into.federates.items():
        for sender in [by_index[number]] if out_of.has_index else out_of.federates:
            yield receiver, into.variable, sender, out_of.variable, out_of.is_pattern
