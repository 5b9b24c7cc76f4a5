"""Bounding what a msgpack value would take in memory, before it is decoded.

One byte of msgpack can become a hundred bytes of Python objects, so a frame's size is no bound.
"""

from typing import Final

from rti_protocol.errors import ProtocolError

ITEM_LIMIT: Final = 500_000
DEPTH_LIMIT: Final = 32

# The tables are keyed by a value's first byte, as the msgpack specification assigns them.
# Numbers, and extensions of fixed size: how many bytes follow.
_FIXED: Final = {0xCA: 4, 0xCB: 8} | {0xCC + n: 1 << n % 4 for n in range(8)}
_FIXED_EXTENSIONS: Final = {0xD4 + n: 1 + (1 << n) for n in range(5)}
# Binaries, extensions and strings: the width of the length, and the bytes that it does not count.
_SIZED: Final = {
    first + n: (1 << n, extra)
    for first, extra in ((0xC4, 0), (0xC7, 1), (0xD9, 0))
    for n in range(3)
}
# Arrays and maps: the width of the count, and the items in each entry.
_COUNTED: Final = {0xDC: (2, 1), 0xDD: (4, 1), 0xDE: (2, 2), 0xDF: (4, 2)}


def check_decoded_size(data: bytes, start: int) -> None:
    """Refuse a value that claims too many items, or nests too deeply. Reads only the headers."""
    # `unfilled` has, for each container that is open, the number of items still to come.
    place, claimed, unfilled = start, 0, [1]
    while unfilled:
        if not unfilled[-1]:
            unfilled.pop()
            continue
        if place >= len(data):
            raise ProtocolError("A frame ends before all that it claims to hold.")
        unfilled[-1] -= 1
        first, items = data[place], 0
        place += 1
        if 0x80 <= first < 0xA0:  # fixmap, fixarray
            items = (first & 0x0F) * (2 if first < 0x90 else 1)
        elif 0xA0 <= first < 0xC0:  # fixstr
            place += first & 0x1F
        elif first in _SIZED:
            width, extra = _SIZED[first]
            place += width + extra + int.from_bytes(data[place : place + width])
        elif first in _COUNTED:
            width, each = _COUNTED[first]
            items = each * int.from_bytes(data[place : place + width])
            place += width
        else:
            place += _FIXED.get(first) or _FIXED_EXTENSIONS.get(first, 0)
        if items:
            claimed += items
            unfilled.append(items)
            if claimed > ITEM_LIMIT or len(unfilled) > DEPTH_LIMIT + 1:
                raise ProtocolError(
                    f"A frame may hold {ITEM_LIMIT:,} items, nested {DEPTH_LIMIT} deep, and this "
                    "one claims more. Send the data in several parts."
                )
