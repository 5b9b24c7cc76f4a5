"""`--centralized`: all the models of a file in one kernel, with no RTI and no lookahead."""

from collections.abc import Callable
from pathlib import Path

from federate_sdk.actors.hla import Arrival, Publishing
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput, as_failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.model import wire
from federate_sdk.kernel.ports import Output
from federate_sdk.regulators.hla import Regulator
from federate_sdk.results.placement import Outcome, place_recorders
from federate_sdk.runtime.hla_bindings import Edge, hears, unheard
from federate_sdk.runtime.loop import Progress, simulate
from federate_sdk.runtime.model_loader import build_model, plan_cut
from rti_protocol import errors, fom


async def run_centralized(
    federation: FederationSpec,
    out: Path,
    progress: Progress,
    begin: Callable[[Director], object] = lambda director: None,
) -> Outcome:
    """`begin` is called once the models are built and wired, before anything is written."""
    if federation.whole:
        plan = plan_cut(federation)
        models = [plan.part(name) for name in federation.federates]
    else:
        edges = build_edges(federation)
        wire_across(edges)
        models = [edge.model for edge in edges]
    director = Director(models, federation.resolution)
    begin(director)
    recorders = [recorder for model in models for recorder in place_recorders(model, out)]
    stop = max(federate.stop_time for federate in federation.federates.values())
    pace = min((f.realtime for f in federation.federates.values() if f.realtime), default=None)
    regulator = Regulator()
    await simulate(director, regulator, stop, pace, progress)
    return Outcome.of(federation.name, recorders, regulator.wall_clock)


def build_edges(federation: FederationSpec) -> list[Edge]:
    edges = []
    for name, federate in federation.federates.items():
        if federate.is_program:
            raise BadInput(
                f"{federation.path}: federates.{name} is a program, and only models can share one "
                "kernel. Run without --centralized."
            )
        try:
            edges.append(Edge(build_model(federation, name), federation))
        except Exception as error:
            raise blamed(as_failure(error), name) from None
    return edges


def wire_across(edges: list[Edge]) -> None:
    modules = {name: content for edge in edges for name, content in edge.modules.items()}
    try:
        object_model = fom.load(modules.items())
    except errors.RTIError as error:
        raise BadInput(str(error)) from None
    owners: dict[str, Edge] = {}
    sources: list[tuple[tuple[str, str, str], Edge, Publishing, Output[Arrival]]] = []
    for edge in edges:
        edge.resolve(object_model)
        for instance in edge.instances:
            if (owner := owners.setdefault(instance, edge)) is not edge:
                raise ModelError(
                    f"Both {owner.model.name!r} and {edge.model.name!r} publish the instance "
                    f"{instance!r}. Give each an instance of its own."
                )
        for each in edge.publishers:
            rank = (edge.model.name, each._instance or edge.classes[each].name, each.name)
            sources.append((rank, edge, each, _output_of(each)))
    # Simultaneous values reach a subscriber in the order in which the RTI would deliver them.
    sources.sort(key=lambda source: source[0])
    for edge in edges:
        for subscriber in edge.subscribers:
            for _, origin, publisher, output in sources:
                wanted, sent = edge.classes[subscriber], origin.classes[publisher]
                same_member = (
                    subscriber._is_interaction
                    or subscriber._types.keys() == publisher._types.keys()
                )
                if (
                    origin is not edge
                    and same_member
                    and hears(subscriber, wanted, sent, publisher._instance)
                ):
                    wire(output, subscriber._arrivals)
            if not subscriber._arrivals._sources:
                raise BadInput(unheard(subscriber))


def _output_of(publisher: Publishing) -> Output[Arrival]:
    """Values still pass through their encoding, so that both kinds of run round alike."""
    output = Output[Arrival]()
    output._bind(publisher, "output")
    name = publisher._instance or publisher._model.name
    publisher._send = lambda values: output.send((name, values))
    return output
