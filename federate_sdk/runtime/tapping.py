"""`--record` and `--trace` for a federate that Tickgate runs, and their files."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.taps import chosen

if TYPE_CHECKING:
    from federate_sdk.taps.tap_settings import TapSettings


def tapped_paths(federation: FederationSpec, name: str, folder: Path) -> dict[str, Path]:
    """Those that are asked for, by their field of `TapSettings`."""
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
        from federate_sdk.taps.tap_settings import TapSettings

        taps = TapSettings(paths.get("record"), paths.get("trace"))
    if taps is None:
        yield
        return
    taps.display.resolution, taps.display.exact = federation.resolution, bool(federation.cut_model)
    with choosing(taps):
        yield


def listing_events(
    federation: FederationSpec, directors: list[Director], out: Path
) -> contextlib.AbstractContextManager[None]:
    """Under `--trace-kernel`, list what the actors fire on. None may be initialized yet."""
    if not federation.traces_kernel:
        return contextlib.nullcontext()
    from federate_sdk.probes.event_log import logging_events

    return logging_events(directors, out, is_resumed=federation.resume is not None)


@contextlib.contextmanager
def choosing(taps: "TapSettings | None") -> Iterator[None]:
    token = chosen.set(taps)
    try:
        yield
    finally:
        chosen.reset(token)
