"""What a federate exchanges with the RTI: recording it, replaying it, and tracing it.

Every `connect` imports this file, and the rest of the package only if one of them is asked for.
"""

import os
from contextvars import ContextVar
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from federate_sdk.taps.taps import TapSettings

VARIABLES: Final = ("TICKGATE_RECORD", "TICKGATE_TRACE", "TICKGATE_REPLAY")

chosen = ContextVar["TapSettings | None"]("chosen")
"""Once set, it holds for this task's connections, whatever the environment says."""


def taps_in_force() -> "TapSettings | None":
    try:
        return chosen.get()
    except LookupError:
        if not any(map(os.environ.get, VARIABLES)):
            return None
    from federate_sdk.taps.taps import TapSettings

    return TapSettings.from_environment()
