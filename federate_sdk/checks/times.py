"""Times that the resolution cannot express."""

from collections.abc import Iterator
from typing import Final

from federate_sdk.actors.hla import Subscribing
from federate_sdk.actors.schedules import fixed_durations
from federate_sdk.checks.finding import Finding
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.resolution import Resolution

_HARMLESS_ROUNDING: Final = 1e-3
"""Of the time itself. A third of a second must pass at any usual resolution."""
_PERIOD: Final = "A period"


def of_actor(actor: Actor, resolution: Resolution, federates: tuple[str, ...]) -> Iterator[Finding]:
    for what, seconds in fixed_durations(actor):
        place = f"The actor {actor.name!r}"
        found = list(_findings(place, what, seconds, resolution, federates))
        if seconds and not found and isinstance(actor, Subscribing) and what != "A delay":
            found += _drift(place, seconds, resolution, "", federates)
        yield from found


def of_file(federation: FederationSpec) -> Iterator[Finding]:
    head = federation.resolved.get("federation", {})
    times = {f"federation.{key}": head.get(key) for key in ("stop_time", "step")}
    for name, table in federation.resolved.get("federates", {}).items():
        times[f"federates.{name}.lookahead"] = table.get("lookahead")
        times[f"federates.{name}.begin_time"] = table.get("begin_time")
        times[f"federates.{name}.step"] = table.get("step")
        if table.get("advance") in ("TAR", "TARA"):
            times[f"federates.{name}.time_step"] = table.get("time_step")
        if table.get("stop_time") != head.get("stop_time"):
            times[f"federates.{name}.stop_time"] = table.get("stop_time")
    for key, seconds in times.items():
        place, what = f"{federation.path}: {key}", _PERIOD if key.endswith(".step") else "A time"
        found = list(_findings(place, what, seconds, federation.resolution))
        if seconds and not found and key.endswith(".time_step"):
            found += _drift(place, seconds, federation.resolution, ', or set advance = "NER"')
        yield from found


def _drift(
    place: str, seconds: float, resolution: Resolution, other: str, federates: tuple[str, ...] = ()
) -> Iterator[Finding]:
    """For a period that the rtig keeps too, and that so has one length in ticks."""
    if not Period(seconds, resolution).is_whole:
        text = (
            f"{place}: {seconds} becomes {resolution.text(resolution.ticks(seconds))} at the "
            f"resolution {resolution.text(1)}, and so drifts away from its multiples. Make it a "
            f"whole number of ticks{other}."
        )
        yield Finding("rounding", text, federates, is_error=False)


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
        becomes = resolution.text(ticks)
        if what == _PERIOD and not (period := Period(seconds, resolution)).is_whole:
            becomes = " or ".join(resolution.text(period.shortest + more) for more in (0, 1))
        text = (
            f"{place}: {what} of {seconds} becomes {becomes} at the resolution "
            f"{resolution.text(1)}. Make it a whole number of ticks, or set a finer "
            "federation.resolution."
        )
        yield Finding("rounding", text, federates, is_error=False)
