"""Builds the one model of a file that has `[connections]`.

Each simulator is one actor, which has its federate's name and ports with its variables' names. A
connection is a wire, and its input converts what comes. Each recorded output has a recorder.
"""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from federate_sdk.actors.recorder import SettledRecorder
from federate_sdk.adapters import units
from federate_sdk.adapters.exchange.converting import Converting
from federate_sdk.adapters.exchange.delay import ConnectionDelay
from federate_sdk.adapters.exchange.in_python import WiredSimPyModel, WiredStepper
from federate_sdk.adapters.exchange.member import LOOP_TOLERANCE, Member, Quantity
from federate_sdk.adapters.exchange.planning import LAST_MICROSTEP, plan_exchange
from federate_sdk.adapters.fmi.actor import cosimulation
from federate_sdk.adapters.fmi.cosimulation import Cosimulation
from federate_sdk.adapters.fmi.coupling import Coupling
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.adapters.simpy_model import require_simpy
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import (
    Connection,
    FederationSpec,
    ModelSpec,
    WiringSpec,
    split_port,
)
from federate_sdk.folding import folded
from federate_sdk.kernel import rewiring
from federate_sdk.kernel.graph import name_of
from federate_sdk.kernel.model import Model
from federate_sdk.runtime.simulator_model import file_names, params_with_index


def build(
    model: Model, federation: FederationSpec, find: Callable[[ModelSpec], object]
) -> dict[str, str]:
    """Add the actors, and return the simulator that each belongs to.

    `find` imports the Python object that a table names.
    """
    assert federation.wiring
    builder = _Builder(model, federation, federation.wiring)
    for name, spec in federation.wiring.simulators.items():
        with builder.noting(spec.key):
            builder.add_simulator(name, spec, find)
    builder.raise_problems()
    for connection in federation.wiring.connections:
        with builder.noting(_key(connection)):
            builder.connect(connection)
    builder.raise_problems()
    rewiring.on_completion(model, plan_exchange)
    return builder.homes


class _Builder:
    """One model in the making. It goes on past a mistake, so that all are reported at once."""

    def __init__(self, model: Model, federation: FederationSpec, wiring: WiringSpec) -> None:
        self.homes: dict[str, str] = {}
        self._model, self._federation, self._wiring = model, federation, wiring
        self._simulators: dict[str, Converting] = {}
        self._problems: dict[str, None] = {}
        self._packages: dict[str, Package] = {}
        """Replicas share one."""
        self._delays: dict[tuple[str, str, float], ConnectionDelay] = {}
        self._into: dict[str, dict[str, Connection]] = defaultdict(dict)
        self._out_of: dict[str, dict[str, Connection]] = defaultdict(dict)
        for each in wiring.connections:
            self._into[each.target][each.input] = self._out_of[each.source][each.output] = each
        driven = federation.driven_ports
        self._sent = _by_simulator(driven.inputs if driven else (), wiring)
        self._read = _by_simulator(driven.outputs if driven else (), wiring)
        """The variables that a `Simulation` names get ports too."""
        # A Simulation sends at the microstep after the last firing, which no cut may move.
        # A trace lists the events of each firing.
        self._hides_firings = not (driven or federation.trace)

    @contextlib.contextmanager
    def noting(self, key: str) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self._problems[f"{self._federation.path}: {key}: {error}"] = None

    def raise_problems(self) -> None:
        if self._problems:
            raise BadInput("\n".join(folded(self._problems)))

    def add_simulator(self, name: str, spec: ModelSpec, find: Callable[[ModelSpec], Any]) -> None:
        keys = spec.simulator
        assert keys
        if keys.kind == "simpy":
            require_simpy()  # Says how to install it, which the user's own import would not.
        simulator: Converting
        if keys.kind == "fmu":
            simulator = self._fmu(name, spec)
        else:
            found, inputs = find(spec), [*self._into[name], *keys.start, *self._sent[name]]
            outputs = [*self._out_of[name], *(keys.record or ()), *self._read[name]]
            params = params_with_index(found, keys, spec.params)
            if keys.kind == "simpy":
                simulator = WiredSimPyModel(found, inputs=inputs, outputs=outputs, params=params)
            else:
                simulator = WiredStepper(
                    found,
                    keys.step,
                    inputs=inputs,
                    outputs=outputs,
                    start=keys.start,
                    params=params,
                )
                # A recording has the requests of a cut, which follow the firings.
                simulator.may_skip_firings = self._hides_firings and not self._federation.record
        self._simulators[name], self.homes[name] = self._model.add(name, simulator), name
        for variable, port in (*simulator.inputs.items(), *simulator.outputs.items()):
            rewiring.rename(port, variable)
        waits = LAST_MICROSTEP if keys.kind == "simpy" else None
        sources = filter(simulator.outputs.__contains__, self._out_of[name])
        recorded = [*sources, *_own_outputs(simulator)]
        for variable, file in file_names(recorded if keys.record is None else keys.record):
            recorder = self._model.add(f"{name}/{file}", SettledRecorder(waits))
            self._model.connect(simulator.outputs[variable], recorder.input)
            self.homes[recorder.name] = name

    def _fmu(self, name: str, spec: ModelSpec) -> Cosimulation:
        keys, path = spec.simulator, str(spec.function)
        assert keys
        if path not in self._packages:
            self._packages[path] = Package(self._model.folder / path)
        package = self._packages[path]
        variables = Variables(package, keys.start)
        inputs = [*variables.names("input"), *self._valid(self._into[name], variables.input)]
        recorded = variables.names("output") if keys.record is None else keys.record
        outputs = [*self._valid(self._out_of[name], variables.output), *recorded]
        coupling = Coupling(
            feed_through=keys.feed_through,
            events=keys.events,
            vary_step=keys.vary_step,
            loop_tolerance=self._wiring.loop_tolerance or LOOP_TOLERANCE,
            may_skip_firings=self._hides_firings,
        )
        return cosimulation(
            package,
            variables,
            Experiment.of(package, keys.step, keys.start_time, keys.tolerance),
            [*inputs, *self._sent[name]],
            [*outputs, *self._read[name]],
            name,
            keys.isolate,
            coupling,
        )

    def _valid(
        self, ends: dict[str, Connection], look_up: Callable[[str], object]
    ) -> Iterator[str]:
        for variable, connection in ends.items():
            with self.noting(_key(connection)):
                look_up(variable)
                yield variable

    def connect(self, connection: Connection) -> None:
        source, target = self._simulators[connection.source], self._simulators[connection.target]
        output, port = source.outputs[connection.output], target.inputs[connection.input]
        if connection.is_gathered:
            if isinstance(target, Cosimulation):
                raise ModelError(
                    "a pattern gives a dict, which no FMU takes. Put a stepper between, or pair "
                    "the replicas by writing {index} on both sides."
                )
            port = target.gather(connection.input, connection.source)
        conversion = self._conversion(connection, source, target)
        if connection.delay:
            output = self._delayed(connection, source, name_of(port)).output
        elif isinstance(source, WiredSimPyModel) and isinstance(target, Member):
            source.is_waited_for = True
        self._model.connect(output, port)
        target.convert(name_of(port), conversion)

    def _delayed(self, connection: Connection, source: Converting, input: str) -> ConnectionDelay:
        """All receivers of an output share one for each length."""
        key = connection.source, connection.output, connection.delay
        if key not in self._delays:
            step = source.step_length() if isinstance(source, Member) else None
            delay = ConnectionDelay(connection.delay, step, self._federation.resolution)
            # No federate's name has a slash, and no recorder's has two.
            self._delays[key] = self._model.add(f"{connection.target}/{input}/delay", delay)
            self.homes[delay.name] = connection.source
            self._model.connect(source.outputs[connection.output], delay.input)
        return self._delays[key]

    def _conversion(
        self, connection: Connection, source: Converting, target: Converting
    ) -> units.Conversion:
        """First the units, and then the factor and the offset."""
        stated = _stated(connection.factor, connection.offset)
        _check_types(
            connection,
            _variable(source, connection.output),
            _variable(target, connection.input),
            bool(stated),
        )
        pair = _quantity(source, connection.output).unit, _quantity(target, connection.input).unit
        if not (connection.converts_units and all(pair)):
            return stated
        try:
            conversion = units.conversion(*pair)
        except ModelError as error:
            raise ModelError(
                f"{error} Check the connection. If it is meant, add convert_units = false."
            ) from None
        if doubt := units.doubt(*pair):
            target.warnings.append(
                f"{_key(connection)}: {doubt} Give it the `factor` that it needs, if any, and "
                "convert_units = false."
            )
        return conversion.then(stated)


_stated = functools.lru_cache(64, typed=True)(units.Conversion)


def _key(connection: Connection) -> str:
    return f'connections."{connection.key}"'


def _by_simulator(ports: Iterable[str], wiring: WiringSpec) -> dict[str, list[str]]:
    variables = defaultdict(list)
    for name, variable in filter(None, (split_port(each, wiring.simulators) for each in ports)):
        variables[name].append(variable)
    return variables


def _own_outputs(simulator: Converting) -> list[str]:
    variables = simulator.output_variables if isinstance(simulator, Cosimulation) else {}
    return [name for name, each in variables.items() if each.causality == "output"]


def _quantity(simulator: Converting, name: str) -> Quantity:
    return simulator.quantity(name) if isinstance(simulator, Member) else Quantity()


def _variable(simulator: Converting, name: str) -> Variable | None:
    if not isinstance(simulator, Cosimulation):
        return None
    return simulator.input_variables.get(name) or simulator.output_variables[name]


def _check_types(
    connection: Connection, output: Variable | None, input: Variable | None, is_scaled: bool
) -> None:
    """Numbers of any two types may meet. One that does not fit is refused when it comes."""
    for each in filter(None, (output, input)):
        if is_scaled and each.type in ("String", "Binary", "Boolean"):
            raise ModelError(f"{each.name!r} is a {each.type}, and takes no factor or offset.")
    if output and input:
        sorts = {each.type if each.type in ("String", "Binary") else "" for each in (output, input)}
        if len(sorts) > 1 or output.shape != input.shape:
            raise ModelError(
                f"{connection.source}.{connection.output} is {_type(output)}, and the input is "
                f"{_type(input)}. Connect another, or put a stepper between them."
            )


def _type(variable: Variable) -> str:
    return variable.type + "".join(f"[{length}]" for length in variable.shape)
