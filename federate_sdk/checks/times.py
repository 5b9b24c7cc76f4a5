"""Times that the resolution cannot express."""

from collections.abc import Iterator
from typing import Final

from federate_sdk.actors.schedules import fixed_durations
from federate_sdk.checks.finding import Finding
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.resolution import Resolution

_HARMLESS_ROUNDING: Final = 1e-3
"""Of the time itself. A third of a second must pass at any usual resolution."""


def of_actor(actor: Actor, resolution: Resolution, federates: tuple[str, ...]) -> Iterator[Finding]:
    for what, seconds in fixed_durations(actor):
        yield from _findings(f"The actor {actor.name!r}", what, seconds, resolution, federates)


def of_file(federation: FederationSpec) -> Iterator[Finding]:
    head = federation.resolved.get("federation", {})
    times = {"federation.stop_time": head.get("stop_time")}
    for name, table in federation.resolved.get("federates", {}).items():
        times[f"federates.{name}.lookahead"] = table.get("lookahead")
        times[f"federates.{name}.begin_time"] = table.get("begin_time")
        times[f"federates.{name}.step"] = table.get("step")
        if table.get("advance") in ("TAR", "TARA"):
            times[f"federates.{name}.time_step"] = table.get("time_step")
        if table.get("stop_time") != head.get("stop_time"):
            times[f"federates.{name}.stop_time"] = table.get("stop_time")
    for key, seconds in times.items():
        yield from _findings(f"{federation.path}: {key}", "A time", seconds, federation.resolution)


def _findings(
    place: str,
    what: str,
    seconds: float | None,
    resolution: Resolution,
    federates: tuple[str, ...] = (),
) -> Iterator[Finding]:
    if not seconds:
        return
    try:
        ticks = resolution.ticks(seconds, what)
    except ModelError as error:
        yield Finding("resolution", f"{place}: {error}", federates)
        return
    if abs(resolution.seconds(ticks) / float(seconds) - 1) > _HARMLESS_ROUNDING:
        text = (
            f"{place}: {what} of {seconds} becomes {resolution.text(ticks)} at the resolution "
            f"{resolution.text(1)}. Make it a whole number of ticks, or set a finer "
            "federation.resolution."
        )
        yield Finding("rounding", text, federates, is_error=False)
