"""Runs one federate of a federation file, in this process."""

import contextlib
from pathlib import Path

from federate_sdk.ambassador import Ambassador
from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.bindings.float_time import FloatBindings
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.regulators.hla import check_lookahead, regulator_for
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.placement import make_folder, place_recorders
from federate_sdk.runtime.hold_commands import OnChange
from federate_sdk.runtime.holding import RtiHolding
from federate_sdk.runtime.joining import all_declared, connected, joined, start
from federate_sdk.runtime.loop import FederateLoop, Progress
from federate_sdk.runtime.model_loader import build_model, built_once
from federate_sdk.runtime.operating import give_holding
from federate_sdk.runtime.program import run_program
from federate_sdk.runtime.tapping import choosing, placed, tapping


async def run_federate(
    federation: FederationSpec,
    name: str,
    address: str,
    out: Path,
    progress: Progress,
    on_change: OnChange = lambda number, change: None,
) -> Outcome:
    federate = federation.federates[name]
    if federate.command:
        with choosing(None):
            async with connected(federation, address, "inline"):
                pass  # A program expects the rtig to be there.
        await run_program(federation, federate, address, make_folder(out / name))
        return Outcome()
    with tapping(federation, name, out):
        loop = placed(_assemble(federation, name, out), federation, out, name)
        holding, driven = give_holding(federation, loop, out, on_change)
        async with connected(federation, address, federation.rtia) as rti:
            outcome = await _take_part(rti, federation, holding, progress)
            # A `Simulation` goes back or on in time by another run in the same processes.
            while driven and (successor := driven.successor):
                await rti.resign_federation_execution()
                driven.discard_rows()
                with built_once():
                    loop = placed(_assemble(successor, name, out), successor, out, name)
                    holding, driven = give_holding(successor, loop, out, on_change)
                outcome = await _take_part(rti, successor, holding, progress)
            return outcome


async def _take_part(
    rti: Ambassador, federation: FederationSpec, holding: RtiHolding, progress: Progress
) -> Outcome:
    loop, bindings = holding.loop, holding.loop.bindings
    assert bindings is not None
    async with joined(rti, federation, loop.name, bindings.modules, bindings.time_type):
        await bindings.declare(rti)
        await all_declared(rti, federation)
        await bindings.complete()
        await holding.accept(bindings)
        await start(rti, federation)
        if federation.resume and loop.agenda and loop.agenda.is_mixed:
            from federate_sdk.runtime.mixed_checkpoints import restore

            await restore(loop, loop.agenda)
        with _probing(federation, loop):
            return await loop.run(progress)


def _probing(
    federation: FederationSpec, loop: FederateLoop
) -> contextlib.AbstractContextManager[None]:
    if federation.probe is None:
        return contextlib.nullcontext()
    from federate_sdk.probes.probe import probing

    return probing(federation.probe, loop.name, loop.directors)


def _assemble(federation: FederationSpec, name: str, out: Path) -> FederateLoop:
    """A kind of federate is imported only by the runs that have it."""
    if federation.algorithm:
        from federate_sdk.runtime.devs_federate import devs_federate

        return devs_federate(federation, name, out)
    if federation.cut_model:
        from federate_sdk.runtime.cut_federate import cut_federate

        return cut_federate(federation, name, out)
    return _model_federate(federation, name, out)


def _model_federate(federation: FederationSpec, name: str, out: Path) -> FederateLoop:
    model = build_model(federation, name)
    endpoints = Endpoints(model, federation)
    check_lookahead(federation, federation.federates[name], endpoints)
    recorders = place_recorders(model, out)
    director = Director([model], federation.resolution, max_rounds=federation.kernel_rounds)
    kind = FloatBindings if federation.time == "float64" else HlaBindings
    bindings = kind(federation, name, endpoints, director)
    return FederateLoop(name, director, regulator_for(director, bindings), bindings, recorders)
