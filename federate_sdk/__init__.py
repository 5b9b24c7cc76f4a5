"""Tickgate's public interface: the ambassador, its callbacks, and the modelling kit."""

# This file only names what is public. The package is built on `rtia` and `rti_protocol`; of its
# folders, only the launcher imports `rtig`.

import importlib
from typing import TYPE_CHECKING

from rti_protocol import __version__

if TYPE_CHECKING:
    from federate_sdk import errors
    from federate_sdk.ambassador import Ambassador
    from federate_sdk.ambassador.stepping import Step
    from federate_sdk.ambassador.typed import TypedAmbassador
    from federate_sdk.connecting import connect
    from federate_sdk.kernel.actor import Actor, Firing
    from federate_sdk.kernel.composite import Composite
    from federate_sdk.kernel.function import Function
    from federate_sdk.kernel.model import Model
    from federate_sdk.kernel.ports import Input, Output
    from federate_sdk.kernel.process import Process
    from federate_sdk.running import Recording, Results, load, run
    from federate_sdk.simulation.session import Simulation
    from federate_sdk.studies.sweeping import sweep
    from federate_sdk.studies.table import Table
    from rtia.callbacks import (
        AnnounceSynchronizationPoint,
        AttributeIsNotOwned,
        AttributeIsOwnedByRTI,
        AttributeOwnershipAcquisitionNotification,
        AttributeOwnershipUnavailable,
        AttributesInScope,
        AttributesOutOfScope,
        Callback,
        ConfirmAttributeOwnershipAcquisitionCancellation,
        ConfirmAttributeTransportationTypeChange,
        ConfirmInteractionTransportationTypeChange,
        DiscoverObjectInstance,
        FederateLost,
        FederateResigned,
        FederationNotRestored,
        FederationNotSaved,
        FederationRestoreBegun,
        FederationRestored,
        FederationRestoreStatusResponse,
        FederationSaved,
        FederationSaveStatusResponse,
        FederationSynchronized,
        InformAttributeOwnership,
        InitiateFederateRestore,
        InitiateFederateSave,
        MessageRetractionHandle,
        MultipleObjectInstanceNameReservationFailed,
        MultipleObjectInstanceNameReservationSucceeded,
        ObjectInstanceNameReservationFailed,
        ObjectInstanceNameReservationSucceeded,
        ProvideAttributeValueUpdate,
        ReceiveDirectedInteraction,
        ReceiveInteraction,
        ReflectAttributeValues,
        RemoveObjectInstance,
        ReportAttributeTransportationType,
        ReportFederationExecutionMembers,
        ReportFederationExecutions,
        ReportInteractionTransportationType,
        RequestAttributeOwnershipAssumption,
        RequestAttributeOwnershipRelease,
        RequestDivestitureConfirmation,
        RequestFederationRestoreFailed,
        RequestFederationRestoreSucceeded,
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
        TurnUpdatesOffForObjectInstance,
        TurnUpdatesOnForObjectInstance,
    )

__all__ = [
    "Actor",
    "Ambassador",
    "AnnounceSynchronizationPoint",
    "AttributeIsNotOwned",
    "AttributeIsOwnedByRTI",
    "AttributeOwnershipAcquisitionNotification",
    "AttributeOwnershipUnavailable",
    "AttributesInScope",
    "AttributesOutOfScope",
    "Callback",
    "Composite",
    "ConfirmAttributeOwnershipAcquisitionCancellation",
    "ConfirmAttributeTransportationTypeChange",
    "ConfirmInteractionTransportationTypeChange",
    "DiscoverObjectInstance",
    "FederateLost",
    "FederateResigned",
    "FederationNotRestored",
    "FederationNotSaved",
    "FederationRestoreBegun",
    "FederationRestoreStatusResponse",
    "FederationRestored",
    "FederationSaveStatusResponse",
    "FederationSaved",
    "FederationSynchronized",
    "Firing",
    "Function",
    "InformAttributeOwnership",
    "InitiateFederateRestore",
    "InitiateFederateSave",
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
    "ReceiveDirectedInteraction",
    "ReceiveInteraction",
    "Recording",
    "ReflectAttributeValues",
    "RemoveObjectInstance",
    "ReportAttributeTransportationType",
    "ReportFederationExecutionMembers",
    "ReportFederationExecutions",
    "ReportInteractionTransportationType",
    "RequestAttributeOwnershipAssumption",
    "RequestAttributeOwnershipRelease",
    "RequestDivestitureConfirmation",
    "RequestFederationRestoreFailed",
    "RequestFederationRestoreSucceeded",
    "RequestRetraction",
    "Results",
    "Simulation",
    "StartRegistrationForObjectClass",
    "Step",
    "StopRegistrationForObjectClass",
    "SynchronizationPointRegistrationFailed",
    "SynchronizationPointRegistrationSucceeded",
    "Table",
    "TimeAdvanceGrant",
    "TimeConstrainedEnabled",
    "TimeRegulationEnabled",
    "TurnInteractionsOff",
    "TurnInteractionsOn",
    "TurnUpdatesOffForObjectInstance",
    "TurnUpdatesOnForObjectInstance",
    "TypedAmbassador",
    "__version__",
    "connect",
    "errors",
    "load",
    "run",
    "sweep",
]

# A name is imported when it is first used: a command, a model and a program each need only a part.
_HOMES = {
    "Actor": "federate_sdk.kernel.actor",
    "Ambassador": "federate_sdk.ambassador",
    "Composite": "federate_sdk.kernel.composite",
    "Firing": "federate_sdk.kernel.actor",
    "Function": "federate_sdk.kernel.function",
    "Input": "federate_sdk.kernel.ports",
    "Model": "federate_sdk.kernel.model",
    "Output": "federate_sdk.kernel.ports",
    "Process": "federate_sdk.kernel.process",
    "Recording": "federate_sdk.running",
    "Results": "federate_sdk.running",
    "Simulation": "federate_sdk.simulation.session",
    "Step": "federate_sdk.ambassador.stepping",
    "Table": "federate_sdk.studies.table",
    "TypedAmbassador": "federate_sdk.ambassador.typed",
    "connect": "federate_sdk.connecting",
    "load": "federate_sdk.running",
    "run": "federate_sdk.running",
    "sweep": "federate_sdk.studies.sweeping",
}
"""The module of each public name. A name that is not here is a callback."""

_SUBMODULES = ("ambassador", "errors", "fom_search", "kernel", "running")
"""Those that are attributes of the package even if the program has not imported them."""

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name):
        if name in _SUBMODULES:
            return importlib.import_module(f"{__name__}.{name}")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = importlib.import_module(_HOMES.get(name, "rtia.callbacks"))
        globals()[name] = value = getattr(home, name)
        return value

    def __dir__():
        return sorted({*globals(), *__all__})
