"""Decoding the text files that users write, however their editor saved them."""

import codecs
import functools
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import IO

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAYS_AS_WESTERN = "tickgate-western"
_CHUNK_BYTES = 1 << 16


def decode_text(data: bytes, legacy: str = "cp1252") -> str:
    """Read UTF-8, UTF-16, UTF-32 or else the `legacy` code page, and end lines with a line feed.

    Raises `UnicodeDecodeError` if the bytes are none of these.
    """
    text = data.decode(*_codec_of([data], legacy)).lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


class TextLines:
    """The lines that `decode_text` would give, of a file of any length. One pass at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._codec = _codec_of(iter(functools.partial(file.read, _CHUNK_BYTES), b""), "cp1252")

    def __iter__(self) -> Iterator[str]:
        self._file.seek(0)
        encoding, errors = self._codec
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
        rest, is_start = "", True
        while chunk := self._file.read(_CHUNK_BYTES):
            text = decoder.decode(chunk)
            *lines, rest = (rest + (text.lstrip("\ufeff") if is_start else text)).split("\n")
            is_start = False
            for line in lines:
                yield line + "\n"
        yield from io.StringIO((rest + decoder.decode(b"", True)).removesuffix("\x1a"))


def _codec_of(chunks: Iterable[bytes], legacy: str) -> tuple[str, str]:
    """The encoding, and the name of its handler of errors.

    A few Windows-1252 characters pasted into UTF-8 must not garble all the rest, so the more
    frequent kind of non-ASCII character decides between those two.
    """
    chunks = iter(chunks)
    head = next(chunks, b"")
    if encoding := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return encoding, "strict"
    if b"\0" in head[:2]:
        # These files begin with an ASCII character, so the zero byte tells the byte order.
        return "utf-16-be" if head[0] == 0 else "utf-16-le", "strict"
    decoder, strays, valid = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    for chunk in itertools.chain([head], chunks):
        text = decoder.decode(chunk)
        strays += len(chunk) - len(text.encode())
        valid += len(text) - len(text.encode("ascii", "ignore"))
    if strays and (legacy != "cp1252" or strays > valid):
        return legacy, "strict"
    return "utf-8", _STRAYS_AS_WESTERN


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """A byte that Windows-1252 lacks becomes U+FFFD, which harms nothing in a comment."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAYS_AS_WESTERN, _as_western)
