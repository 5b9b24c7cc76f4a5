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
