"""Our errors under the names that a standard client knows."""

import contextlib
from collections.abc import Iterator
from typing import Final

from rti_protocol import errors
from tickgate_fedpro.declared import declares

_DETAILS_LIMIT: Final = 10_000
_STANDARD: Final[dict[type[errors.RTIError], str]] = {
    errors.Unauthorized: "Unauthorized",
    errors.ConnectionFailed: "ConnectionFailed",
    errors.ConnectionLost: "NotConnected",
    errors.FederateNameInDoubt: "FederateNameAlreadyInUse",
    errors.CouldNotOpenFDD: "CouldNotOpenFOM",
    errors.ErrorReadingFDD: "ErrorReadingFOM",
    errors.InconsistentFDD: "InconsistentFOM",
    errors.ProtocolError: "RTIinternalError",
    errors.MessageTooLarge: "RTIinternalError",
    errors.LimitExceeded: "RTIinternalError",
    errors.InvalidArgument: "RTIinternalError",
}
# What stands in for an exception that a call does not declare: this, if it declares that.
_SUBSTITUTES: Final = {
    "IllegalName": "ObjectInstanceNameNotReserved",
    "RegionNotCreatedByThisFederate": "InvalidRegion",
    "ObjectInstanceNotKnown": "InvalidObjectInstanceHandle",
    "ObjectClassNotDefined": "InvalidObjectClassHandle",
    "InteractionClassNotDefined": "InvalidInteractionClassHandle",
    "AttributeNotDefined": "InvalidAttributeHandle",
    "InvalidDimensionHandle": "RegionDoesNotContainSpecifiedDimension",
    "InvalidTransportationName": "InvalidTransportationTypeHandle",
}
_EVOLVED: Final = {
    "Unauthorized": "ConnectionFailed",
    "InconsistentFOM": "InconsistentFDD",
    "InvalidObjectInstanceHandle": "ObjectInstanceNotKnown",
}


class Refusal(errors.RTIError):
    """An exception that the standard has and our ambassador lacks. Most concern a handle."""

    def __init__(self, name: str, details: str) -> None:
        super().__init__(details)
        self.name = name


@contextlib.contextmanager
def refused_as(name: str) -> Iterator[None]:
    """Turn any refusal within the block into the standard's exception `name`."""
    try:
        yield
    except errors.RTIError as error:
        raise Refusal(name, str(error)) from None


def standard_form(error: errors.RTIError, number: int, *, evolved: bool) -> tuple[str, str]:
    """The exception's name and details, for an HLA 4 client or an `evolved` one.

    A program can catch only what the call `number` declares, so all else is an `RTIinternalError`.
    """
    if isinstance(error, Refusal):
        name = error.name
    else:
        renamed = (new for kind, new in _STANDARD.items() if isinstance(error, kind))
        name = next(renamed, type(error).__name__)
    details = str(error)
    if not declares(number, name):
        substitute = _SUBSTITUTES.get(name, "")
        if declares(number, substitute):
            name = substitute
        else:
            name, details = "RTIinternalError", f"{name}: {details}"
    return _EVOLVED.get(name, name) if evolved else name, details[:_DETAILS_LIMIT]
