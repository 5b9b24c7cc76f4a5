"""The ambassador over a connection that records, traces or replays."""

import functools
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from federate_sdk.ambassador import Ambassador
from rti_protocol import errors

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

    # These are answered in this process, with no call to the rtig.
    query_logical_time = _logged(Ambassador.query_logical_time)
    query_lookahead = _logged(Ambassador.query_lookahead)
    is_attribute_owned_by_federate = _logged(Ambassador.is_attribute_owned_by_federate)
    change_attribute_order_type = _logged(Ambassador.change_attribute_order_type)
    change_interaction_order_type = _logged(Ambassador.change_interaction_order_type)
    request_attribute_transportation_type_change = _logged(
        Ambassador.request_attribute_transportation_type_change
    )
    request_interaction_transportation_type_change = _logged(
        Ambassador.request_interaction_transportation_type_change
    )
    set_range_bounds = _logged(Ambassador.set_range_bounds)
    get_range_bounds = _logged(Ambassador.get_range_bounds)
    get_dimension_handle_set = _logged(Ambassador.get_dimension_handle_set)
    get_dimension_upper_bound = _logged(Ambassador.get_dimension_upper_bound)
    get_available_dimensions_for_class_attribute = _logged(
        Ambassador.get_available_dimensions_for_class_attribute
    )
    get_available_dimensions_for_interaction_class = _logged(
        Ambassador.get_available_dimensions_for_interaction_class
    )
    get_update_rate_value = _logged(Ambassador.get_update_rate_value)
