"""Our errors under the names that a standard client knows."""

import contextlib
from collections.abc import Iterator
from typing import Final

from rti_protocol import errors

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


def lacking(service: str) -> errors.RTIError:
    return errors.RTIinternalError(f"Tickgate does not provide the service {service}.")


def standard_form(error: errors.RTIError, *, evolved: bool) -> tuple[str, str]:
    """The exception's name and details, for an HLA 4 client or an `evolved` one."""
    if isinstance(error, Refusal):
        name = error.name
    else:
        renamed = (new for kind, new in _STANDARD.items() if isinstance(error, kind))
        name = next(renamed, type(error).__name__)
    return _EVOLVED.get(name, name) if evolved else name, str(error)[:_DETAILS_LIMIT]
