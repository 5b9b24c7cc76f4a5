"""The ambassador over a connection that records, traces or replays."""

import functools
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from federate_sdk.ambassador import Ambassador
from rti_protocol import errors
from rti_protocol.services import SERVICES, Route

if TYPE_CHECKING:
    from federate_sdk.taps.replay_connection import ReplayConnection
    from federate_sdk.taps.tapped_connection import TappedConnection

P = ParamSpec("P")
T = TypeVar("T")


def _logged(service: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]) -> Any:
    """The service, with a call row and a return row if the connection is traced."""

    @functools.wraps(service)
    async def call(self: "TappedAmbassador", /, *args: P.args, **kwargs: P.kwargs) -> T:
        if (log := self._connection.log) is None:
            return await service(self, *args, **kwargs)
        name = service.__name__
        outcome: object = None
        began = log.call(name, [*args, *kwargs.values()])
        try:
            outcome = result = await service(self, *args, **kwargs)
            return result
        except errors.RTIError as error:
            outcome = error
            raise
        finally:
            log.answer(name, outcome, began)

    return call


class TappedAmbassador(Ambassador):
    """An ambassador that also traces the services which its connection never sees."""

    _connection: "TappedConnection | ReplayConnection"


# The connection traces every other service, as the message that it becomes.
for _service in SERVICES:
    if _service.route is Route.AGENT:
        for _method in _service.methods:
            setattr(TappedAmbassador, _method, _logged(getattr(Ambassador, _method)))
