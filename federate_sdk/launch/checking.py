"""`federate check`: builds every model and joins them up, and runs nothing."""

from federate_sdk.kernel.director import Director
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.launch.building import plan_cut
from federate_sdk.launch.centralized import build_edges, wire_across
from federate_sdk.launch.regulators import check_lookahead
from federate_sdk.launch.spec import FederationSpec
from rti_protocol.names import counted


def check(federation: FederationSpec) -> list[str]:
    """Return what was found, or raise for the first mistake."""
    if federation.algorithm:
        from federate_sdk.launch.devs_federate import check_devs_federation

        return check_devs_federation(federation)
    if federation.whole:
        from federate_sdk.cut.report import describe

        plan = plan_cut(federation)
        Director([plan.model], federation.resolution)
        return describe(plan)
    if any(federate.command for federate in federation.federates.values()):
        return ["A federation with programs is checked no further than its file."]
    edges, lines = build_edges(federation), []
    for edge, federate in zip(edges, federation.federates.values(), strict=True):
        check_lookahead(federation, federate, edge)
        actors = by_depth(list(edge.model._actors.values()))
        timing = f"{federate.advance}, lookahead {federation.resolution.text(federate.lookahead)}"
        lines.append(f"{federate.name}: {counted(len(actors), 'actor')}, {timing}")
    wire_across(edges)
    return lines
