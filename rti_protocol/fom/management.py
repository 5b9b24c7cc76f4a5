"""The classes of the management object model: those of 1516-2010, with what 1516-2025 adds.

Where the editions give one member different data types, this is the 2010 one, as in
`standard_types`. Everything is sent reliably and in receive order.

In the tables, every name lacks its prefix "HLA". An indented class is below the one above it. After
a colon come its members, as `name=type`, or as a bare name whose type `_USUAL_TYPES` gives.
"""

import functools
import re
from dataclasses import replace
from typing import Final

from rti_protocol.fom.module import RELIABLE, ClassPath, Declaration, Module, Traits
from rti_protocol.wire.messages import RECEIVE

_USUAL_TYPES: Final = {
    "handle": """federate federateHandle objectClass objectInstance attribute interactionClass
        registeredClass knownClass""",
    "handleList": "attributeList ownedInstanceAttributeList federatesInFederation",
    "unicodeString": """federateName federateType federateHost federationName RTIversion label
        MIMdesignator currentFDD timeImplementationName lastSaveName nextSaveName service exception
        faultDescription FOMmoduleData MIMdata syncPointName reportServiceFile""",
    "boolean": """timeConstrained timeRegulating asynchronousDelivery reportingState active
        successIndicator parameterError""",
    "count": """ROlength TSOlength reflectionsReceived updatesSent interactionsReceived
        interactionsSent objectInstancesThatCanBeDeleted objectInstancesUpdated
        objectInstancesReflected objectInstancesDeleted objectInstancesRemoved
        objectInstancesRegistered objectInstancesDiscovered directedInteractionsReceived
        directedInteractionsSent numberOfClasses serialNumber""",
    "switch": """conveyRegionDesignatorSets conveyProducingFederate objectClassRelevanceAdvisory
        attributeRelevanceAdvisory attributeScopeAdvisory interactionRelevanceAdvisory
        serviceReporting exceptionReporting sendServiceReportsToFile autoProvide
        advisoriesUseKnownClass delaySubscriptionEvaluation nonRegulatedGrant allowRelaxedDDM""",
    "logicalTime": "logicalTime GALT LITS lastSaveTime nextSaveTime timeStamp",
    "timeInterval": "lookahead",
    "msec": "timeGrantedTime timeAdvancingTime",
    "index": "FOMmoduleIndicator",
    "moduleDesignatorList": "FOMmoduleDesignatorList",
    "resignAction": "resignAction automaticResignAction",
    "orderType": "sendOrder",
    "transportationName": "transportation",
    "objectClassBasedCounts": "objectInstanceCounts updateCounts reflectCounts",
    "interactionCounts": "interactionCounts",
}

_FEDERATE_SWITCHES: Final = """conveyRegionDesignatorSets conveyProducingFederate \
    objectClassRelevanceAdvisory attributeRelevanceAdvisory attributeScopeAdvisory \
    interactionRelevanceAdvisory automaticResignAction serviceReporting exceptionReporting \
    sendServiceReportsToFile"""
_DIRECTED: Final = "objectClass=objectClassHandle interactionClassList=interactionClassHandleList"

_OBJECTS: Final = f"""
manager
  federate: federateHandle federateName federateType federateHost RTIversion \
      FOMmoduleDesignatorList timeConstrained timeRegulating asynchronousDelivery \
      federateState=federateState timeManagerState=timeState logicalTime lookahead GALT LITS \
      ROlength TSOlength reflectionsReceived updatesSent interactionsReceived interactionsSent \
      objectInstancesThatCanBeDeleted objectInstancesUpdated objectInstancesReflected \
      objectInstancesDeleted objectInstancesRemoved objectInstancesRegistered \
      objectInstancesDiscovered timeGrantedTime timeAdvancingTime directedInteractionsReceived \
      directedInteractionsSent {_FEDERATE_SWITCHES} reportServiceFile
  federation: federationName federatesInFederation RTIversion MIMdesignator \
      FOMmoduleDesignatorList currentFDD timeImplementationName lastSaveName lastSaveTime \
      nextSaveName nextSaveTime autoProvide advisoriesUseKnownClass delaySubscriptionEvaluation \
      nonRegulatedGrant allowRelaxedDDM
"""

_INTERACTIONS: Final = f"""
manager
  federate: federate
    adjust
      setTiming: reportPeriod=seconds
      modifyAttributeState: objectInstance attribute attributeState=ownership
      setServiceReporting: reportingState
      setExceptionReporting: reportingState
      setSwitches: {_FEDERATE_SWITCHES}
    request
      requestPublications
      requestSubscriptions
      requestObjectInstancesThatCanBeDeleted
      requestObjectInstancesUpdated
      requestObjectInstancesReflected
      requestUpdatesSent
      requestInteractionsSent
      requestReflectionsReceived
      requestInteractionsReceived
      requestObjectInstanceInformation: objectInstance
      requestFOMmoduleData: FOMmoduleIndicator
      requestDirectedInteractionsSent
      requestDirectedInteractionsReceived
    report
      reportObjectClassPublication: numberOfClasses objectClass attributeList
      reportInteractionPublication: interactionClassList=handleList
      reportObjectClassSubscription: numberOfClasses objectClass active \
          maxUpdateRate=updateRateName attributeList
      reportInteractionSubscription: interactionClassList=interactionSubList
      reportObjectInstancesThatCanBeDeleted: objectInstanceCounts
      reportObjectInstancesUpdated: objectInstanceCounts
      reportObjectInstancesReflected: objectInstanceCounts
      reportUpdatesSent: transportation updateCounts
      reportReflectionsReceived: transportation reflectCounts
      reportInteractionsSent: transportation interactionCounts
      reportInteractionsReceived: transportation interactionCounts
      reportObjectInstanceInformation: objectInstance ownedInstanceAttributeList registeredClass \
          knownClass
      reportException: service exception
      reportServiceInvocation: service successIndicator suppliedArguments=argumentList \
          returnedArguments=argumentList exception serialNumber serviceType=serviceTypeEnum \
          returnedArgument=argument
      reportMOMexception: service exception parameterError
      reportFederateLost: federateName timeStamp faultDescription
      reportFOMmoduleData: FOMmoduleIndicator FOMmoduleData
      reportDirectedInteractionPublication: numberOfClasses {_DIRECTED}
      reportDirectedInteractionSubscription: numberOfClasses {_DIRECTED}
      reportDirectedInteractionsSent: transportation=transportationTypeHandle interactionCounts
      reportDirectedInteractionsReceived: transportation=transportationTypeHandle interactionCounts
    service
      resignFederationExecution: resignAction
      synchronizationPointAchieved: label
      federateSaveBegun
      federateSaveComplete: successIndicator
      federateRestoreComplete: successIndicator
      publishObjectClassAttributes: objectClass attributeList
      unpublishObjectClassAttributes: objectClass attributeList
      publishInteractionClass: interactionClass
      unpublishInteractionClass: interactionClass
      subscribeObjectClassAttributes: objectClass attributeList active
      unsubscribeObjectClassAttributes: objectClass attributeList
      subscribeInteractionClass: interactionClass active
      unsubscribeInteractionClass: interactionClass
      deleteObjectInstance: objectInstance tag=opaqueData timeStamp
      localDeleteObjectInstance: objectInstance
      requestAttributeTransportationTypeChange: objectInstance attributeList transportation
      requestInteractionTransportationTypeChange: interactionClass transportation
      unconditionalAttributeOwnershipDivestiture: objectInstance attributeList
      enableTimeRegulation: lookahead
      disableTimeRegulation
      enableTimeConstrained
      disableTimeConstrained
      timeAdvanceRequest: timeStamp
      timeAdvanceRequestAvailable: timeStamp
      nextMessageRequest: timeStamp
      nextMessageRequestAvailable: timeStamp
      flushQueueRequest: timeStamp
      enableAsynchronousDelivery
      disableAsynchronousDelivery
      modifyLookahead: lookahead
      changeAttributeOrderType: objectInstance attributeList sendOrder
      changeInteractionOrderType: interactionClass sendOrder
      publishObjectClassDirectedInteractions: {_DIRECTED}
      unpublishObjectClassDirectedInteractions: {_DIRECTED}
      subscribeObjectClassDirectedInteractions: {_DIRECTED}
      unsubscribeObjectClassDirectedInteractions: {_DIRECTED}
  federation
    adjust
      setSwitches: autoProvide
    request
      requestSynchronizationPoints
      requestSynchronizationPointStatus: syncPointName
      requestFOMmoduleData: FOMmoduleIndicator
      requestMIMdata
    report
      reportSynchronizationPoints: syncPoints=synchPointList
      reportSynchronizationPointStatus: syncPointName syncPointFederates=synchPointFederateList
      reportFOMmoduleData: FOMmoduleIndicator FOMmoduleData
      reportMIMdata: MIMdata
"""

_Classes = dict[ClassPath, Declaration]


def with_management(module: Module) -> Module:
    """A module that also has the management classes. What the given one says of them holds."""
    return replace(
        module,
        objects=_completed(module.objects, _classes(of_objects=True)),
        interactions=_completed(module.interactions, _classes(of_objects=False)),
    )


def _completed(given: _Classes, standard: _Classes) -> _Classes:
    classes: _Classes = {(): Declaration({})} | given
    for path, (members, traits, _) in standard.items():
        own = classes.get(path, Declaration({}))
        filled = {name: own.members.get(name, each).over(each) for name, each in members.items()}
        classes[path] = Declaration(own.members | filled, own.traits.over(traits))
    return classes


@functools.cache
def _classes(of_objects: bool) -> _Classes:
    usual = {name: kind for kind, names in _USUAL_TYPES.items() for name in names.split()}
    table = _OBJECTS if of_objects else _INTERACTIONS
    classes: _Classes = {}
    path: ClassPath = ()
    for indent, name, listed in re.findall(r"^( *)(\w+):?(.*)", table, re.MULTILINE):
        path = (*path[: len(indent) // 2], f"HLA{name}")
        how = Traits(None, RECEIVE, RELIABLE, _dimensions(path, of_objects))
        # Objects have these traits on their attributes, and interactions on the class.
        of_member, of_class = (how, Traits()) if of_objects else (Traits(), how)
        members = {
            f"HLA{member}": of_member._replace(data_type=f"HLA{kind or usual[member]}")
            for member, _, kind in (each.partition("=") for each in listed.split())
        }
        classes[path] = Declaration(members, of_class)
    return classes


def _dimensions(path: ClassPath, of_objects: bool) -> tuple[str, ...] | None:
    if path[-1] == "HLAreportServiceInvocation":
        return ("HLAfederate", "HLAserviceGroup")
    is_report = path[1:-1] == ("HLAfederate", "HLAreport")
    return ("HLAfederate",) if is_report or (of_objects and path[-1] == "HLAfederate") else None
