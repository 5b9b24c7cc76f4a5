"""An attribute's bytes as text for a person."""

import struct
from typing import Final, NamedTuple

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel

_TEXT_LIMIT: Final = 300
_HEX_LIMIT: Final = 32


class Reading(NamedTuple):
    """An attribute's value as the page shows it. Its fields are keys of the page's JSON."""

    text: str
    type: str | None = None
    """What it was read as. With none, the text is hexadecimal."""
    guessed: bool = False
    note: str | None = None
    """Why the object model's type was not used, and the bytes behind a guess."""


def read(model: ObjectModel, cls: str, attribute: str, data: bytes, size: int) -> Reading:
    """Decode a value by its data type, or else guess. `data` is the first of its `size` bytes."""
    digits = data[:_HEX_LIMIT].hex(" ") + (" …" if size > _HEX_LIMIT else "")
    try:
        codec = model.attribute_codec(cls, attribute)
        if codec and size == len(data):
            return Reading(_shorten(repr(codec.decode(data))), codec.name)
    except errors.RTIError as error:
        return Reading(digits, note=_shorten(str(error)))
    if codec:
        return Reading(digits, note=f"Too long to decode here as {codec.name}.")
    if guess := _guess(data, whole=size == len(data)):
        return Reading(*guess, guessed=True, note=digits)
    return Reading(digits)


def _guess(data: bytes, whole: bool) -> tuple[str, str] | None:
    """The text and the kind of bytes that look like a double or like text."""
    text = data.decode("utf-8", "replace")
    if not whole:
        text = text[:-1] + "…"  # The cut may have split a character.
    is_text = bool(text) and "\ufffd" not in text and all(map(_is_text_character, text))
    if len(data) == 8:
        (number,) = struct.unpack(">d", data)
        # Eight letters read as a double are far outside these ranges.
        if not any(data) or (1e-4 if is_text else 1e-30) < abs(number) < 1e15:
            return repr(number), "double"
    return (_shorten(text), "text") if is_text else None


def _is_text_character(character: str) -> bool:
    return character.isprintable() or character in "\t\r\n\x1b"


def _shorten(text: str) -> str:
    return text if len(text) <= _TEXT_LIMIT else text[: _TEXT_LIMIT - 1] + "…"
