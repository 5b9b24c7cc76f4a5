"""Telling where in a nested value something went wrong, at no cost while nothing does."""

import reprlib
import struct
from typing import Final


class Fault(ValueError):
    """A failure to encode or decode, with the path to its place in the value.

    The innermost container that sees the failure makes it, and each outer one adds its step.
    """

    def __init__(self, cause: Exception, type_name: str, subject: object) -> None:
        super().__init__(str(cause).rstrip("."))
        self.type_name = type_name
        self.subject = subject
        """The value that was being written, or the offset that was being read."""
        self.path = ""


FAILURES: Final = (ValueError, TypeError, OverflowError, IndexError, struct.error)
"""How a codec says that a value or some bytes do not fit."""


def locate(error: Exception, step: str, type_name: str, subject: object) -> Fault:
    """The failure as a `Fault`, with `step` put in front of its path."""
    fault = error if isinstance(error, Fault) else Fault(error, type_name, subject)
    fault.path = step + fault.path
    return fault


def show(value: object) -> str:
    """A short `repr`, however large the value is."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    brief.maxlevel = 2
    try:
        return brief.repr(value)
    except ValueError:
        return "a huge number"
