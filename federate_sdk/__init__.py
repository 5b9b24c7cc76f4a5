"""Tickgate's public interface: the ambassador, its callbacks, and the modelling kit."""

from federate_sdk import errors
from federate_sdk.ambassador import Ambassador, connect
from federate_sdk.ambassador.stepping import Step
from federate_sdk.ambassador.typed import TypedAmbassador
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.composite import Composite
from federate_sdk.kernel.function import Function
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.process import Process
from federate_sdk.running import Recording, Results, run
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
    MultipleObjectInstanceNameReservationFailed,
    MultipleObjectInstanceNameReservationSucceeded,
    ObjectInstanceNameReservationFailed,
    ObjectInstanceNameReservationSucceeded,
    ProvideAttributeValueUpdate,
    ReceiveInteraction,
    ReflectAttributeValues,
    RemoveObjectInstance,
    ReportFederationExecutionMembers,
    ReportFederationExecutions,
    RequestRetraction,
    StartRegistrationForObjectClass,
    StopRegistrationForObjectClass,
    SynchronizationPointRegistrationFailed,
    SynchronizationPointRegistrationSucceeded,
    TimeAdvanceGrant,
    TimeConstrainedEnabled,
    TimeRegulationEnabled,
    TurnInteractionsOff,
    TurnInteractionsOn,
)

__all__ = [
    "Actor",
    "Ambassador",
    "AnnounceSynchronizationPoint",
    "Callback",
    "Composite",
    "ConfirmAttributeTransportationTypeChange",
    "ConfirmInteractionTransportationTypeChange",
    "DiscoverObjectInstance",
    "FederateLost",
    "FederationSynchronized",
    "Firing",
    "Function",
    "Input",
    "MessageRetractionHandle",
    "Model",
    "MultipleObjectInstanceNameReservationFailed",
    "MultipleObjectInstanceNameReservationSucceeded",
    "ObjectInstanceNameReservationFailed",
    "ObjectInstanceNameReservationSucceeded",
    "Output",
    "Process",
    "ProvideAttributeValueUpdate",
    "ReceiveInteraction",
    "Recording",
    "ReflectAttributeValues",
    "RemoveObjectInstance",
    "ReportFederationExecutionMembers",
    "ReportFederationExecutions",
    "RequestRetraction",
    "Results",
    "StartRegistrationForObjectClass",
    "Step",
    "StopRegistrationForObjectClass",
    "SynchronizationPointRegistrationFailed",
    "SynchronizationPointRegistrationSucceeded",
    "TimeAdvanceGrant",
    "TimeConstrainedEnabled",
    "TimeRegulationEnabled",
    "TurnInteractionsOff",
    "TurnInteractionsOn",
    "TypedAmbassador",
    "__version__",
    "connect",
    "errors",
    "run",
]
