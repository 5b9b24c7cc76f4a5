"""Builds the model of a federate whose table names a simulator.

The model is the simulator's adapter, a subscriber or a publisher for each binding, and a recorder
for each recorded output.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Final

from federate_sdk import actors
from federate_sdk.adapters.adapter import Adapter, parameters_of
from federate_sdk.adapters.exchange.planning import plan_exchange
from federate_sdk.adapters.fmi.cosimulation import Cosimulation
from federate_sdk.adapters.fmi.coupling import Coupling
from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.adapters.simpy_model import SimPyModel, require_simpy
from federate_sdk.adapters.stepper import Stepper, is_factory
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import Binding, ModelSpec, SimulatorSpec
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.rewiring import on_completion
from rti_protocol import errors, fom
from rti_protocol.fom.model import ObjectModel

_UNFIT_FOR_A_FILE: Final = re.compile(r'[/\\<>:"|?*\x00-\x1f]')


def build(
    model: Model, spec: ModelSpec, modules: dict[str, bytes], find: Callable[[], object]
) -> None:
    """Add the actors to `model`. `find` imports the Python object that the table names."""
    keys = spec.simulator
    assert keys is not None
    if keys.kind == "simpy":
        require_simpy()  # Says how to install it, which the user's own import would not.
    outputs = list(dict.fromkeys([*keys.outputs, *(keys.record or ())]))
    if keys.kind == "fmu":
        simulator: Adapter = _fmu(model, str(spec.function), keys, outputs)
    else:
        simulator = _in_python(find(), keys, spec.params, outputs)
    # Recorders are named after their files, with no colon, so these names cannot clash with them.
    model.add(f"{keys.kind}: {spec.function}", simulator)
    given = fom.load(modules.items()) if modules else None
    for name, binding in keys.inputs.items():
        variable = simulator.input_variables[name] if isinstance(simulator, Cosimulation) else None
        subscriber = model.add(f"input: {name}", _subscriber(binding, variable, given))
        model.connect(subscriber.output, simulator.inputs[name])
    for name, binding in keys.outputs.items():
        variable = simulator.output_variables[name] if isinstance(simulator, Cosimulation) else None
        publisher = model.add(f"output: {name}", _publisher(binding, variable, given, model.name))
        model.connect(simulator.outputs[name], publisher.input)
    for name, file in file_names(simulator.outputs if keys.record is None else keys.record):
        model.connect(simulator.outputs[name], model.add(file, actors.Recorder()).input)


def _fmu(model: Model, path: str, keys: SimulatorSpec, outputs: list[str]) -> Cosimulation:
    package = Package(model.folder / path)
    variables = Variables(package, keys.start)
    if keys.record is None:
        outputs = [*outputs, *variables.names("output")]
    for name, binding in [*keys.inputs.items(), *keys.outputs.items()]:
        if binding.interaction:
            raise ModelError(f"{name!r} is a variable, and no event. Bind it to an `attribute`.")
    experiment = Experiment.of(package, keys.step, keys.start_time, keys.tolerance)
    on_completion(model, plan_exchange)
    return Cosimulation(
        package, variables, experiment, keys.inputs, outputs, model.name, keys.isolate, Coupling()
    )


def _in_python(
    found: Any, keys: SimulatorSpec, params: dict[str, Any], outputs: list[str]
) -> Adapter:
    params = params_with_index(found, keys, params)
    if keys.kind == "simpy":
        return SimPyModel(found, inputs=keys.inputs, outputs=outputs, params=params)
    return Stepper(
        found, keys.step, inputs=keys.inputs, outputs=outputs, start=keys.start, params=params
    )


def params_with_index(found: Any, keys: SimulatorSpec, params: dict[str, Any]) -> dict[str, Any]:
    """A replica that has a parameter `index` gets its own."""
    if keys.index is not None and is_factory(found) and "index" in (parameters_of(found) or ()):
        return params | {"index": keys.index}
    return params


def _subscriber(
    binding: Binding, variable: Variable | None, given: ObjectModel | None
) -> actors.HlaSubscriber | actors.HlaInteractionSubscriber:
    if binding.attribute is None:
        return actors.HlaInteractionSubscriber(str(binding.interaction), binding.parameters)
    kind = _type(binding, variable, given)
    return actors.HlaSubscriber(binding.attribute, binding.instance, kind)


def _publisher(
    binding: Binding, variable: Variable | None, given: ObjectModel | None, federate: str
) -> actors.HlaPublisher | actors.HlaInteractionPublisher:
    if binding.attribute is None:
        return actors.HlaInteractionPublisher(str(binding.interaction), binding.parameters)
    kind = _type(binding, variable, given)
    return actors.HlaPublisher(binding.attribute, binding.instance or federate, kind)


def _type(
    binding: Binding, variable: Variable | None, given: ObjectModel | None
) -> str | dict[str, Any] | None:
    """The type to state: the binding's, none if the object model has one, or else the FMU's."""
    if binding.type or variable is None:
        return binding.type
    if given is not None:
        class_name, _, attribute = str(binding.attribute).rpartition(".")
        try:
            cls = given.object_class(class_name)
            if cls.data_type(cls.attribute(attribute)):
                return None
        except errors.RTIError:
            return None  # The checks report the wrong name.
    return variable.hla_type


def file_names(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each output with a distinct name for its recorder, which any file system can hold.

    The user cannot change a simulator's names, and they may differ only in letter case.
    """
    taken: set[str] = set()
    for name in dict.fromkeys(names):
        file = stem = _UNFIT_FOR_A_FILE.sub("_", name)
        number = 1
        while file.casefold() in taken:
            file = f"{stem}~{(number := number + 1)}"
        taken.add(file.casefold())
        yield name, file
