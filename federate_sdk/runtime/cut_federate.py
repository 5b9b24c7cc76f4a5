"""Assembles the federate that runs one piece of a cut model."""

from pathlib import Path

from federate_sdk.bindings.cut import CutBindings
from federate_sdk.cut.fingerprint import Fingerprint
from federate_sdk.cut.piece import Piece
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.regulators.cut import CutRegulator
from federate_sdk.results.placement import place_recorders
from federate_sdk.runtime.loop import FederateLoop
from federate_sdk.runtime.model_loader import plan_cut


def cut_federate(federation: FederationSpec, name: str, out: Path) -> FederateLoop:
    plan = plan_cut(federation)
    fingerprint = Fingerprint.of(plan.model)
    recorders = place_recorders(plan.part(name), out)
    piece = Piece(plan, name, federation.kernel_rounds)
    bindings = CutBindings(federation, name, plan, piece, fingerprint)
    return FederateLoop(name, piece, CutRegulator(piece, bindings, plan), bindings, recorders)
