"""The switches that an object model can set, by their keys in `Module.switches`."""

from typing import Final

RESIGN_SWITCH: Final = "automaticResignAction"
"""Its setting is a key of `RESIGN_ACTIONS`. That of every other switch is a `bool`."""
SWITCHES_2010: Final = (
    "autoProvide",
    "conveyRegionDesignatorSets",
    "conveyProducingFederate",
    "attributeScopeAdvisory",
    "attributeRelevanceAdvisory",
    "objectClassRelevanceAdvisory",
    "interactionRelevanceAdvisory",
    "serviceReporting",
    "exceptionReporting",
    "delaySubscriptionEvaluation",
    RESIGN_SWITCH,
)
"""In the order of the schema."""
SWITCHES: Final = (
    *SWITCHES_2010[:-1],
    "nonRegulatedGrant",
    RESIGN_SWITCH,
    "allowRelaxedDDM",
    "advisoriesUseKnownClass",
    "sendServiceReportsToFile",
)
"""Those of both editions, in the order of the 2025 schema."""

RESIGN_ACTIONS: Final = {
    "UnconditionallyDivestAttributes": "UNCONDITIONALLY_DIVEST_ATTRIBUTES",
    "DeleteObjects": "DELETE_OBJECTS",
    "CancelPendingOwnershipAcquisitions": "CANCEL_PENDING_OWNERSHIP_ACQUISITIONS",
    "DeleteObjectsThenDivest": "DELETE_OBJECTS_THEN_DIVEST",
    "CancelThenDeleteThenDivest": "CANCEL_THEN_DELETE_THEN_DIVEST",
    "NoAction": "NO_ACTION",
}
"""As a file spells each, and as the services do."""

OBJECT_RELEVANCE: Final = "objectClassRelevanceAdvisory"
INTERACTION_RELEVANCE: Final = "interactionRelevanceAdvisory"
ATTRIBUTE_RELEVANCE: Final = "attributeRelevanceAdvisory"
ATTRIBUTE_SCOPE: Final = "attributeScopeAdvisory"
CONVEY_REGIONS: Final = "conveyRegionDesignatorSets"
CONVEY_PRODUCER: Final = "conveyProducingFederate"
SERVICE_REPORTING: Final = "serviceReporting"
EXCEPTION_REPORTING: Final = "exceptionReporting"
AUTO_PROVIDE: Final = "autoProvide"
DELAYED_EVALUATION: Final = "delaySubscriptionEvaluation"
USE_KNOWN_CLASS: Final = "advisoriesUseKnownClass"
NON_REGULATED_GRANT: Final = "nonRegulatedGrant"

OF_THE_FEDERATION: Final = (
    AUTO_PROVIDE,
    DELAYED_EVALUATION,
    USE_KNOWN_CLASS,
    NON_REGULATED_GRANT,
    "allowRelaxedDDM",
)
"""The switches that hold for all federates alike."""
OF_A_FEDERATE: Final = tuple(
    each for each in SWITCHES if each not in (*OF_THE_FEDERATION, RESIGN_SWITCH)
)
"""The switches that each federate sets for itself."""
