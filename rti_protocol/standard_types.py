"""The data types of the standard management module (MIM), which every model implies.

Both the 2010 and the 2025 names are here. Where the editions define one name differently, this
is the 2010 definition, and a model that lists the 2025 MIM gets that one's instead.
"""

from typing import Final

from rti_protocol.data_types import (
    ArrayType,
    BasicType,
    DataType,
    EnumeratedType,
    FixedRecordType,
    SimpleType,
)

_INT: Final = "HLAinteger32BE"


def _enumerated(names: str, first: int = 0, step: int = 1, of: str = _INT) -> EnumeratedType:
    numbered = ((name, str(first + step * index)) for index, name in enumerate(names.split()))
    return EnumeratedType(of, tuple(numbered))


def _simple(representation: str, names: str) -> dict[str, DataType]:
    return dict.fromkeys(names.split(), SimpleType(representation))


def _arrays(element: str, names: str) -> dict[str, DataType]:
    return dict.fromkeys(names.split(), ArrayType(element, "Dynamic", "HLAvariableArray"))


def _record(**fields: str) -> FixedRecordType:
    return FixedRecordType(tuple(fields.items()), "HLAfixedRecord")


GENERAL_TYPES: Final[dict[str, DataType]] = {
    **{
        f"HLA{stem}{order}": BasicType(bits, order == "LE", number)
        for order in ("BE", "LE")
        for stem, bits, number in (
            *((f"integer{bits}", bits, "signed") for bits in (16, 32, 64)),
            *((f"unsignedInteger{bits}", bits, "unsigned") for bits in (16, 32, 64)),
            *((f"float{bits}", bits, "float") for bits in (32, 64)),
            ("octetPair", 16, "unsigned"),
        )
    },
    "HLAoctet": BasicType(8, False, "unsigned"),
    "HLAunsignedInteger8": BasicType(8, False, "unsigned"),
    **_simple("HLAoctet", "HLAASCIIchar HLAbyte"),
    **_simple("HLAoctetPairBE", "HLAunicodeChar"),
    **_simple("HLAinteger64BE", "HLAinteger64Time"),
    **_simple("HLAfloat64BE", "HLAfloat64Time"),
    "HLAboolean": _enumerated("HLAfalse HLAtrue"),
    **_arrays("HLAASCIIchar", "HLAASCIIstring"),
    **_arrays("HLAunicodeChar", "HLAunicodeString"),
    **_arrays("HLAbyte", "HLAopaqueData"),
    "HLAtoken": ArrayType("HLAbyte", "0", "HLAfixedArray"),
}

_SERVICE_GROUPS: Final = """
    FederationManagement DeclarationManagement ObjectManagement OwnershipManagement
    TimeManagement DataDistributionManagement SupportServices"""

MANAGEMENT_TYPES: Final[dict[str, DataType]] = {
    **_simple(_INT, "HLAcount HLAseconds HLAmsec HLAindex HLAnormalizedFederateHandle"),
    **_simple(
        "HLAinteger64BE",
        """HLAnormalizedObjectClassHandle HLAnormalizedInteractionClassHandle
        HLAnormalizedObjectInstanceHandle""",
    ),
    **_simple("HLAfederateHandle", "HLAfederateReference"),
    **_simple("HLAobjectInstanceHandle", "HLAobjectInstanceReference"),
    "HLAfederateState": _enumerated(
        "ActiveFederate FederateSaveInProgress FederateRestoreInProgress", first=1, step=2
    ),
    "HLAtimeState": _enumerated("TimeGranted TimeAdvancing"),
    "HLAownership": _enumerated("Unowned Owned"),
    "HLAresignAction": _enumerated(
        """DivestOwnership DeleteObjectInstances CancelPendingAcquisitions
        DeleteObjectInstancesThenDivestOwnership
        CancelPendingAcquisitionsThenDeleteObjectInstancesThenDivestOwnership NoAction""",
        first=1,
    ),
    "HLAorderType": _enumerated("Receive TimeStamp"),
    "HLAswitch": _enumerated("Enabled Disabled", first=1, step=-1),
    "HLAsynchPointStatus": _enumerated(
        "NoActivity AttemptingToRegisterSynchPoint MovingToSynchPoint WaitingForRestOfFederation"
    ),
    "HLAsyncPointStatus": _enumerated(
        "NoActivity AttemptingToRegisterSyncPoint MovingToSyncPoint WaitingForRestOfFederation"
    ),
    "HLAnormalizedServiceGroup": _enumerated(_SERVICE_GROUPS),
    "HLAserviceTypeEnum": _enumerated(_SERVICE_GROUPS, of="HLAinteger16BE"),
    "HLAargumentType": _enumerated(
        """AttributeHandle AttributeHandleSet AttributeHandleValueMap AttributeSetRegionSetPair
        AttributeSetRegionSetPairList BinaryData Boolean CallbackModel ConfigurationResult
        Credentials DimensionHandle DimensionHandleSet FactoryClass FederateAmbassador
        FederateAttributes FederateHandle FederateHandleSaveStatusPair
        FederateHandleSaveStatusPairSet FederateHandleSet FederateRestoreStatus
        FederateRestoreStatusSet FederationExecutionInformation FederationExecutionInformationSet
        FederationExecutionMember FederationExecutionMemberSet FomDesignator FomDesignatorSet
        InteractionClassHandle InteractionClassHandleSet HLAargument HLAreturnedArgument
        LogicalTime LogicalTimeInterval MessageRetractionHandle Null Number ObjectClassHandle
        ObjectInstanceHandle OrderType ParameterHandle ParameterHandleValueMap RangeBounds
        RegionHandle RegionHandleSet ResignAction RestoreFailureReason RestoreStatus
        RtiConfiguration SaveFailureReason SaveStatus ServiceGroup ServiceReportInitialRecord
        ServiceReportRecord String StringSet SuppliedArgumentList
        SynchronizationPointFailureReason TimeIntervalQueryReturn TimeQueryReturn
        TransportationTypeHandle UserSuppliedTag VariableLengthData MessageRetractionReturn"""
    ),
    **_arrays(
        "HLAbyte",
        """HLAhandle HLAlogicalTime HLAtimeInterval HLAfederateHandle HLAobjectClassHandle
        HLAattributeHandle HLAobjectInstanceHandle HLAinteractionClassHandle HLAparameterHandle
        HLAdimensionHandle HLAregionHandle HLAmessageRetractionHandle
        HLAtransportationTypeHandle""",
    ),
    **_arrays("HLAunicodeChar", "HLAtransportationName HLAupdateRateName"),
    **_arrays(
        "HLAunicodeString",
        "HLAargumentList HLAsynchPointList HLAsyncPointList HLAmoduleDesignatorList",
    ),
    **_arrays("HLAhandle", "HLAhandleList"),
    **_arrays("HLAfederateHandle", "HLAfederateHandleList"),
    **_arrays("HLAattributeHandle", "HLAattributeHandleList"),
    **_arrays("HLAinteractionClassHandle", "HLAinteractionClassHandleList"),
    **_arrays("HLAfederateReference", "HLAfederateReferenceList"),
    **_arrays("HLAinteractionSubscription", "HLAinteractionSubList"),
    **_arrays("HLAobjectClassBasedCount", "HLAobjectClassBasedCounts"),
    **_arrays("HLAinteractionCount", "HLAinteractionCounts"),
    **_arrays("HLAsynchPointFederate", "HLAsynchPointFederateList"),
    **_arrays("HLAsyncPointFederate", "HLAsyncPointFederateList"),
    "HLAinteractionSubscription": _record(HLAinteractionClass="HLAhandle", HLAactive="HLAboolean"),
    "HLAobjectClassBasedCount": _record(HLAobjectClass="HLAhandle", HLAcount="HLAcount"),
    "HLAinteractionCount": _record(HLAinteractionClass="HLAhandle", HLAinteractionCount="HLAcount"),
    "HLAsynchPointFederate": _record(
        HLAfederate="HLAhandle", HLAfederateSynchStatus="HLAsynchPointStatus"
    ),
    "HLAsyncPointFederate": _record(
        HLAfederate="HLAfederateReference", HLAfederateSyncStatus="HLAsyncPointStatus"
    ),
    "HLAargument": _record(
        HLAargumentType="HLAargumentType",
        HLAargumentName="HLAunicodeString",
        HLAargumentValue="HLAunicodeString",
    ),
}

STANDARD_TYPES: Final = GENERAL_TYPES | MANAGEMENT_TYPES
