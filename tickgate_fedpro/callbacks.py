"""The callbacks that we send, by their numbers in the protocol."""

from typing import Any, Final

from federate_sdk.ambassador.order_and_transport import TRANSPORTS
from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.services import TIME_NAMES
from rtia import callbacks as ours
from tickgate_fedpro import standard_ambassador as standard
from tickgate_fedpro.kinds import (
    BYTES,
    CONVEYED_REGIONS,
    HANDLE,
    HANDLES,
    ORDER,
    POINT_FAILURE,
    RESTORE_FAILURE,
    RESTORE_STATUSES,
    RETRACTION,
    SAVE_FAILURE,
    SAVE_STATUSES,
    TEXT,
    TEXT_PAIRS,
    TEXTS,
    TIME,
    TRANSPORT,
    VALUES,
    Kind,
    write,
)
from tickgate_fedpro.protobuf import field

_ATTRIBUTES: Final = {"instance": HANDLE, "attributes": HANDLES}
_TAGGED: Final = _ATTRIBUTES | {"tag": BYTES}
# The number, and the callback's attributes as the fields 1, 2, ...
_PLAIN: Final[dict[type[ours.Callback], tuple[int, dict[str, Kind]]]] = {
    standard.ReportMembers: (3, {"federation": TEXT, "members": TEXT_PAIRS}),
    standard.ReportFederationExecutionDoesNotExist: (4, {"federation": TEXT}),
    ours.FederateResigned: (5, {"reason": TEXT}),
    ours.SynchronizationPointRegistrationSucceeded: (6, {"label": TEXT}),
    ours.SynchronizationPointRegistrationFailed: (7, {"label": TEXT, "reason": POINT_FAILURE}),
    ours.AnnounceSynchronizationPoint: (8, {"label": TEXT, "tag": BYTES}),
    ours.FederationSynchronized: (9, {"label": TEXT, "failed": HANDLES}),
    ours.InitiateFederateSave: (10, {"label": TEXT}),
    ours.FederationSaved: (12, {}),
    ours.FederationNotSaved: (13, {"reason": SAVE_FAILURE}),
    ours.FederationSaveStatusResponse: (14, {"statuses": SAVE_STATUSES}),
    ours.RequestFederationRestoreSucceeded: (15, {"label": TEXT}),
    ours.RequestFederationRestoreFailed: (16, {"label": TEXT}),
    ours.FederationRestoreBegun: (17, {}),
    ours.FederationRestored: (19, {}),
    ours.FederationNotRestored: (20, {"reason": RESTORE_FAILURE}),
    ours.StartRegistrationForObjectClass: (22, {"object_class": HANDLE}),
    ours.StopRegistrationForObjectClass: (23, {"object_class": HANDLE}),
    ours.TurnInteractionsOn: (24, {"interaction_class": HANDLE}),
    ours.TurnInteractionsOff: (25, {"interaction_class": HANDLE}),
    ours.ObjectInstanceNameReservationSucceeded: (26, {"name": TEXT}),
    ours.ObjectInstanceNameReservationFailed: (27, {"name": TEXT}),
    ours.MultipleObjectInstanceNameReservationSucceeded: (28, {"names": TEXTS}),
    ours.MultipleObjectInstanceNameReservationFailed: (29, {"names": TEXTS}),
    ours.AttributesInScope: (39, _ATTRIBUTES),
    ours.AttributesOutOfScope: (40, _ATTRIBUTES),
    ours.ProvideAttributeValueUpdate: (41, _TAGGED),
    ours.TurnUpdatesOnForObjectInstance: (42, _ATTRIBUTES),
    ours.TurnUpdatesOffForObjectInstance: (44, _ATTRIBUTES),
    ours.ConfirmAttributeTransportationTypeChange: (
        45,
        _ATTRIBUTES | {"transportation": TRANSPORT},
    ),
    ours.ConfirmInteractionTransportationTypeChange: (
        47,
        {"interaction_class": HANDLE, "transportation": TRANSPORT},
    ),
    ours.ReportAttributeTransportationType: (
        46,
        {"instance": HANDLE, "attribute": HANDLE, "transportation": TRANSPORT},
    ),
    ours.ReportInteractionTransportationType: (
        48,
        {"federate": HANDLE, "interaction_class": HANDLE, "transportation": TRANSPORT},
    ),
    ours.RequestAttributeOwnershipAssumption: (49, _TAGGED),
    ours.RequestDivestitureConfirmation: (50, _TAGGED),
    ours.AttributeOwnershipAcquisitionNotification: (51, _TAGGED),
    ours.AttributeOwnershipUnavailable: (52, _TAGGED),
    ours.RequestAttributeOwnershipRelease: (53, _TAGGED),
    ours.ConfirmAttributeOwnershipAcquisitionCancellation: (54, _ATTRIBUTES),
    ours.InformAttributeOwnership: (55, _ATTRIBUTES | {"owner": HANDLE}),
    ours.AttributeIsNotOwned: (56, _ATTRIBUTES),
    ours.AttributeIsOwnedByRTI: (57, _ATTRIBUTES),
    ours.TimeRegulationEnabled: (58, {"time": TIME}),
    ours.TimeConstrainedEnabled: (59, {"time": TIME}),
    standard.FlushQueueGrant: (60, {"time": TIME, "optimistic_time": TIME}),
    ours.TimeAdvanceGrant: (61, {"time": TIME}),
    ours.RequestRetraction: (62, {"retraction": RETRACTION}),
}
_CONTENT: Final = (HANDLE, VALUES, BYTES, TRANSPORT, HANDLE, CONVEYED_REGIONS)
_DIRECTED: Final = (HANDLE, HANDLE, VALUES, BYTES, TRANSPORT, HANDLE)

_Message = (
    ours.ReflectAttributeValues
    | ours.ReceiveInteraction
    | ours.ReceiveDirectedInteraction
    | ours.RemoveObjectInstance
)


def connection_lost(error: errors.RTIError) -> bytes:
    return _callback(1, (TEXT,), str(error))


def encode(callback: ours.Callback, model: ObjectModel | None) -> bytes:
    """The payload of a callback's frame. `model` is that of the federation last joined."""
    match callback:
        case ours.ReflectAttributeValues(instance, values, tag) if model:
            # A message does not say how it travelled, so this is what the object model prefers.
            declared = model.object_class(callback.object_class).attributes
            transport = TRANSPORTS[all(declared[name].best_effort for name in values)]
            content = (instance, values, tag, transport, callback.sender, callback.sent_regions)
            return _message(31, callback, _CONTENT, *content)
        case ours.ReceiveInteraction(name, values, tag) if model:
            content = (
                name,
                values,
                tag,
                _transport(model, name),
                callback.sender,
                callback.sent_regions,
            )
            return _message(33, callback, _CONTENT, *content)
        case ours.ReceiveDirectedInteraction(name, values, tag) if model:
            directed = (name, callback.instance, values, tag, _transport(model, name))
            return _message(35, callback, _DIRECTED, *directed, callback.sender)
        case ours.TurnUpdatesOnForObjectInstance(instance, attributes, rate) if rate is not None:
            return _callback(43, (HANDLE, HANDLES, TEXT), instance, attributes, rate)
        case ours.RemoveObjectInstance(instance, _, tag):
            return _message(37, callback, (HANDLE, BYTES, HANDLE), instance, tag, callback.sender)
        case ours.DiscoverObjectInstance(instance, cls, sender):
            return _callback(30, (HANDLE, HANDLE, TEXT, HANDLE), instance, cls, instance, sender)
        case ours.InitiateFederateSave(label, time) if time is not None:
            return _callback(11, (TEXT, TIME), label, time)
        case ours.InitiateFederateRestore(label, name):
            return _callback(18, (TEXT, TEXT, HANDLE), label, name, name)
        case ours.FederationRestoreStatusResponse(statuses, after):
            records = [(name, after[name], status) for name, status in statuses.items()]
            return _callback(21, (RESTORE_STATUSES,), records)
        case ours.ReportFederationExecutions(federations):
            found = [(n, TIME_NAMES.get(time, time)) for n, time in federations.items()]
            return _callback(2, (TEXT_PAIRS,), found)
    number, kinds = _PLAIN[type(callback)]
    return _callback(number, tuple(kinds.values()), *(getattr(callback, name) for name in kinds))


def _transport(model: ObjectModel, interaction_class: str) -> str:
    return TRANSPORTS[model.interaction_class(interaction_class).order_and_transport.best_effort]


def _message(number: int, message: _Message, kinds: tuple[Kind, ...], *values: Any) -> bytes:
    """An update, interaction or delete. With a time it has number + 1, and four more fields."""
    if message.time is None:
        return _callback(number, kinds, *values)
    sent = "receive" if message.retraction is None else "timestamp"
    received = "timestamp" if message.order == "timestamp" else "receive"
    stamp = (message.time, sent, received, message.retraction)
    return _callback(number + 1, (*kinds, TIME, ORDER, ORDER, RETRACTION), *values, *stamp)


def _callback(number: int, kinds: tuple[Kind, ...], *values: Any) -> bytes:
    return field(number, write(kinds, values))
