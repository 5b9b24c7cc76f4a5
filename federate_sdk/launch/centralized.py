"""`--centralized`: all the models of a file in one kernel, with no RTI and no lookahead."""

from pathlib import Path

from federate_sdk.actors.hla import HlaPublisher
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.model import wire
from federate_sdk.kernel.ports import Output
from federate_sdk.launch.building import build_model
from federate_sdk.launch.edge import Edge, warn_of_silence
from federate_sdk.launch.failures import BadInput, as_failure
from federate_sdk.launch.regulators import Regulator
from federate_sdk.launch.results import Outcome, place_recorders
from federate_sdk.launch.simulation import Progress, simulate
from federate_sdk.launch.spec import FederationSpec
from rti_protocol import fom


async def run_centralized(federation: FederationSpec, out: Path, progress: Progress) -> Outcome:
    object_model = fom.load(federation.modules.items())
    edges, recorders = [], []
    for name, federate in federation.federates.items():
        if federate.command:
            raise BadInput(
                f"{federation.path}: federates.{name} is a program, and only models can share one "
                "kernel. Run without --centralized."
            )
        try:
            edges.append(Edge(build_model(federation, federate), object_model))
            recorders += place_recorders(edges[-1].model, out)
        except Exception as error:
            failure = as_failure(error)
            raise type(failure)(f"The federate {name!r} failed. {failure}") from None
    _wire_across(edges)
    director = Director([edge.model for edge in edges], federation.resolution)
    stop = max(federate.stop_time for federate in federation.federates.values())
    pace = min((f.realtime for f in federation.federates.values() if f.realtime), default=None)
    regulator = Regulator()
    await simulate(director, regulator, stop, pace, progress)
    return Outcome.of(federation.name, recorders, regulator.wall_clock)


def _wire_across(edges: list[Edge]) -> None:
    owners: dict[str, Edge] = {}
    outputs: dict[tuple[str, str], list[Output[bytes]]] = {}
    for edge in edges:
        for publisher in edge.publishers:
            if (owner := owners.setdefault(publisher._instance, edge)) is not edge:
                raise ModelError(
                    f"Both {owner.model.name!r} and {edge.model.name!r} publish the instance "
                    f"{publisher._instance!r}. Give each an instance of its own."
                )
            key = (publisher._instance, publisher._attribute)
            outputs.setdefault(key, []).append(_output_of(publisher))
    for edge in edges:
        for subscriber, cls in edge.subscribers.items():
            instance = subscriber._instance
            sources = outputs.get((instance, subscriber._attribute), [])
            if not sources or cls not in owners[instance].instances[instance].lineage():
                warn_of_silence(subscriber)
                continue
            for output in sources:
                wire(output, subscriber._updates)


def _output_of(publisher: HlaPublisher) -> Output[bytes]:
    """Values still pass through their encoding, so that both kinds of run round alike."""
    output = Output[bytes]()
    output._bind(publisher, "output")
    publisher._send = output.send
    return output
