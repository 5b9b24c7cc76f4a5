"""Finds what would fail, hang or be delayed in a federation, without running it.

`inspection` builds one federate's model and describes it as plain data, an `InspectedFederate`. It
is the only step that runs the user's code, so a run does it in that federate's own process.
`all_checks` then compares the federates, and `file_check` does both for a whole file. The folder
may import `runtime`, to build models as a run does, and the layers below it.
"""

from federate_sdk.checks.all_checks import findings
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import InspectedFederate
from federate_sdk.checks.inspection import inspect_federate

__all__ = ["Finding", "InspectedFederate", "findings", "inspect_federate"]
