"""An FMU as an actor."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from federate_sdk.adapters.adapter import Named
from federate_sdk.adapters.exchange.member import LOOP_TOLERANCE
from federate_sdk.adapters.exchange.planning import plan_exchange
from federate_sdk.adapters.fmi.cosimulation import Cosimulation
from federate_sdk.adapters.fmi.coupling import Coupling
from federate_sdk.adapters.fmi.events import EventfulCosimulation
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.variables import Variables
from federate_sdk.errors import ModelError
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_amount
from federate_sdk.kernel.rewiring import on_completion


class Fmu(Composite):
    """A co-simulation FMU, with a port in `inputs` and `outputs` for each variable of that kind.

    `path` is from the model's folder, so the ports are there once the actor is added. The
    arguments `inputs` and `outputs` choose other variables: a tunable parameter may be an input,
    and any variable an output. `step`, `tolerance` and `start_time`, which is what the FMU's clock
    shows at time 0, default to the FMU's own. It runs in a process of its own, unless `isolate` is
    false. Along a wire straight from another `Fmu`, it gets its first value in initialization mode,
    and with `convert_units` every value in its own unit.

    Timing: the outputs leave at time 0 and then every `step` seconds, at microstep 1. An input
    holds from its own time on, and shows in the next outputs. If it comes between two of these
    times, it divides the step; an FMU that cannot vary its step gets it at the step's end. With
    `feed_through`, an output that depends directly on inputs waits for those of its time, and so
    leaves at a later microstep; a loop of such outputs is solved to `loop_tolerance`. With
    `events`, the outputs also leave at each event of an FMU of FMI 3.0.
    """

    inputs: Named[Input[Any]]
    outputs: Named[Output[Any]]

    def __init__(
        self,
        path: str | Path,
        step: float | str | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        inputs: Iterable[str] | None = None,
        outputs: Iterable[str] | None = None,
        start_time: float | str | None = None,
        tolerance: float | None = None,
        isolate: bool | None = None,
        feed_through: bool = False,
        convert_units: bool = False,
        events: bool = False,
        loop_tolerance: float = LOOP_TOLERANCE,
    ) -> None:
        options = {"feed_through": feed_through, "convert_units": convert_units, "events": events}
        for name, value in options.items():
            if not isinstance(value, bool):
                raise ModelError(f"{name} must be True or False, not {value!r:.40}.")
        loop_tolerance = check_amount(loop_tolerance, "The loop tolerance", positive=True)
        self._coupling = Coupling(
            feed_through, events, convert_units, loop_tolerance=loop_tolerance
        )
        if isolate is not None and not isinstance(isolate, bool):
            raise ModelError(f"isolate must be True or False, not {isolate!r:.40}.")
        self._isolate = isolate
        self._path, self._start = path, start or {}
        self._experiment = step, start_time, tolerance
        self._names = inputs, outputs

    def build(self, model: Model) -> None:
        package, (inputs, outputs) = Package(model.folder / self._path), self._names
        variables = Variables(package, self._start)
        inputs = variables.names("input") if inputs is None else inputs
        outputs = variables.names("output") if outputs is None else outputs
        experiment = Experiment.of(package, *self._experiment)
        name = f"{model.name}.{self.name}"
        inner = cosimulation(
            package, variables, experiment, inputs, outputs, name, self._isolate, self._coupling
        )
        model.add("fmu", inner).label = self.name
        on_completion(model, plan_exchange)
        self.inputs, self.outputs = inner.inputs, inner.outputs


def cosimulation(
    package: Package,
    variables: Variables,
    experiment: Experiment,
    inputs: Iterable[str],
    outputs: Iterable[str],
    instance_name: str,
    isolate: bool | None,
    coupling: Coupling,
) -> Cosimulation:
    """The actor for this FMU. Its model needs `plan_exchange` on completion."""
    offers = package.description.coSimulation
    has_events = package.is_fmi3 and (offers.hasEventMode or offers.mightReturnEarlyFromDoStep)
    kind = EventfulCosimulation if coupling.events and has_events else Cosimulation
    return kind(package, variables, experiment, inputs, outputs, instance_name, isolate, coupling)
