"""All the checks, on the interfaces of all the federates."""

from collections.abc import Mapping
from itertools import chain

from federate_sdk.checks import cycles, datatypes, delays, pairing, times
from federate_sdk.checks.finding import Finding, collated
from federate_sdk.checks.interface import Interface
from federate_sdk.checks.network import Network
from federate_sdk.federation_file.spec import FederationSpec


def findings(federation: FederationSpec, interfaces: Mapping[str, Interface]) -> list[Finding]:
    """Errors, then warnings. A federate with no interface may publish anything."""
    network = Network(federation, interfaces)
    return collated(
        chain(
            times.of_file(federation),
            *(each.findings for each in network.interfaces.values()),
            pairing.rival_publishers(network),
            pairing.unheard_subscribers(network),
            datatypes.disagreements(network),
            cycles.missing_lookahead(network),
            cycles.endless_rounds(network),
            delays.late_events(network),
        )
    )
