"""The refusals of the RTI, under the names that IEEE 1516-2010 gives them.

A service that raises has changed nothing.
"""


class RTIError(Exception):
    """The base of every refusal."""


# Connection


class ConnectionLost(RTIError):
    """The rtig or the sidecar is gone."""


class ConnectionFailed(ConnectionLost):
    """No rtig could be reached, or it speaks another protocol."""


class Unauthorized(ConnectionFailed):
    """The two sides do not share a token, or the rtig needs TLS or a client certificate."""


class QuotaExceeded(ConnectionLost):
    """More messages wait than may, and waiting for room would never end. The federate is lost."""


class NotConnected(ConnectionLost):
    """The ambassador was used after its `with` block."""


class ProtocolError(RTIError):
    """A peer sent bytes that are not a valid message."""


class MessageTooLarge(RTIError):
    """The message does not fit in one frame."""


class LimitExceeded(RTIError):
    """There are as many federations, federates, instances or the like as there may be."""


class InvalidArgument(RTIError, TypeError, ValueError):
    """An argument has a type or a form that the service cannot take."""


class RTIinternalError(RTIError):
    """A fault in Tickgate itself."""


# Federation management


class FederationExecutionAlreadyExists(RTIError):
    """The rtig already has a federation of that name."""


class FederationExecutionDoesNotExist(RTIError):
    """The rtig has no federation of that name."""


class FederatesCurrentlyJoined(RTIError):
    """The federation still has members."""


class FederateNameAlreadyInUse(RTIError):
    """Another member has that name."""


class FederateNameInDoubt(FederateNameAlreadyInUse):
    """Its holder has lost its connection, and will soon have resumed or be lost."""


class RunUnderWay(FederationExecutionAlreadyExists):
    """An earlier run of the federation file has not ended yet."""


class FederateAlreadyExecutionMember(RTIError):
    """This connection has already joined a federation."""


class FederateNotExecutionMember(RTIError):
    """The service needs a joined federate."""


class FederateOwnsAttributes(RTIError):
    """The federate owns attributes that the resign action or local delete would strand."""


class InvalidResignAction(RTIError):
    """The resign action is not one of the standard's."""


class FederationFileDiffers(RTIError):
    """The others of the run were started from another version of the federation file."""


class AwaitedFederateLost(RTIError):
    """A federate that `wait_for_federates` waits for is gone without resigning."""


class SynchronizationPointLabelNotAnnounced(RTIError):
    """The point was not announced to this federate."""


class SaveInProgress(RTIError):
    """The federation is being saved."""


class RestoreInProgress(RTIError):
    """The federation is being restored."""


class SaveNotInitiated(RTIError):
    """The federate has not been told to save, or has begun already."""


class FederateHasNotBegunSave(RTIError):
    """The federate has not called `federate_save_begun`, or has finished already."""


class SaveNotInProgress(RTIError):
    """There is no save to abort."""


class RestoreNotRequested(RTIError):
    """The federate has not been told to restore, or has finished already."""


class RestoreNotInProgress(RTIError):
    """There is no restore to abort."""


class FederateUnableToUseTime(RTIError):
    """A save cannot have a time, since no federate regulates."""


class CouldNotCreateLogicalTimeFactory(RTIError):
    """The time type is unknown, or is not the federation's."""


class CouldNotOpenFDD(RTIError):
    """The object model file cannot be found or opened."""


class ErrorReadingFDD(RTIError):
    """The object model file is malformed."""


class InconsistentFDD(RTIError):
    """Two object model modules disagree."""


# Declaration and object management


class FederateServiceInvocationsAreBeingReportedViaMOM(RTIError):
    """A federate whose services are reported may not subscribe to the reports."""


class ReportServiceInvocationsAreSubscribed(RTIError):
    """The services of a federate that subscribes to the reports may not be reported."""


class ObjectClassNotDefined(RTIError):
    """The object model has no such object class."""


class AttributeNotDefined(RTIError):
    """The class has no such attribute."""


class InteractionClassNotDefined(RTIError):
    """The object model has no such interaction class."""


class InteractionParameterNotDefined(RTIError):
    """The class has no such parameter."""


class ObjectClassNotPublished(RTIError):
    """The federate does not publish that object class."""


class InteractionClassNotPublished(RTIError):
    """The federate does not publish that interaction class."""


class IllegalName(RTIError):
    """The name is empty, too long, or reserved for the RTI."""


class ObjectInstanceNameInUse(RTIError):
    """Another instance or another federate holds the name."""


class ObjectInstanceNameNotReserved(RTIError):
    """The federate holds no reservation of the name."""


class ObjectInstanceNotKnown(RTIError):
    """The federate has neither registered nor discovered the instance."""


class AttributeNotOwned(RTIError):
    """The federate does not own that attribute of the instance."""


class DeletePrivilegeNotHeld(RTIError):
    """The federate may not delete the instance."""


class ObjectClassRelevanceAdvisorySwitchIsOn(RTIError):
    """The switch is already on."""


class ObjectClassRelevanceAdvisorySwitchIsOff(RTIError):
    """The switch is already off."""


class AttributeRelevanceAdvisorySwitchIsOn(RTIError):
    """The switch is on already."""


class AttributeRelevanceAdvisorySwitchIsOff(RTIError):
    """The switch is off already."""


class InteractionRelevanceAdvisorySwitchIsOn(RTIError):
    """The switch is already on."""


class InteractionRelevanceAdvisorySwitchIsOff(RTIError):
    """The switch is already off."""


class NameSetWasEmpty(RTIError):
    """No names were given to reserve."""


# Ownership management


class AttributeNotPublished(RTIError):
    """The federate does not publish the attribute, at the class as which it knows the instance."""


class AttributeAlreadyOwned(RTIError):
    """The acquisition has already succeeded."""


class AttributeAlreadyBeingDivested(RTIError):
    """The attribute is already on offer."""


class AttributeDivestitureWasNotRequested(RTIError):
    """The attribute is not on offer."""


class AttributeAlreadyBeingAcquired(RTIError):
    """The federate has already asked the owner to release the attribute."""


class AttributeAcquisitionWasNotRequested(RTIError):
    """The federate is not acquiring the attribute."""


class NoAcquisitionPending(RTIError):
    """No federate is acquiring the attribute."""


class OwnershipAcquisitionPending(RTIError):
    """The federate must first cancel an acquisition, or get its answer."""


# Data distribution management


class InvalidDimensionHandle(RTIError):
    """The object model has no such dimension."""


class InvalidRegion(RTIError):
    """The region does not exist, lacks a range, or has not been committed."""


class InvalidRangeBound(RTIError):
    """The range is empty, or does not lie within its dimension."""


class InvalidRegionContext(RTIError):
    """The region has a dimension that the attribute or the interaction class lacks."""


class RegionDoesNotContainSpecifiedDimension(RTIError):
    """The region was created without that dimension."""


class RegionNotCreatedByThisFederate(RTIError):
    """The region is another federate's."""


class RegionInUseForUpdateOrSubscription(RTIError):
    """The region must first be unassociated and unsubscribed."""


class InvalidUpdateRateDesignator(RTIError):
    """The object model has no such update rate."""


class AttributeScopeAdvisorySwitchIsOn(RTIError):
    """The switch is already on."""


class AttributeScopeAdvisorySwitchIsOff(RTIError):
    """The switch is already off."""


# Time management


class InvalidLogicalTime(RTIError):
    """The time is not of the federation's type, or is too early for a send."""


class InvalidLookahead(RTIError):
    """The lookahead is negative or not of the federation's type."""


class LogicalTimeAlreadyPassed(RTIError):
    """The time requested is below the federate's own."""


class InTimeAdvancingState(RTIError):
    """An earlier request has not been granted yet."""


class RequestForTimeRegulationPending(RTIError):
    """`TimeRegulationEnabled` has not been received yet."""


class RequestForTimeConstrainedPending(RTIError):
    """`TimeConstrainedEnabled` has not been received yet."""


class TimeRegulationAlreadyEnabled(RTIError):
    """The federate is already regulating."""


class TimeConstrainedAlreadyEnabled(RTIError):
    """The federate is already constrained."""


class TimeRegulationIsNotEnabled(RTIError):
    """The service needs a regulating federate."""


class TimeConstrainedIsNotEnabled(RTIError):
    """The service needs a constrained federate."""


class AsynchronousDeliveryAlreadyEnabled(RTIError):
    """Asynchronous delivery is already on."""


class AsynchronousDeliveryAlreadyDisabled(RTIError):
    """Asynchronous delivery is already off."""


class InvalidMessageRetractionHandle(RTIError):
    """The handle is not one that this federate got from a send."""


class MessageCanNoLongerBeRetracted(RTIError):
    """The message is already retracted, or its stamp is final."""


class InvalidServiceGroup(RTIError):
    """The standard has no service group of that name."""


class InvalidOrderName(RTIError):
    """There is no such delivery order."""


class InvalidTransportationName(RTIError):
    """There is no such transport."""


# Encodings


class EncoderException(RTIError):
    """The value does not fit its data type."""


class DecoderException(RTIError):
    """The bytes are not a value of the data type."""


class UnusableDataType(RTIError):
    """The data type is not defined, or its definition does not say how to encode it."""
