"""What is kept of a federate that Tickgate runs: its recording, its traces and its live values."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.regulators.local import Setting
from federate_sdk.runtime.loop import FederateLoop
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


def placed(loop: FederateLoop, federation: FederationSpec, out: Path, name: str) -> FederateLoop:
    """Have the loop keep its live values in the folder `name`, and list its events if asked to."""
    loop.regulator.setting = Setting(federation, out / name)
    if federation.traces_kernel:
        from federate_sdk.probes.event_log import logging_events

        loop.tap = logging_events(loop.directors, out, is_resumed=federation.resume is not None)
    return loop


@contextlib.contextmanager
def choosing(taps: "TapSettings | None") -> Iterator[None]:
    token = chosen.set(taps)
    try:
        yield
    finally:
        chosen.reset(token)
