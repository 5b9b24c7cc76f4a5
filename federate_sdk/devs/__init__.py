"""DEVS and GDEVS models on the DE kernel. The ready GDEVS models are in `devs.gdevs`."""

# It imports the kernel, the actor library and `cut`, and knows nothing of the RTI.

from federate_sdk.devs.atomic import INFINITY, Atomic
from federate_sdk.devs.coupled import Coupled
from federate_sdk.devs.ports import InPort, OutPort
from federate_sdk.devs.segment import Segment

__all__ = ["INFINITY", "Atomic", "Coupled", "InPort", "OutPort", "Segment"]
