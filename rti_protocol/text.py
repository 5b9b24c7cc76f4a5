"""Decoding the text files that users write, however their editor saved them."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode_text(data: bytes, legacy: str = "cp1252") -> str:
    """Read UTF-8, UTF-16, UTF-32 or else the `legacy` code page, and end lines with a line feed.

    Raises `UnicodeDecodeError` if the bytes are none of these.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        # These files begin with an ASCII character, so the zero byte tells the byte order.
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = _decode_western(data) if legacy == "cp1252" else data.decode(legacy)
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_western(data: bytes) -> str:
    """Decode bytes that are not valid UTF-8: as Windows-1252, or as UTF-8 with some stray bytes.

    A few Windows-1252 characters pasted into UTF-8 must not garble all the rest, so the more
    frequent kind of non-ASCII character decides.
    """
    whole = data.decode("utf-8", "ignore")
    strays = len(data) - len(whole.encode())
    if strays > len(whole) - len(whole.encode("ascii", "ignore")):
        return data.decode("cp1252")
    # A byte that Windows-1252 lacks becomes U+FFFD, which shows, and harms nothing in a comment.
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode("ascii", "surrogateescape").decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )
