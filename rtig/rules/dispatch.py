"""Finds the handler of each service in the table, and checks a call against the service's row.

A handler is a method with the service's name. It takes the caller, and then the row's arguments.
A method without a row cannot be called by a client.
"""

from collections.abc import Callable
from typing import Any, Final

from pydantic import TypeAdapter, ValidationError

from rti_protocol.errors import InvalidArgument
from rti_protocol.services import SERVICES, Route, Service

Handler = Callable[..., object]

_CALLS: Final = {service.name: service for service in SERVICES if service.is_call}
# By the service's name and the number of arguments. Each is built when it is first needed, since
# most runs use few of them.
_validators: Final[dict[tuple[str, int], TypeAdapter[tuple[object, ...]]]] = {}


def handlers_of(route: Route, *parts: object) -> dict[str, Handler]:
    """The handler of each service with this route, by name. Exactly one of `parts` must have it."""
    handlers = {}
    for name, service in _CALLS.items():
        if service.route is route:
            owners = [part for part in parts if hasattr(part, name)]
            if len(owners) != 1:
                raise NotImplementedError(
                    f"The service {name!r} of rti_protocol/services.py has {len(owners)} handlers. "
                    "Exactly one of these classes of rtig/rules must have a method of that name: "
                    f"{', '.join(type(part).__name__ for part in owners or parts)}."
                )
            handlers[name] = getattr(owners[0], name)
    return handlers


def checked(name: str, arguments: list[object]) -> tuple[object, ...]:
    """A call's arguments, if they are as the service's row says. Otherwise `InvalidArgument`."""
    service = _CALLS[name]
    try:
        return _validator(service, len(arguments)).validate_python(tuple(arguments), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        place = first["loc"][0] if first["loc"] else None
        what = list(service.arguments)[place] if isinstance(place, int) else "its arguments"
        raise InvalidArgument(f"{name}: {what}: {first['msg']}.") from None


def _validator(service: Service, given: int) -> TypeAdapter[tuple[object, ...]]:
    """The validator for the allowed number of arguments that is nearest to the number given."""
    most = len(service.arguments)
    count = max(most - service.optional, min(given, most))
    key = (service.name, count)
    if key not in _validators:
        types = tuple(service.arguments.values())
        shape: Any = tuple.__class_getitem__(types[:count])
        _validators[key] = TypeAdapter(shape)
    return _validators[key]
