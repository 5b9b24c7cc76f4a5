"""Runs one federate of a federation file, in this process."""

import contextlib
from pathlib import Path

from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.bindings.float_time import FloatBindings
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actors_of
from federate_sdk.regulators.hla import check_lookahead, regulator_for
from federate_sdk.regulators.local import Setting
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.placement import make_folder, place_recorders
from federate_sdk.runtime.joining import all_declared, connected, joined, start
from federate_sdk.runtime.loop import FederateLoop, Progress
from federate_sdk.runtime.model_loader import build_model, plan_cut
from federate_sdk.runtime.program import run_program
from federate_sdk.runtime.tapping import choosing, listing_events, tapping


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
        loop = _assemble(federation, name, out)
        bindings = loop.bindings
        assert bindings is not None
        loop.regulator.setting = Setting(federation, out / name)
        if federation.has_agenda:
            _give_agenda(federation, loop, out)
        async with joined(federation, name, address, bindings.modules, bindings.time_type) as rti:
            await bindings.declare(rti)
            await all_declared(rti, federation)
            await bindings.complete()
            await start(rti, federation)
            with _probing(federation, loop), listing_events(federation, loop.directors, out):
                return await loop.run(progress)


def _probing(
    federation: FederationSpec, loop: FederateLoop
) -> contextlib.AbstractContextManager[None]:
    if federation.probe is None:
        return contextlib.nullcontext()
    from federate_sdk.probes.probe import probing

    return probing(federation.probe, loop.name, loop.directors)


def _give_agenda(federation: FederationSpec, loop: FederateLoop, out: Path) -> None:
    from federate_sdk.checkpoints.agenda import Agenda

    parts = list(federation.federates)
    actors = [actor for director in loop.directors for actor in director.actors]
    if federation.cut_model:
        plan = plan_cut(federation)
        parts = [name for name in parts if name in plan.assignment.values()]
        actors = list({**actors_of(plan.model), **{each.name: each for each in actors}}.values())
    loop.follow(Agenda(federation, loop.name, parts, actors, loop.directors, loop.bindings, out))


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
