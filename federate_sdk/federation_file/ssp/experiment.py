"""The times of a system's run: the default experiment, and what vendors' annotations add."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Final, NamedTuple

from federate_sdk.federation_file.ssp.bindings import Warn
from federate_sdk.federation_file.ssp.files import Tag
from federate_sdk.federation_file.ssp.hierarchy import Part

_STEPS: Final = {
    "fixedstepmaster": ("stepSize", "fixedStepSize"),
    "fixedstepalgorithm": ("baseStepSize", "stepSize"),
    "variablestepmaster": ("initialStepSize", "maximumStepSize"),
}
"""The annotations of OMSimulator and of the Open Simulation Platform, and what may be the step."""
_METHODS: Final = {"oms_ma": "fixedstepmaster"} | dict.fromkeys(
    ("oms_mav", "oms_mav2"), "variablestepmaster"
)
_OTHER_ALGORITHMS: Final = {"tlmmaster": "TlmMaster", "eccoalgorithm": "EccoAlgorithm"}


class Stepping(NamedTuple):
    """What the annotations say of a system's FMUs."""

    step: float | None = None
    tolerance: float | None = None


def span(system: Part, warn: Warn) -> tuple[float, float | None]:
    """The start time, and for how long the run goes on from there."""
    for tag in _default_experiment(system):
        start = tag.number("startTime", 0)
        if start:
            warn(tag, f"The FMUs' clocks start at {start:.15g}, and the results' times at 0.")
        if not tag.get("stopTime"):
            return start, None
        if (stop := tag.number("stopTime")) < start:
            raise tag.refusal("the stopTime is before the startTime. Correct one.")
        return start, float(Decimal(repr(stop)) - Decimal(repr(start)))
    return 0, None


def steppings(system: Part, warn: Warn) -> dict[Part, Stepping]:
    """For each part: what it states itself, or else the nearest system around it."""
    found: dict[Part, Stepping] = {}
    for part in reversed([*system.walk()]):
        stepping = found[part.parent] if part.parent else Stepping()
        tags = [*([] if part.parent else _default_experiment(part)), *part.tags]
        for group in (group for tag in tags for group in tag.all("annotations")):
            for annotation in group.descendants():
                stepping = _annotated(stepping, annotation, part, warn)
        found[part] = stepping
    return found


def _default_experiment(system: Part) -> list[Tag]:
    return system.tags[0].scope.top.all("defaultexperiment")


def _annotated(outer: Stepping, tag: Tag, part: Part, warn: Warn) -> Stepping:
    kind = tag.kind
    if kind == "simulationinformation" and part.fmu and (solver := _named_solver(tag, part)):
        tag, kind = solver, _METHODS.get(solver.get("method"), "variablestepsolver")
    if kind in _OTHER_ALGORITHMS:
        name = _OTHER_ALGORITHMS[kind]
        raise tag.refusal(f"the algorithm {name} is not supported. Choose a fixed step.")
    if kind in ("variablestepsolver", "fixedstepsolver") and any(p.fmu for p in part.walk()):
        warn(tag, "This solver is not used. Each FMU steps with the one that it brings.")
    if kind == "stepsizehint":
        return outer._replace(step=_first(tag, ["value"]) or outer.step)
    if kind not in _STEPS:
        return outer
    if kind == "variablestepmaster":
        warn(tag, "VariableStepMaster is not supported. The step stays as it begins.")
    tolerance = _first(tag, ["relativeTolerance", "tolerance"])
    return Stepping(_first(tag, _STEPS[kind]) or outer.step, tolerance or outer.tolerance)


def _named_solver(user: Tag, component: Part) -> Tag | None:
    """OMSimulator 3 defines solvers in a system's annotations, and a component names one."""
    for system in component.around():
        for group in system.tags[0].all("annotations"):
            for each in group.descendants():
                if each.get("method") and each.get("name") == user.get("name"):
                    return each
    return None


def _first(tag: Tag, attributes: Iterable[str]) -> float | None:
    """Exporters write 0 for what they leave open."""
    return next((number for name in attributes if (number := tag.number(name, 0)) > 0), None)
