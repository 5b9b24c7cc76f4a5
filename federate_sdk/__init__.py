"""Tickgate's public interface: the ambassador, its callbacks, and the modelling kit."""

from federate_sdk import errors
from federate_sdk.ambassador import Ambassador, connect
from federate_sdk.ambassador.stepping import Step
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from rti_protocol import __version__
from rtia.callbacks import (
    AnnounceSynchronizationPoint,
    Callback,
    ConfirmAttributeTransportationTypeChange,
    ConfirmInteractionTransportationTypeChange,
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
    RequestRetraction,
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
    "ConfirmAttributeTransportationTypeChange",
    "ConfirmInteractionTransportationTypeChange",
    "DiscoverObjectInstance",
    "FederateLost",
    "FederationSynchronized",
    "Input",
    "MessageRetractionHandle",
    "Model",
    "ObjectInstanceNameReservationFailed",
    "ObjectInstanceNameReservationSucceeded",
    "Output",
    "ProvideAttributeValueUpdate",
    "ReceiveInteraction",
    "ReflectAttributeValues",
    "RemoveObjectInstance",
    "RequestRetraction",
    "Step",
    "SynchronizationPointRegistrationFailed",
    "SynchronizationPointRegistrationSucceeded",
    "TimeAdvanceGrant",
    "TimeConstrainedEnabled",
    "TimeRegulationEnabled",
    "__version__",
    "connect",
    "errors",
]
