"""The federates on a ring, with an arrow wherever messages went."""

import math
from collections.abc import Mapping
from typing import Final

from federate_sdk.report.markup import Html, element, hint, one_line
from rti_protocol.names import counted

_FEW: Final = 8
"""Names are horizontal up to so many federates. Up to twice as many arrows show their counts."""
_MOST_ARROWS: Final = 400
_NAME_LENGTH: Final = 18
_NAME_ROOM: Final = 135


def diagram(
    names: list[str], messages: Mapping[tuple[str, str], int], marks: Mapping[str, str]
) -> Html:
    """The picture, as SVG. `messages` has the number delivered, by sender and receiver.

    `marks` has a class for each federate that stands out. The page's script puts better labels in
    place of the names that are cut short here.
    """
    names = list(dict.fromkeys([*names, *(name for pair in messages for name in pair)]))
    few = len(names) <= _FEW
    ring = 0 if len(names) == 1 else 95 if few else max(150, len(names) * 2.6)
    # With few, none is at the very top, where a horizontal name would lie across the arrows.
    first = math.pi if len(names) < 4 else math.pi * (1 + 1 / len(names))
    angles = {name: first + math.tau * n / len(names) for n, name in enumerate(names)}
    places = {name: ring * complex(math.cos(a), math.sin(a)) for name, a in angles.items()}
    numbers = {name: n for n, name in enumerate(names)}
    size = 11 if few else 5
    pairs = sorted((p for p in messages if p[0] != p[1]), key=lambda pair: -messages[pair])
    arrows = [
        element(
            "g",
            element("title", f"{sender} to {to}: {counted(messages[sender, to], 'message')}"),
            *_arrow(
                places[sender],
                places[to],
                size,
                messages[sender, to] if few and len(pairs) <= 2 * _FEW else None,
            ),
            class_="arrow",
            data_ends=f"{numbers[sender]} {numbers[to]}",
        )
        for sender, to in pairs[:_MOST_ARROWS]
    ]
    nodes = [
        element(
            "g",
            element("title", name),
            element("circle", r=size),
            _label(name, angles[name], size, horizontal=few),
            class_=f"node {marks.get(name, '')}".strip(),
            transform=f"translate({_xy(places[name])})",
            data_number=numbers[name],
            data_name=one_line(name),
        )
        for name in names
    ]
    longest = min(max(map(len, names), default=0), _NAME_LENGTH) / _NAME_LENGTH * _NAME_ROOM + 25
    across, down = ring + max(longest, _NAME_ROOM if few else 0), ring + (25 if few else longest)
    picture = element(
        "svg",
        *arrows,
        *nodes,
        viewBox=f"{-across:.0f} {-down:.0f} {2 * across:.0f} {2 * down:.0f}",
        class_="diagram" if few else "diagram crowded",
        data_room=_NAME_LENGTH,
        role="img",
        aria_label="Who sent messages to whom",
    )
    cut = f"Only the {_MOST_ARROWS} busiest of {len(pairs):,} arrows are drawn."
    frame = element("div", picture, class_="wide")
    return element("div", frame, hint(cut) if len(pairs) > _MOST_ARROWS else None)


def _arrow(start: complex, end: complex, size: int, count: int | None) -> list[Html]:
    # Each bends to its own side, so that the two ways between a pair stay apart.
    bend = (start + end) / 2 * (1 if size > 5 else 0.6) + (end - start) * 0.13j
    leaving, arriving = _unit(bend - start), _unit(end - bend)
    start, tip = start + leaving * (size + 2), end - arriving * (size + 2)
    length = 9 if size > 5 else 6
    base, wing = tip - arriving * length, arriving * length * 0.42j
    parts = [
        element("path", d=f"M{_xy(start)} Q{_xy(bend)} {_xy(base)}", class_="shaft"),
        element("path", d=f"M{_xy(tip)} L{_xy(base + wing)} {_xy(base - wing)}z"),
    ]
    if count is not None:
        # The count stands short of the middle, where the arrows across the ring meet.
        at = 0.36 * start + 0.48 * bend + 0.16 * tip
        parts.append(element("text", f"{count:,}", transform=f"translate({_xy(at)})"))
    return parts


def _label(name: str, angle: float, size: int, *, horizontal: bool) -> Html:
    text = one_line(name)
    text = text if len(text) <= _NAME_LENGTH else f"{text[: _NAME_LENGTH - 1]}…"
    is_left = math.cos(angle) < -0.01
    turn = None if horizontal else f"rotate({math.degrees(angle) - 180 * is_left:.1f})"
    side, anchor = (-1, "end") if is_left else (1, "start")
    return element("text", text, x=side * (size + 6), text_anchor=anchor, transform=turn)


def _unit(vector: complex) -> complex:
    return vector / (abs(vector) or 1)


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
