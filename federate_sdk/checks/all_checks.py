"""Applies every check to the inspected federates of one federation."""

from collections.abc import Mapping
from itertools import chain

from federate_sdk.checks import (
    cycles,
    datatypes,
    delays,
    object_model,
    objects,
    pairing,
    repeatability,
    times,
)
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding, collated
from federate_sdk.checks.inspected import InspectedFederate
from federate_sdk.federation_file.spec import FederationSpec


def findings(
    federation: FederationSpec, inspected: Mapping[str, InspectedFederate]
) -> list[Finding]:
    """Errors, then warnings. A federate that was not inspected may publish anything."""
    flow = DataFlow(federation, inspected)
    return collated(
        chain(
            times.of_file(federation),
            *(each.findings for each in flow.inspected.values()),
            pairing.rival_publishers(flow),
            pairing.subscribers_without_publisher(flow),
            pairing.crowded_inputs(flow),
            pairing.unlike_units(flow),
            objects.different_spaces(flow),
            objects.handovers_without_receiver(flow),
            datatypes.disagreements(flow),
            object_model.warnings(flow),
            object_model.disputed_padding(flow),
            cycles.missing_lookahead(flow),
            cycles.endless_rounds(flow),
            delays.late_events(flow),
            repeatability.of_time_keys(flow),
        )
    )
