"""`--record` and `--trace` for a federate that Tickgate runs: the files, and how values read."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.taps import chosen

if TYPE_CHECKING:
    from federate_sdk.ambassador import Ambassador
    from federate_sdk.taps.call_log import CallLog
    from federate_sdk.taps.legend import Decoder
    from federate_sdk.taps.player import Player
    from federate_sdk.taps.taps import Taps


def tapped_paths(federation: FederationSpec, name: str, folder: Path) -> dict[str, Path]:
    """Those that are asked for, by their field of `Taps`."""
    paths = {}
    if name in federation.record:
        paths["record"] = folder.resolve() / "recording.tgr"
    if federation.trace:
        paths["trace"] = folder.resolve() / "trace"
    return paths


@contextlib.contextmanager
def tapping(federation: FederationSpec, name: str, out: Path) -> Iterator[None]:
    """Tap the connections of this task. A replay has chosen its taps already."""
    taps = chosen.get(None)
    if taps is None and (paths := tapped_paths(federation, name, out / name)):
        from federate_sdk.taps.taps import Taps

        taps = Taps(paths.get("record"), paths.get("trace"))
    if taps is None:
        yield
        return
    taps.legend.resolution, taps.legend.exact = federation.resolution, bool(federation.whole)
    with choosing(taps):
        yield


@contextlib.contextmanager
def choosing(taps: "Taps | None") -> Iterator[None]:
    token = chosen.set(taps)
    try:
        yield
    finally:
        chosen.reset(token)


def explain_values(decoders: dict[tuple[str | None, str], "Decoder"]) -> None:
    """Let a trace or a replay show values where the object model has only bytes."""
    if taps := chosen.get(None):
        taps.legend.decoders |= decoders


def explain_subjects(subjects: Iterable[tuple[str, object]]) -> None:
    """Let a trace or a replay name a wire, and not the class that is made up for it."""
    if taps := chosen.get(None):
        taps.legend.subjects |= {name: str(wire) for name, wire in subjects}


def player(rti: "Ambassador") -> "Player | None":
    """The connection, if it is a replay's."""
    taps = chosen.get(None)
    return cast("Player", connection_of(rti)) if taps and taps.replay else None


def call_log(rti: "Ambassador") -> "CallLog | None":
    return getattr(connection_of(rti), "log", None)
