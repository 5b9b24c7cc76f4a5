"""Tickgate's public interface: the ambassador, its callbacks, and the modelling kit."""

from federate_sdk import errors
from federate_sdk.ambassador import Ambassador, connect
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.function import Function
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.process import Process
from rti_protocol import __version__
from rtia.callbacks import (
    AnnounceSynchronizationPoint,
    Callback,
    DiscoverObjectInstance,
    FederateLost,
    FederationSynchronized,
    MessageRetractionHandle,
    ObjectInstanceNameReservationFailed,
    ObjectInstanceNameReservationSucceeded,
    ProvideAttributeValueUpdate,
    ReceiveInteraction,
    ReflectAttributeValues,
    RemoveObjectInstance,
    SynchronizationPointRegistrationFailed,
    SynchronizationPointRegistrationSucceeded,
    TimeAdvanceGrant,
    TimeConstrainedEnabled,
    TimeRegulationEnabled,
)

__all__ = [
    "Actor",
    "Ambassador",
    "AnnounceSynchronizationPoint",
    "Callback",
    "Composite",
    "DiscoverObjectInstance",
    "FederateLost",
    "FederationSynchronized",
    "Firing",
    "Function",
    "Input",
    "MessageRetractionHandle",
    "Model",
    "ObjectInstanceNameReservationFailed",
    "ObjectInstanceNameReservationSucceeded",
    "Output",
    "Process",
    "ProvideAttributeValueUpdate",
    "ReceiveInteraction",
    "ReflectAttributeValues",
    "RemoveObjectInstance",
    "SynchronizationPointRegistrationFailed",
    "SynchronizationPointRegistrationSucceeded",
    "TimeAdvanceGrant",
    "TimeConstrainedEnabled",
    "TimeRegulationEnabled",
    "__version__",
    "connect",
    "errors",
]
