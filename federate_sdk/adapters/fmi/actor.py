"""An FMU as an actor."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from federate_sdk.adapters.adapter import Adapter, Named, listed
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.loading import loaded
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.step_times import StepTimes
from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.errors import ModelError
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Logging, Setter, Traits

log = logging.getLogger("tickgate.federate")


class Fmu(Composite):
    """A co-simulation FMU, with a port in `inputs` and `outputs` for each variable of that kind.

    `path` is from the model's folder, so the ports are there once the actor is added. The
    arguments `inputs` and `outputs` choose other variables: a tunable parameter may be an input,
    and any variable an output. `step`, `tolerance` and `start_time`, which is what the FMU's clock
    shows at time 0, default to the FMU's own. It runs in a process of its own, unless `isolate` is
    false.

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
        isolate: bool | None = None,
    ) -> None:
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
        inner = Cosimulation(package, variables, experiment, inputs, outputs, name, self._isolate)
        model.add("fmu", inner)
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
        instance_name: str,
        isolate: bool | None,
    ) -> None:
        """`instance_name` must be its own in the whole run, and the same for every cut."""
        self._instance_name, self._isolate = instance_name, isolate
        self.input_variables = {name: variables.input(name) for name in listed(inputs)}
        self.output_variables = {name: variables.output(name) for name in listed(outputs)}
        super().__init__(self.input_variables, self.output_variables)
        self._package, self._start, self._experiment = package, variables.start, experiment
        self._variables, offers = variables, package.description.coSimulation
        self._can_vary_step = offers.canHandleVariableCommunicationStepSize
        self._can_serialize = offers.canGetAndSetFMUstate and offers.canSerializeFMUstate

    def initialize(self) -> None:
        self._times = StepTimes(self._experiment, self._director.resolution, self._can_vary_step)
        stop_time = self._times.stop_time(self._model.stop_time)
        if self._director.keeper and self._can_serialize:
            stop_time = None  # Or its state would forbid a resumed run to go further.
        with contextlib.ExitStack() as stack:
            self._instance = stack.enter_context(
                loaded(self._package, self._instance_name, self._isolate, self._has_neighbours())
            )
            self._instance.initialize(self._start, self._experiment, stop_time)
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
                self._fire_at(self._times.period.after(now))
        for name, value in self._arrivals().items():
            variable = self.input_variables[name]
            self._set_later(variable, variable.flattened(value))

    def wrapup(self) -> None:
        self._resources.close()

    def _has_neighbours(self) -> bool:
        # One kernel may hold many models, and one piece of a cut many kernels.
        near = (self._director.actors, actors_of(self._model).values())
        return any(isinstance(a, Cosimulation) and a is not self for group in near for a in group)

    def _set_later(self, variable: Variable, elements: list[Any]) -> None:
        is_at_step = self._director.time == self._fmu_time
        waiting = self._for_next_step if is_at_step else self._for_step_after
        # The latest goes last, where it beats an earlier value for an alias.
        waiting.pop(variable.name, None)
        waiting[variable.name] = variable, elements

    def _advance(self, now: int) -> None:
        time, length = self._times.step(self._fmu_time, now)
        self._has_ended = not self._instance.step(self._for_next_step.values(), time, length)
        self._fmu_time, self._for_next_step, self._for_step_after = now, self._for_step_after, {}
        if self._has_ended:
            log.warning(
                "%s has ended its simulation in the step to %s, and keeps its last outputs.",
                self._package.name,
                self._director.resolution.text(now),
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
            self._set_later(variable, elements)

        return change

    __traits = Traits(
        rebuilt=(
            *("_package", "_variables", "_start", "_experiment", "_instance", "_resources"),
            *("input_variables", "output_variables", "_times", "_instance_name", "_isolate"),
        ),
        save=lambda self: self._instance.serialized(),
        restore=lambda self, data: self._instance.deserialize(data),
        logging=lambda self: Logging.NEVER if self._can_serialize else Logging.ALWAYS,
        parameters=_parameters,
    )
