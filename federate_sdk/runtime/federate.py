"""Runs one federate of a federation file, in this process."""

from pathlib import Path

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.regulators.hla import check_lookahead, regulator_for
from federate_sdk.results.placement import Outcome, make_folder, place_recorders
from federate_sdk.runtime.float_time import FloatExchange
from federate_sdk.runtime.hla_bindings import Edge
from federate_sdk.runtime.joining import all_declared, connected, joined, log, start
from federate_sdk.runtime.loop import Progress, simulate
from federate_sdk.runtime.model_loader import build_model
from federate_sdk.runtime.program import run_program
from federate_sdk.runtime.rti_bridge import Exchange
from federate_sdk.runtime.tapping import choosing, tapping


async def run_federate(
    federation: FederationSpec, name: str, address: str, out: Path, progress: Progress
) -> Outcome:
    federate = federation.federates[name]
    if federate.command:
        with choosing(None):
            async with connected(federation, address, "inline"):
                pass  # A program expects the rtig to be there.
        await run_program(federation, federate, address, make_folder(out / name))
        return Outcome()
    with tapping(federation, name, out):
        if federation.algorithm:
            from federate_sdk.runtime.devs_federate import run_devs_federate

            return await run_devs_federate(federation, name, address, out, progress)
        if federation.whole:
            from federate_sdk.runtime.cut_federate import run_piece

            return await run_piece(federation, name, address, out, progress)
        return await _run_model(federation, name, address, out, progress)


async def _run_model(
    federation: FederationSpec, name: str, address: str, out: Path, progress: Progress
) -> Outcome:
    federate = federation.federates[name]
    model = build_model(federation, name)
    edge = Edge(model, federation)
    check_lookahead(federation, federate, edge)
    recorders = place_recorders(model, out)
    director = Director([model], federation.resolution)
    async with joined(federation, name, address, edge.modules, federation.time) as rti:
        kind = FloatExchange if federation.time == "float64" else Exchange
        exchange = kind(rti, edge, director, federation)
        regulator = regulator_for(exchange, federation, federate)
        await exchange.declare()
        await rti.enable_time_regulation(exchange.hla_lookahead(federate))
        await rti.enable_time_constrained()
        await all_declared(rti, federation)
        for silence in await exchange.complete():
            # A standard federate may register its instances after the start.
            if federation.alone and federation.fedpro is None:
                raise BadInput(silence)
            log.warning("%s", silence)
        await start(rti, federation)
        await simulate(director, regulator, federate.stop_time, federate.realtime, progress)
    return Outcome.of(name, recorders, regulator.wall_clock, exchange.requests)
