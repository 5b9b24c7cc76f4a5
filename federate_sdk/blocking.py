"""The ambassador for programs that do not use asyncio: the same services, as plain calls.

It runs the asyncio ambassador in a thread of its own. So it works in a script, in any thread, and
in a notebook whose event loop is running, and the link is served while the program computes.
The calls of a step need no hop to that thread (see `loop_pause`).
"""

import asyncio
import atexit
import concurrent.futures
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Coroutine, Mapping
from typing import TYPE_CHECKING, Any, Concatenate, Final, ParamSpec, Self, TypeVar

from federate_sdk import connecting
from federate_sdk.ambassador import Ambassador as _Async
from federate_sdk.ambassador.connection import Connection, connection_of
from federate_sdk.ambassador.loop_pause import LoopPause, Unfinished
from federate_sdk.ambassador.typed import TypedAmbassador
from rti_protocol import errors
from rti_protocol.net import event_loop
from rti_protocol.net.access import File

if TYPE_CHECKING:
    from rti_protocol.encoding import TypeArgument

__all__ = ["BlockingAmbassador", "BlockingTypedAmbassador", "connect"]

P = ParamSpec("P")
T = TypeVar("T")

_OF_A_STEP: Final = frozenset(
    {
        *("tick", "advance", "query_logical_time", "update_attribute_values", "send_interaction"),
        *("time_advance_request", "time_advance_request_available", "flush_queue_request"),
        *("next_message_request", "next_message_request_available", "send_directed_interaction"),
    }
)


class AmbassadorThread:
    """A thread whose event loop keeps one asyncio ambassador connected, and runs calls on it.

    The constructor returns once the ambassador is connected, or raises why it is not. If nobody
    closes it, it resigns when the interpreter exits.
    """

    rti: _Async
    """Its coroutines are for `run` alone."""
    _loop: asyncio.AbstractEventLoop

    def __init__(self, opening: contextlib.AbstractAsyncContextManager[_Async]) -> None:
        self.is_open = True
        self.failure: BaseException | None = None
        """The error because of which the program closes the ambassador, for its recording."""
        self._lock = threading.Lock()
        """Guards `is_open`, so that no call is handed to a loop that has been told to end."""
        self._process = os.getpid()
        self._pause: LoopPause | None = None
        self._closing = asyncio.Event()
        self._connected = concurrent.futures.Future[None]()
        self._closed = concurrent.futures.Future[None]()
        self._thread = threading.Thread(
            target=event_loop.run,
            args=(self._stay_connected(opening),),
            name="tickgate",
            daemon=True,
        )
        self._thread.start()
        atexit.register(self.close_quietly)
        try:
            self._connected.result()
        except errors.RTIError:
            self.close_quietly()
            raise

    def run(self, call: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine in the ambassador's loop, and wait for its result."""
        if self._process != os.getpid():
            call.close()
            raise errors.NotConnected("The ambassador is the parent process's. Connect anew here.")
        with self._lock:
            if not self.is_open:
                call.close()
                raise errors.NotConnected("The ambassador is closed. Connect again.")
            future = asyncio.run_coroutine_threadsafe(call, self._loop)
        if self._pause:
            self._pause.end()
        try:
            return future.result()
        except concurrent.futures.CancelledError:
            raise errors.NotConnected("Another thread has closed the ambassador.") from None
        finally:
            future.cancel()  # After Ctrl-C; a cancelled tick() keeps its callbacks.

    def step(self, call: Coroutine[Any, Any, T]) -> T:
        """Like `run`, for a service that a program may call at every step."""
        if not (self._pause and self.is_open and self._process == os.getpid()):
            return self.run(call)
        try:
            return self._pause.run(call)
        except Unfinished as unfinished:
            rest: Coroutine[Any, Any, T] = unfinished.rest
        try:
            return self.run(self._pause.begin_after(rest))
        except errors.NotConnected:
            rest.close()  # The loop may have ended before it began the call.
            raise

    def close(self) -> None:
        """Resign, disconnect, and wait for the thread to end. A second call does nothing."""
        if self._process != os.getpid():
            return  # A forked child has neither the link nor the thread.
        with self._lock:
            was_open, self.is_open = self.is_open, False
        atexit.unregister(self.close_quietly)
        if was_open and self._connected.done():
            with contextlib.suppress(RuntimeError):  # The loop has ended if connecting failed.
                self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()
            self._closed.result()

    def close_quietly(self) -> None:
        """Close where an error of the RTI would hide another, or would have nobody to catch it."""
        with contextlib.suppress(errors.RTIError):
            self.close()

    async def _stay_connected(
        self, opening: contextlib.AbstractAsyncContextManager[_Async]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            async with opening as self.rti:
                connection = connection_of(self.rti)
                # A tapped connection asks which task calls, and a loop in debug mode which thread.
                is_plain = type(connection) is Connection and not self._loop.get_debug()
                if is_plain and connection.direct_wait:
                    self._pause = LoopPause(connection)
                self._connected.set_result(None)
                await self._closing.wait()
                if self.failure:
                    connection.note_failure(self.failure)
        except Exception as error:
            if not self._connected.done():
                self._connected.set_exception(error)
            self._closed.set_exception(error)
        else:
            self._closed.set_result(None)


class _Facade:
    """An object whose methods are the coroutines of `_rti`, each run to its end in `_thread`."""

    _rti: Any
    _thread: AmbassadorThread


def _blocking(
    service: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[_Facade, P], T]:
    """A service as a facade's method, with the same signature and docstring."""
    name = service.__name__  # Looked up at each call, since service reporting replaces it.

    def call(self: _Facade, /, *args: P.args, **kwargs: P.kwargs) -> T:
        result: T = self._thread.run(getattr(self._rti, name)(*args, **kwargs))
        return result

    def step(self: _Facade, /, *args: P.args, **kwargs: P.kwargs) -> T:
        result: T = self._thread.step(getattr(self._rti, name)(*args, **kwargs))
        return result

    method = step if service.__name__ in _OF_A_STEP else call
    functools.update_wrapper(method, service)
    return method


class BlockingTypedAmbassador(_Facade):
    """The services that carry Python values. Get one from `BlockingAmbassador.typed`."""

    def __init__(self, thread: AmbassadorThread, typed: TypedAmbassador) -> None:
        self._thread, self._rti = thread, typed

    update_attribute_values = _blocking(TypedAmbassador.update_attribute_values)
    send_interaction = _blocking(TypedAmbassador.send_interaction)
    send_interaction_with_regions = _blocking(TypedAmbassador.send_interaction_with_regions)
    send_directed_interaction = _blocking(TypedAmbassador.send_directed_interaction)
    tick = _blocking(TypedAmbassador.tick)
    advance = _blocking(TypedAmbassador.advance)


class BlockingAmbassador(_Facade):
    """One federate's connection to the RTI. Get one from `connect`."""

    _rti: _Async

    def __init__(self, opening: contextlib.AbstractAsyncContextManager[_Async]) -> None:
        self._thread = AmbassadorThread(opening)
        self._rti = self._thread.rti

    def close(self) -> None:
        """Resign, disconnect and end the sidecar. Leaving a `with` block does this."""
        self._thread.close()

    def typed(
        self,
        types: Mapping[str, "TypeArgument"] | None = None,
        *,
        numpy: bool = False,
        encoders: str | None = None,
    ) -> BlockingTypedAmbassador:
        """A view that sends and receives Python values; see `Ambassador.typed`."""
        return BlockingTypedAmbassador(
            self._thread, self._rti.typed(types, numpy=numpy, encoders=encoders)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None = None, *_: object
    ) -> None:
        self._thread.failure = error
        if kind:
            self._thread.close_quietly()
        else:
            self.close()

    # One line for each public method in `rti_protocol.services`. They are written out so that
    # editors and type checkers see them.
    tick = _blocking(_Async.tick)

    create_federation_execution = _blocking(_Async.create_federation_execution)
    destroy_federation_execution = _blocking(_Async.destroy_federation_execution)
    list_federation_executions = _blocking(_Async.list_federation_executions)
    list_federation_execution_members = _blocking(_Async.list_federation_execution_members)
    join_federation_execution = _blocking(_Async.join_federation_execution)
    resign_federation_execution = _blocking(_Async.resign_federation_execution)
    register_federation_synchronization_point = _blocking(
        _Async.register_federation_synchronization_point
    )
    synchronization_point_achieved = _blocking(_Async.synchronization_point_achieved)

    request_federation_save = _blocking(_Async.request_federation_save)
    federate_save_begun = _blocking(_Async.federate_save_begun)
    federate_save_complete = _blocking(_Async.federate_save_complete)
    federate_save_not_complete = _blocking(_Async.federate_save_not_complete)
    abort_federation_save = _blocking(_Async.abort_federation_save)
    query_federation_save_status = _blocking(_Async.query_federation_save_status)
    request_federation_restore = _blocking(_Async.request_federation_restore)
    federate_restore_complete = _blocking(_Async.federate_restore_complete)
    federate_restore_not_complete = _blocking(_Async.federate_restore_not_complete)
    abort_federation_restore = _blocking(_Async.abort_federation_restore)
    query_federation_restore_status = _blocking(_Async.query_federation_restore_status)

    publish_object_class_attributes = _blocking(_Async.publish_object_class_attributes)
    unpublish_object_class_attributes = _blocking(_Async.unpublish_object_class_attributes)
    unpublish_object_class = _blocking(_Async.unpublish_object_class)
    publish_interaction_class = _blocking(_Async.publish_interaction_class)
    unpublish_interaction_class = _blocking(_Async.unpublish_interaction_class)
    subscribe_object_class_attributes = _blocking(_Async.subscribe_object_class_attributes)
    unsubscribe_object_class_attributes = _blocking(_Async.unsubscribe_object_class_attributes)
    unsubscribe_object_class = _blocking(_Async.unsubscribe_object_class)
    subscribe_interaction_class = _blocking(_Async.subscribe_interaction_class)
    unsubscribe_interaction_class = _blocking(_Async.unsubscribe_interaction_class)
    publish_object_class_directed_interactions = _blocking(
        _Async.publish_object_class_directed_interactions
    )
    unpublish_object_class_directed_interactions = _blocking(
        _Async.unpublish_object_class_directed_interactions
    )
    subscribe_object_class_directed_interactions = _blocking(
        _Async.subscribe_object_class_directed_interactions
    )
    unsubscribe_object_class_directed_interactions = _blocking(
        _Async.unsubscribe_object_class_directed_interactions
    )
    enable_object_class_relevance_advisory_switch = _blocking(
        _Async.enable_object_class_relevance_advisory_switch
    )
    disable_object_class_relevance_advisory_switch = _blocking(
        _Async.disable_object_class_relevance_advisory_switch
    )
    enable_interaction_relevance_advisory_switch = _blocking(
        _Async.enable_interaction_relevance_advisory_switch
    )
    disable_interaction_relevance_advisory_switch = _blocking(
        _Async.disable_interaction_relevance_advisory_switch
    )

    reserve_object_instance_name = _blocking(_Async.reserve_object_instance_name)
    reserve_multiple_object_instance_names = _blocking(
        _Async.reserve_multiple_object_instance_names
    )
    release_object_instance_name = _blocking(_Async.release_object_instance_name)
    release_multiple_object_instance_names = _blocking(
        _Async.release_multiple_object_instance_names
    )
    register_object_instance = _blocking(_Async.register_object_instance)
    update_attribute_values = _blocking(_Async.update_attribute_values)
    send_interaction = _blocking(_Async.send_interaction)
    delete_object_instance = _blocking(_Async.delete_object_instance)
    local_delete_object_instance = _blocking(_Async.local_delete_object_instance)
    request_attribute_value_update = _blocking(_Async.request_attribute_value_update)
    send_directed_interaction = _blocking(_Async.send_directed_interaction)
    change_default_attribute_transportation_type = _blocking(
        _Async.change_default_attribute_transportation_type
    )
    query_attribute_transportation_type = _blocking(_Async.query_attribute_transportation_type)
    query_interaction_transportation_type = _blocking(_Async.query_interaction_transportation_type)
    request_attribute_transportation_type_change = _blocking(
        _Async.request_attribute_transportation_type_change
    )
    request_interaction_transportation_type_change = _blocking(
        _Async.request_interaction_transportation_type_change
    )
    query_shed_count = _blocking(_Async.query_shed_count)

    unconditional_attribute_ownership_divestiture = _blocking(
        _Async.unconditional_attribute_ownership_divestiture
    )
    negotiated_attribute_ownership_divestiture = _blocking(
        _Async.negotiated_attribute_ownership_divestiture
    )
    confirm_divestiture = _blocking(_Async.confirm_divestiture)
    cancel_negotiated_attribute_ownership_divestiture = _blocking(
        _Async.cancel_negotiated_attribute_ownership_divestiture
    )
    attribute_ownership_divestiture_if_wanted = _blocking(
        _Async.attribute_ownership_divestiture_if_wanted
    )
    attribute_ownership_release_denied = _blocking(_Async.attribute_ownership_release_denied)
    attribute_ownership_acquisition = _blocking(_Async.attribute_ownership_acquisition)
    attribute_ownership_acquisition_if_available = _blocking(
        _Async.attribute_ownership_acquisition_if_available
    )
    cancel_attribute_ownership_acquisition = _blocking(
        _Async.cancel_attribute_ownership_acquisition
    )
    query_attribute_ownership = _blocking(_Async.query_attribute_ownership)
    is_attribute_owned_by_federate = _blocking(_Async.is_attribute_owned_by_federate)

    create_region = _blocking(_Async.create_region)
    set_range_bounds = _blocking(_Async.set_range_bounds)
    get_range_bounds = _blocking(_Async.get_range_bounds)
    commit_region_modifications = _blocking(_Async.commit_region_modifications)
    delete_region = _blocking(_Async.delete_region)
    register_object_instance_with_regions = _blocking(_Async.register_object_instance_with_regions)
    associate_regions_for_updates = _blocking(_Async.associate_regions_for_updates)
    unassociate_regions_for_updates = _blocking(_Async.unassociate_regions_for_updates)
    subscribe_object_class_attributes_with_regions = _blocking(
        _Async.subscribe_object_class_attributes_with_regions
    )
    unsubscribe_object_class_attributes_with_regions = _blocking(
        _Async.unsubscribe_object_class_attributes_with_regions
    )
    subscribe_interaction_class_with_regions = _blocking(
        _Async.subscribe_interaction_class_with_regions
    )
    unsubscribe_interaction_class_with_regions = _blocking(
        _Async.unsubscribe_interaction_class_with_regions
    )
    send_interaction_with_regions = _blocking(_Async.send_interaction_with_regions)
    request_attribute_value_update_with_regions = _blocking(
        _Async.request_attribute_value_update_with_regions
    )
    enable_attribute_scope_advisory_switch = _blocking(
        _Async.enable_attribute_scope_advisory_switch
    )
    disable_attribute_scope_advisory_switch = _blocking(
        _Async.disable_attribute_scope_advisory_switch
    )
    get_dimension_handle_set = _blocking(_Async.get_dimension_handle_set)
    get_dimension_upper_bound = _blocking(_Async.get_dimension_upper_bound)
    get_available_dimensions_for_class_attribute = _blocking(
        _Async.get_available_dimensions_for_class_attribute
    )
    get_available_dimensions_for_interaction_class = _blocking(
        _Async.get_available_dimensions_for_interaction_class
    )
    get_update_rate_value = _blocking(_Async.get_update_rate_value)
    get_update_rate_value_for_attribute = _blocking(_Async.get_update_rate_value_for_attribute)

    enable_time_regulation = _blocking(_Async.enable_time_regulation)
    disable_time_regulation = _blocking(_Async.disable_time_regulation)
    enable_time_constrained = _blocking(_Async.enable_time_constrained)
    disable_time_constrained = _blocking(_Async.disable_time_constrained)
    time_advance_request = _blocking(_Async.time_advance_request)
    next_message_request = _blocking(_Async.next_message_request)
    time_advance_request_available = _blocking(_Async.time_advance_request_available)
    next_message_request_available = _blocking(_Async.next_message_request_available)
    flush_queue_request = _blocking(_Async.flush_queue_request)
    next_event_request = _blocking(_Async.next_event_request)
    next_event_request_available = _blocking(_Async.next_event_request_available)
    enable_asynchronous_delivery = _blocking(_Async.enable_asynchronous_delivery)
    disable_asynchronous_delivery = _blocking(_Async.disable_asynchronous_delivery)
    modify_lookahead = _blocking(_Async.modify_lookahead)
    retract = _blocking(_Async.retract)
    change_attribute_order_type = _blocking(_Async.change_attribute_order_type)
    change_default_attribute_order_type = _blocking(_Async.change_default_attribute_order_type)
    change_interaction_order_type = _blocking(_Async.change_interaction_order_type)
    query_logical_time = _blocking(_Async.query_logical_time)
    query_lookahead = _blocking(_Async.query_lookahead)
    query_galt = _blocking(_Async.query_galt)
    query_lits = _blocking(_Async.query_lits)
    query_lbts = _blocking(_Async.query_lbts)
    query_min_next_event_time = _blocking(_Async.query_min_next_event_time)

    advance = _blocking(_Async.advance)
    wait_for_federates = _blocking(_Async.wait_for_federates)

    enable_attribute_relevance_advisory_switch = _blocking(
        _Async.enable_attribute_relevance_advisory_switch
    )
    disable_attribute_relevance_advisory_switch = _blocking(
        _Async.disable_attribute_relevance_advisory_switch
    )
    get_automatic_resign_directive = _blocking(_Async.get_automatic_resign_directive)
    set_automatic_resign_directive = _blocking(_Async.set_automatic_resign_directive)
    get_object_class_relevance_advisory_switch = _blocking(
        _Async.get_object_class_relevance_advisory_switch
    )
    set_object_class_relevance_advisory_switch = _blocking(
        _Async.set_object_class_relevance_advisory_switch
    )
    get_interaction_relevance_advisory_switch = _blocking(
        _Async.get_interaction_relevance_advisory_switch
    )
    set_interaction_relevance_advisory_switch = _blocking(
        _Async.set_interaction_relevance_advisory_switch
    )
    get_attribute_relevance_advisory_switch = _blocking(
        _Async.get_attribute_relevance_advisory_switch
    )
    set_attribute_relevance_advisory_switch = _blocking(
        _Async.set_attribute_relevance_advisory_switch
    )
    get_attribute_scope_advisory_switch = _blocking(_Async.get_attribute_scope_advisory_switch)
    set_attribute_scope_advisory_switch = _blocking(_Async.set_attribute_scope_advisory_switch)
    get_convey_region_designator_sets_switch = _blocking(
        _Async.get_convey_region_designator_sets_switch
    )
    set_convey_region_designator_sets_switch = _blocking(
        _Async.set_convey_region_designator_sets_switch
    )
    get_service_reporting_switch = _blocking(_Async.get_service_reporting_switch)
    set_service_reporting_switch = _blocking(_Async.set_service_reporting_switch)
    get_exception_reporting_switch = _blocking(_Async.get_exception_reporting_switch)
    set_exception_reporting_switch = _blocking(_Async.set_exception_reporting_switch)
    get_send_service_reports_to_file_switch = _blocking(
        _Async.get_send_service_reports_to_file_switch
    )
    set_send_service_reports_to_file_switch = _blocking(
        _Async.set_send_service_reports_to_file_switch
    )
    get_auto_provide_switch = _blocking(_Async.get_auto_provide_switch)
    get_delay_subscription_evaluation_switch = _blocking(
        _Async.get_delay_subscription_evaluation_switch
    )
    get_advisories_use_known_class_switch = _blocking(_Async.get_advisories_use_known_class_switch)
    get_allow_relaxed_ddm_switch = _blocking(_Async.get_allow_relaxed_ddm_switch)
    get_non_regulated_grant_switch = _blocking(_Async.get_non_regulated_grant_switch)
    normalize_service_group = _blocking(_Async.normalize_service_group)
    normalize_federate_handle = _blocking(_Async.normalize_federate_handle)
    normalize_object_class_handle = _blocking(_Async.normalize_object_class_handle)
    normalize_interaction_class_handle = _blocking(_Async.normalize_interaction_class_handle)
    normalize_object_instance_handle = _blocking(_Async.normalize_object_instance_handle)


def thread_of(ambassador: BlockingAmbassador) -> AmbassadorThread:
    """The internal interface of a blocking ambassador, as `connection_of` is an asyncio one's."""
    return ambassador._thread


def connect(
    address: str | None = None,
    rtia: str = "sidecar",
    *,
    timeout: float = 10.0,
    wait: float = 0.0,
    token: str | None = None,
    token_file: File | None = None,
    tls_ca: File | None = None,
    tls_cert: File | None = None,
    tls_key: File | None = None,
    tls_name: str | None = None,
    direct_wait: bool | None = None,
) -> BlockingAmbassador:
    """Connect to an rtig, with the arguments of `federate_sdk.connect`.

    Use the result in a `with` block, or call its `close()`, as across a notebook's cells.
    """
    return BlockingAmbassador(
        connecting.connect(
            address,
            rtia,
            timeout=timeout,
            wait=wait,
            token=token,
            token_file=token_file,
            tls_ca=tls_ca,
            tls_cert=tls_cert,
            tls_key=tls_key,
            tls_name=tls_name,
            direct_wait=direct_wait,
        )
    )
