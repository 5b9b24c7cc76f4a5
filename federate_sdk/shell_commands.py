"""Commands that are printed for the user to paste into a shell."""

import os
import re
import shlex
import sys
from typing import Final

# To PowerShell a comma makes a list, and to cmd a comma or an equals sign can end a word.
_PLAIN_ON_WINDOWS: Final = re.compile(r"[\w.:/\\-]+")


def shell_command(*words: str | os.PathLike[str]) -> str:
    """The words as one line, quoted for a POSIX shell, or on Windows for cmd and PowerShell."""
    quote = _quote_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(os.fspath(word)) for word in words)


def _quote_for_windows(word: str) -> str:
    """In double quotes, since cmd knows no others.

    Within them cmd still expands %NAME%, and PowerShell $NAME. No escape suits both.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # A program reads backslashes in pairs before a quote, and two quotes as one.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{doubled}"'
