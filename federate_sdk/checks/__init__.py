"""Finds what would fail, hang or be delayed in a federation, without running it.

Each federate's model is inspected where it is built. The rest works on the plain data that results.
"""

from federate_sdk.checks.all_checks import findings
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspection import inspect_federate
from federate_sdk.checks.interface import Interface

__all__ = ["Finding", "Interface", "findings", "inspect_federate"]
