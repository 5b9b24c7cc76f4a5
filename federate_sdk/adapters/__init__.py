"""Existing simulators as actors. FMPy and SimPy are imported only by a model that uses them."""

# Each adapter is an ordinary actor, so the cut, the checks and replay need nothing of their own for
# it. The folder may import the kernel, the SDK's leaf modules and `rti_protocol`, and knows nothing
# of federation files or of the RTI. The docstring above is a line of the API reference.

from federate_sdk.adapters.fmi.actor import Fmu
from federate_sdk.adapters.simpy_model import SimPyModel
from federate_sdk.adapters.stepper import Stepper

__all__ = ["Fmu", "SimPyModel", "Stepper"]
