"""The script and the style that draw plots in a browser: in reports, studies and the live page.

They are here because both the SDK and the rtig ship them. The files of `static/` are joined to one
module, so that a report can carry it inline. It imports nothing of ours.
"""

from pathlib import Path
from typing import Final

_STATIC: Final = Path(__file__).with_name("static")
_SCRIPTS: Final = ("points", "axes", "dates", "names", "plot", "spread", "gestures", "gallery")


def script() -> str:
    """A JavaScript module that exports `Gallery`, `setEpoch` and `shortenAll`."""
    return "\n".join((_STATIC / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)


def style() -> str:
    """The page must define the colours --card, --faint, --line, --rule and --text."""
    return (_STATIC / "plots.css").read_text("utf-8")
