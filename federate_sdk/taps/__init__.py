"""Recording, tracing and replaying one federate's connection to the RTI.

A tap sits between the ambassador's services and the link. `tapped_connection` is a connection that
also writes a `recording` (binary, for a replay) and a `call_log` (CSV, for a person).
`replay_connection` has no link, and answers from a recording. `federate_sdk.replay` runs a federate
on it.

This folder imports the ambassador and what lies below it. Every `connect` imports this file, and
the rest only if a tap is asked for.
"""

import os
from contextvars import ContextVar
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from federate_sdk.taps.tap_settings import TapSettings

VARIABLES: Final = ("TICKGATE_RECORD", "TICKGATE_TRACE", "TICKGATE_REPLAY")

chosen = ContextVar["TapSettings | None"]("chosen")
"""The taps of this task's connections. Once set, even to None, it overrides the environment."""


def taps_in_force() -> "TapSettings | None":
    """The taps for a connection that this task opens now, or None for a plain connection."""
    try:
        return chosen.get()
    except LookupError:
        if not any(map(os.environ.get, VARIABLES)):
            return None
    from federate_sdk.taps.tap_settings import TapSettings

    return TapSettings.from_environment()
