"""The notes of `federate check` on a file that has `[connections]`."""

from federate_sdk.adapters.exchange.converting import Converting, gathered_name
from federate_sdk.adapters.exchange.member import Member
from federate_sdk.checks.summary import shortened
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.folding import folded
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.model import Model

_KINDS = {"fmu": "an FMU", "stepper": "a stepper", "simpy": "a SimPy model"}


def describe(federation: FederationSpec, model: Model) -> list[str]:
    wiring = federation.wiring
    assert wiring
    actors = {n: each for n, each in actors_of(model).items() if isinstance(each, Converting)}
    federates, connections = [], []
    for name, spec in wiring.simulators.items():
        assert spec.simulator
        timing = ""
        if isinstance(actor := actors[name], Member):
            step = actor.step_length()
            timing = f", step {step:g}" if step else ", called when an input comes"
            timing += ", and at its events" * bool(step and not actor.regular_step())
        federates.append(f"{name}: {_KINDS[spec.simulator.kind]}{timing}")
    for each in wiring.connections:
        name = gathered_name(each.input, each.source) if each.is_gathered else each.input
        conversion = actors[each.target].conversion_for(name)
        delay = f"delayed by {each.delay:g} s" if each.delay else "no delay"
        connections.append(
            f"{each.source}.{each.output} -> {each.target}.{each.input}: "
            + (f"{conversion}, {delay}" if conversion else delay)
        )
    loops = [note for actor in actors.values() for note in actor.notes]
    for name, federate in federation.federates.items():
        if len(federate.simulators) > 1:
            federates.append(f"{', '.join(folded(federate.simulators))} share the process {name}")
    heading = "Connections:" if connections else "Nothing is connected."
    return [*shortened(federates), heading, *shortened(connections, "  "), *shortened(loops)]
