"""Runs one piece of a cut model as a DEVS federate, under `federation.algorithm`."""

import functools
from pathlib import Path
from time import monotonic

from federate_sdk.cut.values import unpack
from federate_sdk.devs.boundary import Boundary
from federate_sdk.devs.coordinator import LocalCoordinator, director_for
from federate_sdk.devs.traffic import Traffic, object_model
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.placement import Outcome, place_recorders
from federate_sdk.runtime.joining import all_declared, check_loss, joined, start
from federate_sdk.runtime.loop import Breath, Progress, running, wall_clock_for
from federate_sdk.runtime.model_loader import plan_cut
from federate_sdk.runtime.tapping import explain_values
from rti_protocol.encoding import codec_for
from rti_protocol.names import counted


async def run_devs_federate(
    federation: FederationSpec, name: str, address: str, out: Path, progress: Progress
) -> Outcome:
    assert federation.algorithm is not None
    own, boundary = federation.federates[name], _boundary(federation, name)
    recorders = place_recorders(boundary.part, out)
    director = director_for(boundary, federation.resolution)
    modules = {"the DEVS couplings": object_model(boundary, federation.name)}
    explain_values({("Coupling", "value"): _read_value, ("State", "*"): _read_value})
    async with joined(federation, name, address, modules, "integer64") as rti:
        on_lost = functools.partial(check_loss, federation)
        traffic = Traffic(rti, boundary, director, federation.federates, on_lost)
        await traffic.declare()
        await all_declared(rti, federation)
        for port in await traffic.unpublished():
            raise BadInput(
                f"No federate sends on {port!r}, so its own has built another model. Give every "
                "host the same files, and build the same model in each."
            )
        await start(rti, federation)
        coordinator = LocalCoordinator(
            director, boundary, traffic, federation.algorithm, own.stop_time, federation.max_rounds
        )
        async with running([director], lambda: progress(director.time)):
            coordinator.wall_clock = wall_clock_for(own.realtime, federation.resolution)
            began, breath = monotonic(), Breath()
            while await coordinator.step():
                if monotonic() > breath.due:
                    await breath.take()
            seconds = monotonic() - began
    progress(own.stop_time)
    calls = traffic.calls
    outcome = Outcome.of(name, recorders, coordinator.wall_clock, calls["advance"])
    outcome.notes.append(
        f"{name}: time advances {calls['advance']}, LITS queries {calls['query']}, "
        f"lookahead changes {calls['lookahead']}; "
        f"these calls took {traffic.call_seconds:.3f} s of {seconds:.3f} s"
    )
    return outcome


def check_devs_federation(federation: FederationSpec) -> list[str]:
    """What `federate check` prints: each federate's part of the generated object model."""
    lines = []
    for name in federation.federates:
        boundary = _boundary(federation, name)
        director_for(boundary, federation.resolution)
        object_model(boundary, federation.name)
        lines.append(
            f"{name}: {counted(len(boundary.part._actors), 'actor')}, {federation.algorithm}"
        )
        lines += [f"  sends Coupling.{boundary.couplings[port]}" for port in boundary.outgoing]
        lines += [f"  receives Coupling.{boundary.couplings[port]}" for port in boundary.incoming]
        lines += [f"  updates State.{boundary.tracked[each]}" for each in boundary.own_tracked]
    return lines


def _boundary(federation: FederationSpec, name: str) -> Boundary:
    plan = plan_cut(federation)
    try:
        return Boundary(plan.model, plan.homes, name)
    except ModelError as error:
        raise BadInput(f"{federation.path}: {error}") from None


def _read_value(data: bytes) -> object:
    return unpack(codec_for("HLAopaqueData").decode(data))
