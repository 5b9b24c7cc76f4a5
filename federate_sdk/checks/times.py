"""Times that the resolution cannot express."""

from collections.abc import Iterator
from typing import Final

from federate_sdk import actors
from federate_sdk.checks.finding import Finding
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.resolution import Resolution

_HARMLESS_ROUNDING: Final = 1e-3
"""Of the time itself. A third of a second must pass at any usual resolution."""


def of_actor(actor: Actor, resolution: Resolution, federates: tuple[str, ...]) -> Iterator[Finding]:
    for what, seconds in _durations(actor):
        yield from _judged(f"The actor {actor.name!r}", what, seconds, resolution, federates)


def of_file(federation: FederationSpec) -> Iterator[Finding]:
    head = federation.resolved.get("federation", {})
    times = {"federation.stop_time": head.get("stop_time")}
    for name, table in federation.resolved.get("federates", {}).items():
        times[f"federates.{name}.lookahead"] = table.get("lookahead")
        times[f"federates.{name}.step"] = table.get("step")
        if table.get("advance") in ("TAR", "TARA"):
            times[f"federates.{name}.time_step"] = table.get("time_step")
        if table.get("stop_time") != head.get("stop_time"):
            times[f"federates.{name}.stop_time"] = table.get("stop_time")
    for key, seconds in times.items():
        yield from _judged(f"{federation.path}: {key}", "A time", seconds, federation.resolution)


def _durations(actor: Actor) -> Iterator[tuple[str, float | None]]:
    """Those that are fixed once the model is built. No actor is initialized: it may open files."""
    for output in actor._outputs:
        yield "A delay", output.delay
        if isinstance(output, actors.Sampler):
            yield "A period", output._period
            yield "A sampler's offset", output._offset
    kind = type(actor)
    if (
        isinstance(actor, actors.DiscreteClock)
        and kind.initialize is actors.DiscreteClock.initialize
    ):
        yield "A period", actor._period
    elif isinstance(actor, actors.Timer) and kind.initialize is actors.Timer.initialize:
        yield "A timer's duration", actor._duration
    elif isinstance(actor, actors.ContinuousSystem):
        yield "The solver's step", getattr(actor, "_step", None)


def _judged(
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
