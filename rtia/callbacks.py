"""What `tick()` returns. The names are the standard's, but for `FederateLost`."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rti_protocol.time.logical_time import Time


class MessageRetractionHandle(NamedTuple):
    """Names one time-stamp-ordered send. The sender's handle equals the receivers'."""

    sender: str
    serial: int
    time: Time


new_handle: Callable[[tuple[str, int, Time]], MessageRetractionHandle] = functools.partial(
    tuple.__new__, MessageRetractionHandle
)
"""Makes a handle twice as fast as the constructor does. Each stamped message needs two."""


class SortedNames(frozenset[str]):
    """A set of names that a loop goes through in sorted order, whatever the hash seed."""

    __slots__ = ()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(super().__iter__()))

    def __repr__(self) -> str:
        return f"frozenset({{{', '.join(map(repr, self))}}})" if self else "frozenset()"


@dataclass(slots=True)
class Callback:
    """The base of all callbacks."""


@dataclass(slots=True)
class TimeAdvanceGrant(Callback):
    """The federate's time is now `time`. Always the last of its list."""

    time: Time


@dataclass(slots=True)
class TimeRegulationEnabled(Callback):
    """The federate regulates, from `time` on."""

    time: Time


@dataclass(slots=True)
class TimeConstrainedEnabled(Callback):
    """The federate is constrained, from `time` on."""

    time: Time


@dataclass(slots=True)
class DiscoverObjectInstance(Callback):
    """An instance exists. `object_class` is the nearest class that the federate subscribes to."""

    instance: str
    object_class: str
    sender: str = field(default="", compare=False)


@dataclass(slots=True)
class ReflectAttributeValues(Callback):
    """Another federate's update. `order` is the order in which it was delivered here."""

    instance: str
    values: dict[str, Any]
    tag: bytes
    time: Time | None
    order: str
    sender: str
    retraction: MessageRetractionHandle | None
    object_class: str = field(default="", compare=False)
    """The class as which the instance was discovered."""
    sent_regions: list[dict[str, tuple[int, int]]] | None = field(
        default=None, compare=False, repr=False
    )
    """The ranges of the sender's regions, if it used any and the federate has asked for them."""


@dataclass(slots=True)
class ReceiveInteraction(Callback):
    """Another federate's interaction, as the nearest class that the federate subscribes to."""

    interaction_class: str
    values: dict[str, Any]
    tag: bytes
    time: Time | None
    order: str
    sender: str
    retraction: MessageRetractionHandle | None
    sent_regions: list[dict[str, tuple[int, int]]] | None = field(
        default=None, compare=False, repr=False
    )
    """The ranges of the sender's regions, if it used any and the federate has asked for them."""


@dataclass(slots=True)
class ReceiveDirectedInteraction(Callback):
    """An interaction that another federate has directed at `instance`."""

    interaction_class: str
    values: dict[str, Any]
    tag: bytes
    time: Time | None
    order: str
    sender: str
    retraction: MessageRetractionHandle | None
    instance: str


@dataclass(slots=True)
class RemoveObjectInstance(Callback):
    """The instance is deleted, and nothing more comes of it."""

    instance: str
    time: Time | None
    tag: bytes
    order: str
    sender: str
    retraction: MessageRetractionHandle | None


@dataclass(slots=True)
class RequestRetraction(Callback):
    """A message that this federate has already received is taken back."""

    retraction: MessageRetractionHandle

    def __post_init__(self) -> None:
        self.retraction = MessageRetractionHandle(*self.retraction)


@dataclass(slots=True)
class ConfirmAttributeTransportationTypeChange(Callback):
    """Later updates of these attributes travel by `transportation`."""

    instance: str
    attributes: frozenset[str]
    transportation: str

    def __post_init__(self) -> None:
        self.attributes = SortedNames(self.attributes)


@dataclass(slots=True)
class ConfirmInteractionTransportationTypeChange(Callback):
    """Later interactions of this class travel by `transportation`."""

    interaction_class: str
    transportation: str


@dataclass(slots=True)
class ReportAttributeTransportationType(Callback):
    """Updates of this attribute travel by `transportation`."""

    instance: str
    attribute: str
    transportation: str


@dataclass(slots=True)
class ReportInteractionTransportationType(Callback):
    """That federate's interactions of this class travel by `transportation`."""

    federate: str
    interaction_class: str
    transportation: str


@dataclass(slots=True)
class ProvideAttributeValueUpdate(Callback):
    """Another federate asks for an update of these attributes."""

    instance: str
    attributes: frozenset[str]
    tag: bytes = b""

    def __post_init__(self) -> None:
        self.attributes = SortedNames(self.attributes)


@dataclass(slots=True)
class _OfAttributes(Callback):
    """The base of the callbacks that concern some attributes of one instance."""

    instance: str
    attributes: frozenset[str]

    def __post_init__(self) -> None:
        self.attributes = SortedNames(self.attributes)


@dataclass(slots=True)
class AttributesInScope(_OfAttributes):
    """Updates of these attributes now reach the federate."""


@dataclass(slots=True)
class AttributesOutOfScope(_OfAttributes):
    """Updates of these attributes no longer reach the federate. The instance stays known."""


@dataclass(slots=True)
class TurnUpdatesOnForObjectInstance(_OfAttributes):
    """Another federate now wants updates of these attributes, which this one owns."""

    update_rate: str | None = None
    """The greatest rate that is asked for. None if any subscriber has named none."""


@dataclass(slots=True)
class TurnUpdatesOffForObjectInstance(_OfAttributes):
    """No other federate wants updates of these attributes any more."""


@dataclass(slots=True)
class RequestAttributeOwnershipAssumption(_OfAttributes):
    """The attributes are on offer, or unowned. The federate may acquire them."""

    tag: bytes = b""


@dataclass(slots=True)
class RequestDivestitureConfirmation(_OfAttributes):
    """Another federate takes the offer. Answer with `confirm_divestiture`."""

    tag: bytes = b""


@dataclass(slots=True)
class RequestAttributeOwnershipRelease(_OfAttributes):
    """Another federate asks for the attributes. Divest them, or deny their release."""

    tag: bytes = b""


@dataclass(slots=True)
class AttributeOwnershipAcquisitionNotification(_OfAttributes):
    """The federate now owns the attributes."""

    tag: bytes = b""


@dataclass(slots=True)
class AttributeOwnershipUnavailable(_OfAttributes):
    """The acquisition has failed: the owner keeps the attributes, or the instance is deleted."""

    tag: bytes = b""


@dataclass(slots=True)
class ConfirmAttributeOwnershipAcquisitionCancellation(_OfAttributes):
    """The acquisition is cancelled."""


@dataclass(slots=True)
class InformAttributeOwnership(_OfAttributes):
    """The federate `owner` owns the attributes."""

    owner: str


@dataclass(slots=True)
class AttributeIsNotOwned(_OfAttributes):
    """No federate owns the attributes."""


@dataclass(slots=True)
class AttributeIsOwnedByRTI(_OfAttributes):
    """The attributes are those of a management object, which the RTI owns."""


@dataclass(slots=True)
class ObjectInstanceNameReservationSucceeded(Callback):
    """The name is this federate's to register."""

    name: str


@dataclass(slots=True)
class ObjectInstanceNameReservationFailed(Callback):
    """The name is taken."""

    name: str


@dataclass(slots=True)
class MultipleObjectInstanceNameReservationSucceeded(Callback):
    """All the names are this federate's to register."""

    names: frozenset[str]

    def __post_init__(self) -> None:
        self.names = SortedNames(self.names)


@dataclass(slots=True)
class MultipleObjectInstanceNameReservationFailed(Callback):
    """One of the names is taken, and none is reserved."""

    names: frozenset[str]

    def __post_init__(self) -> None:
        self.names = SortedNames(self.names)


@dataclass(slots=True)
class StartRegistrationForObjectClass(Callback):
    """Another federate now subscribes to something that this one publishes of the class."""

    object_class: str


@dataclass(slots=True)
class StopRegistrationForObjectClass(Callback):
    """No other federate subscribes any more to what this one publishes of the class."""

    object_class: str


@dataclass(slots=True)
class TurnInteractionsOn(Callback):
    """Another federate now subscribes to the class, or to an ancestor."""

    interaction_class: str


@dataclass(slots=True)
class TurnInteractionsOff(Callback):
    """No other federate would receive the class any more."""

    interaction_class: str


@dataclass(slots=True)
class ReportFederationExecutions(Callback):
    """The rtig's federations, each with the name of its time type."""

    federations: dict[str, str]


@dataclass(slots=True)
class ReportFederationExecutionMembers(Callback):
    """The names of a federation's members, sorted."""

    federation: str
    members: list[str]


@dataclass(slots=True)
class SynchronizationPointRegistrationSucceeded(Callback):
    """The point is registered, and is being announced."""

    label: str


@dataclass(slots=True)
class SynchronizationPointRegistrationFailed(Callback):
    """The point is not registered.

    `reason` is SYNCHRONIZATION_POINT_LABEL_NOT_UNIQUE or SYNCHRONIZATION_SET_MEMBER_NOT_JOINED.
    """

    label: str
    reason: str


@dataclass(slots=True)
class AnnounceSynchronizationPoint(Callback):
    """The federate is a member of this point, and should achieve it when ready."""

    label: str
    tag: bytes = b""


@dataclass(slots=True)
class FederationSynchronized(Callback):
    """Every member has achieved the point. `failed` names those that reported no success."""

    label: str
    failed: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        self.failed = SortedNames(self.failed)


class SaveCallback(Callback):
    """Internal: the base of the callbacks that begin and end a federate's save or restore."""

    __slots__ = ()


@dataclass(slots=True)
class InitiateFederateSave(SaveCallback):
    """Call `federate_save_begun`, save the program's state, and call `federate_save_complete`.

    It comes alone in its list. Until the outcome, most services raise `SaveInProgress`.
    """

    label: str
    time: Time | None = None


@dataclass(slots=True)
class FederationSaved(SaveCallback):
    """Every federate has saved, and the rtig has stored the save."""


@dataclass(slots=True)
class FederationNotSaved(SaveCallback):
    """The save has failed, and the federation goes on. `reason` is one of the standard's."""

    reason: str
    details: str = field(default="", compare=False)


@dataclass(slots=True)
class FederationSaveStatusResponse(Callback):
    """The standard's save status of each federate, by its name."""

    statuses: dict[str, str]


@dataclass(slots=True)
class RequestFederationRestoreSucceeded(Callback):
    """The save is fit to be restored, and that begins."""

    label: str


@dataclass(slots=True)
class RequestFederationRestoreFailed(Callback):
    """The save is missing, damaged, or of other federates. Nothing has changed."""

    label: str
    details: str = field(default="", compare=False)


@dataclass(slots=True)
class FederationRestoreBegun(SaveCallback):
    """It comes alone in its list. Until the outcome, most services raise `RestoreInProgress`."""


@dataclass(slots=True)
class InitiateFederateRestore(SaveCallback):
    """Load the state that `federate_name` saved, and call `federate_restore_complete`."""

    label: str
    federate_name: str


@dataclass(slots=True)
class FederationRestored(SaveCallback):
    """All is as it was saved. A request that was pending then is pending again."""


@dataclass(slots=True)
class FederationNotRestored(SaveCallback):
    """The restore has failed, and the rtig has not gone back. `reason` is one of the standard's."""

    reason: str
    details: str = field(default="", compare=False)


@dataclass(slots=True)
class FederationRestoreStatusResponse(Callback):
    """The standard's restore status of each federate, and its name after the restore."""

    statuses: dict[str, str]
    names_after: dict[str, str] = field(default_factory=dict, compare=False)


@dataclass(slots=True)
class FederateResigned(Callback):
    """The RTI has resigned this federate. It is still connected, and may join again."""

    reason: str


@dataclass(slots=True)
class FederateLost(Callback):
    """A federate is gone without resigning. What it sent is still delivered."""

    name: str
    reason: str


@dataclass(slots=True)
class RunEnds(Callback):
    """Internal: the run ends before the tick `end`. `name` has sent all before it, and is lost."""

    name: str
    end: int


@dataclass(slots=True)
class RunStops(Callback):
    """Internal: an actor has ended the run, as complete, after the tick `time`."""

    time: int
    reason: str


class HoldCallback(Callback):
    """Internal: what a model is told of holds. It answers each `question` by `answer_hold`."""

    __slots__ = ()


@dataclass(slots=True)
class HoldAsked(HoldCallback):
    """Internal: the answer is the last time that the model has fired."""

    question: int


@dataclass(slots=True)
class HoldAt(HoldCallback):
    """Internal: fire through this time and no further, or with None to the end."""

    time: float | None


@dataclass(slots=True)
class Held(HoldCallback):
    """Internal: all are at the hold. The model's request and its later promises are taken back."""

    question: int
    time: Time
    level: int


@dataclass(slots=True)
class HoldCommand(HoldCallback):
    """Internal: something to do while held. A text as the answer is a refusal."""

    question: int
    name: str
    argument: Any


@dataclass(slots=True)
class HoldsOver(HoldCallback):
    """Internal: a model that waits at its end may leave."""
