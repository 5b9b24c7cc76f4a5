"""Puts into words how a replayed output differs from the recorded one."""

import itertools
import operator
from collections.abc import Iterator
from typing import Any, Final

import msgpack

from federate_sdk.taps.display_format import DisplayFormat
from federate_sdk.taps.recording import REQUEST, SEND, Record
from rti_protocol.names import request_name
from rti_protocol.time.time_state import REQUESTS
from rti_protocol.wire.messages import DELETE, INTERACTION, ORDERS, TIMESTAMP, UPDATE
from rtia.agent.membership import Membership

_VERBS: Final = {UPDATE: "updates", INTERACTION: "sends", DELETE: "deletes"}
_MOST_CHARACTERS: Final = 300
_CONTEXT: Final = 40


def describe_difference(
    recorded: Record | str,
    replayed: Record | str,
    display: DisplayFormat,
    member: Membership | None,
) -> str:
    """A line for each of the two outputs.

    If two sends are too long to compare by eye, or read alike, a third line names the first part of
    their values that differs.
    """
    old, new = (_describe(each, display, member) for each in (recorded, replayed))
    lines = [f"  recorded: {old}", f"  replayed: {new}"]
    outputs = [each for each in (recorded, replayed) if not isinstance(each, str)]
    sent = [msgpack.unpackb(each[1]) for each in outputs if each[0] == SEND]
    unclear = old == new or len(old) > _MOST_CHARACTERS
    if unclear and len(sent) == 2 and sent[0][:2] == sent[1][:2]:
        before, now = (display.values(member, *message[:3]) for message in sent)
        parts = itertools.chain(
            _differing_parts(before, now), _differing_parts(sent[0][2], sent[1][2])
        )
        lines += (f"  {part}" for part in itertools.islice(parts, 1))
    return "\n".join(lines)


def excerpts(old: str, new: str) -> tuple[str, str]:
    """The two texts; or, if they are long, the parts around their first difference."""
    if max(len(old), len(new)) <= _MOST_CHARACTERS:
        return old, new
    alike = itertools.takewhile(bool, map(operator.eq, old, new))
    start = max(sum(alike) - _CONTEXT, 0)
    end = start + 2 * _CONTEXT
    old, new = (
        f"{'...' * bool(start)}{text[start:end]}{'...' * (len(text) > end)}" if text else ""
        for text in (old, new)
    )
    return old, new


def _differing_parts(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """A sentence for each element in which two nested values differ."""
    old, new = (each.tolist() if hasattr(each, "tolist") else each for each in (old, new))
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            yield from _differing_parts(
                old[key], new[key], f"{path}[{key!r}]" if path else _name(key)
            )
    elif type(old) is type(new) and isinstance(old, list | tuple | bytes):
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from _differing_parts(*pair, f"{path}[{index}]")
        if len(old) != len(new):
            yield f"{path} had the length {len(old):,}, and has {len(new):,}"
    elif repr(old) != repr(new):
        old, new = excerpts(repr(old), repr(new))
        yield f"{path or 'It'} was {old}, and is {new}"


def _describe(output: Record | str, display: DisplayFormat, member: Membership | None) -> str:
    if isinstance(output, str):
        return output
    if output[0] == REQUEST:
        return f"requests {request_name(REQUESTS[output[1]].name)}({display.full_time(output[2])})"
    if output[0] != SEND:
        _, _, service, arguments = output
        timed = service in ("enable_time_regulation", "modify_lookahead")
        return (
            f"calls {service}({', '.join(map(display.full_time if timed else _short, arguments))})"
        )
    kind, subject, values, tag, stamp, order, best_effort, _, *extra = msgpack.unpackb(output[1])
    decoded = display.values(member, kind, subject, values)
    parts = [f"{_name(name)} = {_short(value)}" for name, value in decoded.items()]
    if tag:
        parts.append(f"with the tag {_short(tag)}")
    if order != TIMESTAMP:
        parts.append(f"in {ORDERS[order]} order")
    if best_effort:
        parts.append("by best effort")
    if extra:
        parts.append(f"{'to' if isinstance(extra[0], str) else 'through'} {_short(extra[0])}")
    when = "" if stamp is None else f" stamped {display.full_time(stamp)}"
    return (
        f"{_VERBS[kind]} {display.subject(subject)!r}{when}{': ' * bool(parts)}{', '.join(parts)}"
    )


def _name(name: str) -> str:
    return name if name.isidentifier() else repr(name)


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."
