"""The actor that steps an FMU in the kernel's time."""

import contextlib
import functools
import logging
from collections.abc import Callable, Collection, Iterable
from typing import Any

from federate_sdk.adapters.adapter import listed
from federate_sdk.adapters.exchange.member import Member, Quantity
from federate_sdk.adapters.fmi.coupling import Coupling
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.loading import loaded
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.short_wires import shorten_wires
from federate_sdk.adapters.fmi.step_times import StepTimes
from federate_sdk.adapters.fmi.structure import Structure
from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.traits import Logging, Setter, Traits

log = logging.getLogger("tickgate.federate")


class Cosimulation(Member):
    """The actor inside an `Fmu`. The FMU is never ahead of the model, so it never rolls back."""

    _can_repeat = True

    def __init__(
        self,
        package: Package,
        variables: Variables,
        experiment: Experiment,
        inputs: Iterable[str],
        outputs: Iterable[str],
        instance_name: str,
        isolate: bool | None,
        coupling: Coupling,
    ) -> None:
        """`instance_name` must be its own in the whole run, and the same for every cut."""
        self._instance_name, self._isolate = instance_name, isolate
        self.input_variables = {name: variables.input(name) for name in listed(inputs)}
        self.output_variables = {name: variables.output(name) for name in listed(outputs)}
        super().__init__(self.input_variables, self.output_variables)
        self._package, self._start, self._experiment = package, variables.start, experiment
        self._variables, offers = variables, package.description.coSimulation
        self._structure = Structure(package, self.input_variables)
        self._structure.refuse_clocks([*self.inputs, *self.outputs])
        self._can_vary_step = offers.canHandleVariableCommunicationStepSize and coupling.vary_step
        self._can_serialize = offers.canGetAndSetFMUstate and offers.canSerializeFMUstate
        self._feeds_through = coupling.feed_through
        self._may_skip_firings = coupling.may_skip_firings
        self._converts_units, self._loop_tolerance = coupling.convert_units, coupling.loop_tolerance

    def initialize(self) -> None:
        self._times = StepTimes(self._experiment, self._director.resolution, self._can_vary_step)
        stop_time = self._times.stop_time(self._model.stop_time)
        if self._director.keeper and self._can_serialize:
            stop_time = None  # Or its state would forbid a resumed run to go further.
        self._fmu_time = 0
        """The tick to which the FMU has stepped."""
        self._has_ended = False
        self._for_next_step: dict[str, Any] = {}
        """Inputs to set before the FMU's next step, or before outputs that follow them."""
        self._for_step_after: dict[str, Any] = {}
        """Inputs that came within a step that cannot be divided."""
        self._late_changes: dict[str, Any] = {}
        """Changes among those. With feed-through they show at the end of that step."""
        self._started_with: dict[str, Any] = {}
        """The inputs of the start phase, without which a resumed FMU may fail to start."""
        self._settable: dict[str, Variable] = {}
        self._doubles: set[str] = set()
        self._discrete: set[str] = set()
        with contextlib.ExitStack() as stack:
            place = self._instance_name, self._isolate, self._has_neighbours()
            self._instance = stack.enter_context(
                loaded(self._package, *place, **self._instance_options())
            )
            self._instance.declare(list(self.output_variables.values()))
            self._declare(list(self.input_variables.values()))
            self._instance.begin_initialization(self._start, self._experiment, stop_time)
            self._is_starting = True
            if not self._join_start():
                self._end_start()
            self._resources = stack.pop_all()
        self._fire_at(0)
        keeper = self._director.keeper
        if self._may_skip_firings and (self._can_serialize or not (keeper and keeper.logs)):
            shorten_wires(self)

    def wrapup(self) -> None:
        self._resources.close()

    def _instance_options(self) -> dict[str, Any]:
        return {}

    def _has_neighbours(self) -> bool:
        # One kernel may hold many models, and one piece of a cut many kernels.
        near = (self._director.actors, actors_of(self._model).values())
        return any(isinstance(a, Cosimulation) and a is not self for group in near for a in group)

    def _declare(self, variables: list[Variable]) -> None:
        """These may be set from now on."""
        self._instance.declare(variables)
        self._settable |= {each.name: each for each in variables}
        self._doubles |= {each.name for each in variables if each.is_double}
        self._discrete |= {v.name for v in variables if self._structure.is_discrete(v.name)}

    def _end_start(self) -> None:
        self._instance.end_initialization(self._for_next_step)
        self._for_next_step, self._is_starting = {}, False

    def _begin_time(self) -> None:
        director, first = self._director, self.timetable.turns[1]
        if (now := director.time) > self._fmu_time and not self._has_ended:
            values = self._advance(now, first.names)
        else:
            values = self._instance.read({}, first.names)
        if self._late_changes and not self._has_ended:
            values, self._late_changes = self._instance.read(self._late_changes, first.names), {}
        self._begin_turns(first, values)
        if not self._has_ended:
            director.schedule(self._times.period.after(now), self, self._wake)

    def _take(self, name: str, value: Any) -> None:
        if type(value) is not float or name not in self._doubles:
            value = self._checked(name, value)
        if self._director.time != self._fmu_time:
            self._catch_up()
        is_at_step = self._director.time == self._fmu_time
        waiting = self._for_next_step if is_at_step else self._for_step_after
        # The latest goes last, where it beats an earlier value for an alias.
        if name in waiting:
            del waiting[name]
        waiting[name] = value
        if self._is_starting:
            self._started_with[name] = value

    def _checked(self, name: str, value: Any) -> Any:
        return self._settable[name].checked(value)

    def _catch_up(self) -> None:
        """An input has come between two of its times."""
        if self._can_vary_step and not self._has_ended:
            self._advance(self._director.time, ())

    def _read(self, names: tuple[str, ...]) -> list[Any]:
        inputs, self._for_next_step = {} if self._has_ended else self._for_next_step, {}
        return self._instance.read(inputs, names)

    def _advance(self, now: int, outputs: tuple[str, ...]) -> list[Any]:
        """Step to `now`, and read these outputs. In another process that is one round trip."""
        time, length = self._times.step(self._fmu_time, now)
        goes_on, values = self._instance.step(self._for_next_step, time, length, outputs)
        self._fmu_time, self._for_next_step, self._for_step_after = now, self._for_step_after, {}
        if not goes_on:
            self._end()
        return values

    def _end(self) -> None:
        self._has_ended = True
        log.warning(
            "%s has ended its simulation in the step to %s, and keeps its last outputs.",
            self._package.name,
            self._director.resolution.text(self._director.time),
        )

    def _dependencies(self, output: str, at_start: bool) -> Collection[str]:
        is_direct = at_start or self._feeds_through
        return self._structure.dependencies(output, at_start) if is_direct else ()

    def quantity(self, name: str) -> Quantity:
        return self._structure.quantity(
            self.input_variables.get(name) or self.output_variables[name]
        )

    def step_length(self) -> float:
        return self._experiment.step

    def _parameters(self) -> dict[str, Setter | str]:
        fixed = f"{self._package.name} does not declare it tunable. Give it a start value instead."
        return {
            name: functools.partial(self._plan, name) if is_tunable else fixed
            for name, is_tunable in self._variables.parameters().items()
        }

    def _plan(self, name: str, value: object) -> Callable[[], None]:
        """A tunable parameter changes as an input does."""
        variable = self._variables.input(name)
        checked = variable.checked(value)

        def change() -> None:
            self._declare([variable])
            self._take(name, checked)
            if self._feeds_through and name in self._for_step_after:
                self._late_changes[name] = checked

        return change

    def _restore(self, state: bytes) -> None:
        waiting = {**self._for_next_step, **self._for_step_after}
        self._declare([self._variables.input(name) for name in waiting])
        if self._is_starting:
            self._instance.end_initialization(self._started_with)
            self._is_starting = False
        self._instance.deserialize(state)

    __traits = Traits(
        rebuilt=(
            *("_package", "_variables", "_start", "_experiment", "_instance", "_resources"),
            *("input_variables", "output_variables", "_times", "_instance_name", "_isolate"),
            *("_structure", "_settable", "_doubles", "_discrete", "_is_starting"),
            "_may_skip_firings",
        ),
        save=lambda self: self._instance.serialized(),
        restore=_restore,
        logging=lambda self: Logging.NEVER if self._can_serialize else Logging.ALWAYS,
        parameters=_parameters,
    )
