"""An FMU as an actor."""

import contextlib
import functools
import logging
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from federate_sdk.adapters.adapter import Adapter, Named, listed
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.scratch import scratch_folder
from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Logging, Setter, Traits

log = logging.getLogger("tickgate.federate")


class Fmu(Composite):
    """A co-simulation FMU, with a port in `inputs` and `outputs` for each variable of that kind.

    `path` is from the model's folder, so the ports are there once the actor is added. The
    arguments `inputs` and `outputs` choose other variables: a tunable parameter may be an input,
    and any variable an output. `step`, `tolerance` and `start_time`, which is what the FMU's clock
    shows at time 0, default to the FMU's own.

    Timing: the outputs leave at time 0 and then every `step` seconds, at microstep 1. An input
    holds from its own time on, and shows in the next outputs. If it comes between two of these
    times, it divides the step; an FMU that cannot vary its step gets it at the step's end.
    """

    inputs: Named[Input[Any]]
    outputs: Named[Output[Any]]

    def __init__(
        self,
        path: str | Path,
        step: float | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        inputs: Iterable[str] | None = None,
        outputs: Iterable[str] | None = None,
        start_time: float | None = None,
        tolerance: float | None = None,
    ) -> None:
        self._path, self._start = path, start or {}
        self._experiment = step, start_time, tolerance
        self._names = inputs, outputs

    def build(self, model: Model) -> None:
        package, (inputs, outputs) = Package(model.folder / self._path), self._names
        variables = Variables(package, self._start)
        inputs = variables.names("input") if inputs is None else inputs
        outputs = variables.names("output") if outputs is None else outputs
        experiment = Experiment.of(package, *self._experiment)
        inner = model.add("fmu", Cosimulation(package, variables, experiment, inputs, outputs))
        self.inputs, self.outputs = inner.inputs, inner.outputs


class Cosimulation(Adapter):
    """The actor inside an `Fmu`. The FMU is never ahead of the model, so it never rolls back."""

    def __init__(
        self,
        package: Package,
        variables: Variables,
        experiment: Experiment,
        inputs: Iterable[str],
        outputs: Iterable[str],
    ) -> None:
        self.input_variables = {name: variables.input(name) for name in listed(inputs)}
        self.output_variables = {name: variables.output(name) for name in listed(outputs)}
        super().__init__(self.input_variables, self.output_variables)
        self._package, self._start, self._experiment = package, variables.start, experiment
        self._variables, offers = variables, package.description.coSimulation
        self._can_vary_step = offers.canHandleVariableCommunicationStepSize
        self._can_serialize = offers.canGetAndSetFMUstate and offers.canSerializeFMUstate

    def initialize(self) -> None:
        from federate_sdk.adapters.fmi.instance import instantiate

        self._step_ticks = self._director.resolution.ticks(self._experiment.step, "The step")
        stop_time = self._experiment.start_time + self._model.stop_time
        if self._director.keeper and self._can_serialize:
            stop_time = math.inf  # Or its state would forbid a resumed run to go further.
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(scratch_folder())
            self._package.unpack(folder)
            self._instance = instantiate(self._package, folder, self.name)
            stack.callback(self._instance.close)
            self._instance.initialize(
                self._start, self._experiment, stop_time if stop_time < math.inf else None
            )
            self._resources = stack.pop_all()
        self._fmu_time = 0
        """The tick to which the FMU has stepped."""
        self._has_ended = False
        self._for_next_step: dict[str, tuple[Variable, list[Any]]] = {}
        """Inputs to set before the FMU's next step."""
        self._for_step_after: dict[str, tuple[Variable, list[Any]]] = {}
        """Inputs that came within a step that cannot be divided."""
        self._fire_at(0)

    def fire(self) -> None:
        now = self._director.time
        if now > self._fmu_time and not self._has_ended and (self.woken or self._can_vary_step):
            self._advance(now)
        if self.woken:
            for name, value in self._instance.read(self.output_variables.values()).items():
                self.outputs[name].send(value)
            if not self._has_ended:
                self._fire_at(now + self._step_ticks)
        waiting = self._waiting()
        for name, value in self._arrivals().items():
            variable = self.input_variables[name]
            waiting[name] = variable, variable.flattened(value)

    def wrapup(self) -> None:
        self._resources.close()

    def _waiting(self) -> dict[str, tuple[Variable, list[Any]]]:
        is_at_step = self._director.time == self._fmu_time
        return self._for_next_step if is_at_step else self._for_step_after

    def _advance(self, now: int) -> None:
        resolution, origin = self._director.resolution, self._experiment.start_time
        time = origin + resolution.seconds(self._fmu_time)
        # The FMU adds the length to the time. With this difference, that sum does not drift.
        length = origin + resolution.seconds(now) - time
        if not self._can_vary_step:
            length = resolution.seconds(self._step_ticks)
        self._has_ended = not self._instance.step(self._for_next_step.values(), time, length)
        self._fmu_time, self._for_next_step, self._for_step_after = now, self._for_step_after, {}
        if self._has_ended:
            log.warning(
                "%s has ended its simulation in the step to %s, and keeps its last outputs.",
                self._package.name,
                resolution.text(now),
            )

    def _parameters(self) -> dict[str, Setter | str]:
        fixed = f"{self._package.name} does not declare it tunable. Give it a start value instead."
        return {
            name: functools.partial(self._plan, name) if is_tunable else fixed
            for name, is_tunable in self._variables.parameters().items()
        }

    def _plan(self, name: str, value: object) -> Callable[[], None]:
        """A tunable parameter changes as an input does."""
        variable = self._variables.input(name)
        elements = variable.flattened(value)

        def change() -> None:
            now = self._director.time
            if now > self._fmu_time and not self._has_ended and self._can_vary_step:
                self._advance(now)
            self._waiting()[name] = variable, elements

        return change

    __traits = Traits(
        rebuilt=(
            *("_package", "_variables", "_start", "_experiment", "_instance", "_resources"),
            *("input_variables", "output_variables"),
        ),
        save=lambda self: self._instance.serialized(),
        restore=lambda self, data: self._instance.deserialize(data),
        logging=lambda self: Logging.NEVER if self._can_serialize else Logging.ALWAYS,
        parameters=_parameters,
    )
