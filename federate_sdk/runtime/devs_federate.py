"""Assembles the federate that runs one part of a cut model under `federation.algorithm`."""

from pathlib import Path

from federate_sdk.bindings.devs import DevsBindings, object_model
from federate_sdk.cut.fingerprint import Fingerprint
from federate_sdk.cut.plan import Plan
from federate_sdk.devs.boundary import Boundary
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actors_of
from federate_sdk.regulators.devs import DevsRegulator
from federate_sdk.results.placement import place_recorders
from federate_sdk.runtime.loop import FederateLoop
from federate_sdk.runtime.model_loader import plan_cut
from rti_protocol.names import counted


def devs_federate(federation: FederationSpec, name: str, out: Path) -> FederateLoop:
    plan = plan_cut(federation)
    fingerprint = Fingerprint.of(plan.model)
    boundary = _boundary(federation, plan, name)
    recorders = place_recorders(boundary.part, out)
    director = Director([boundary.part], federation.resolution, max_rounds=federation.kernel_rounds)
    bindings = DevsBindings(federation, name, boundary, director, fingerprint)
    regulator = DevsRegulator(director, boundary, bindings)
    return FederateLoop(name, director, regulator, bindings, recorders)


def check_devs_federation(federation: FederationSpec) -> list[str]:
    """What `federate check` prints: each federate's part of the generated object model."""
    lines = []
    for name in federation.federates:
        boundary = _boundary(federation, plan_cut(federation), name)
        Director([boundary.part], federation.resolution)  # It refuses a loop with no delay.
        object_model(boundary, federation.name)
        lines.append(
            f"{name}: {counted(len(actors_of(boundary.part)), 'actor')}, {federation.algorithm}"
        )
        lines += [f"  sends Coupling.{boundary.couplings[port]}" for port in boundary.outgoing]
        lines += [f"  receives Coupling.{boundary.couplings[port]}" for port in boundary.incoming]
        lines += [f"  updates State.{boundary.tracked[each]}" for each in boundary.own_tracked]
    return lines


def _boundary(federation: FederationSpec, plan: Plan, name: str) -> Boundary:
    try:
        return Boundary(plan.model, plan.assignment, name, federation.federates[name].table or "")
    except ModelError as error:
        raise BadInput(f"{federation.path}: {error}") from None
