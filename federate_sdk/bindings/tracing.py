"""What bindings tell a trace or a replay, and what they ask of one. Without one, nothing."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, cast

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.taps import chosen

if TYPE_CHECKING:
    from federate_sdk.ambassador import Ambassador
    from federate_sdk.taps.call_log import CallLog
    from federate_sdk.taps.display_format import Decoder
    from federate_sdk.taps.replay_connection import ReplayConnection


def explain_values(decoders: dict[tuple[str | None, str], "Decoder"]) -> None:
    """Let a trace or a replay show values where the object model has only bytes."""
    if taps := chosen.get(None):
        taps.display.decoders |= decoders


def explain_subjects(subjects: Iterable[tuple[str, object]]) -> None:
    """Let a trace or a replay name a wire, and not the class that is made up for it."""
    if taps := chosen.get(None):
        taps.display.subjects |= {name: str(wire) for name, wire in subjects}


def replay_connection(rti: "Ambassador") -> "ReplayConnection | None":
    """The connection, if it is a replay's."""
    taps = chosen.get(None)
    return cast("ReplayConnection", connection_of(rti)) if taps and taps.replay else None


def live_recorder(rti: "Ambassador") -> Callable[..., None] | None:
    """See `TappedConnection.live_recorder`."""
    begin = getattr(connection_of(rti), "live_recorder", None)
    return begin() if begin else None


def call_log(rti: "Ambassador") -> "CallLog | None":
    return getattr(connection_of(rti), "log", None)
