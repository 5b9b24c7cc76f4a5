"""Stands in for one standard federate: makes its calls, and passes its callbacks on."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.ambassador.connection import connection_of
from rti_protocol import errors
from rti_protocol.fom.switches import CONVEY_PRODUCER
from rti_protocol.names import printable
from rti_protocol.time.logical_time import TimeType
from rti_protocol.wire.messages import START_LABEL
from rtia.agent import saving
from rtia.callbacks import (
    Callback,
    DiscoverObjectInstance,
    FederateResigned,
    FederationNotRestored,
    FederationNotSaved,
    RemoveObjectInstance,
    RequestFederationRestoreFailed,
)
from tickgate_fedpro import callbacks
from tickgate_fedpro.admission import ConnectRequest
from tickgate_fedpro.calls import CALLS, Call
from tickgate_fedpro.frames import is_after
from tickgate_fedpro.kinds import BYTES, TEXT, Reader, write
from tickgate_fedpro.link import InProcessLink
from tickgate_fedpro.pending import PendingRequests
from tickgate_fedpro.protobuf import field, message
from tickgate_fedpro.refusals import Refusal, standard_form
from tickgate_fedpro.run_start import RunStart
from tickgate_fedpro.standard_ambassador import StandardAmbassador

if TYPE_CHECKING:
    from tickgate_fedpro.port import FedProPort
    from tickgate_fedpro.session import Session

POLL_SECONDS: Final = 0.02
# How often a federate that can only wait is reported as parked. A report holds for two of these.
_PARK_SECONDS: Final = 1.0
_WRONG_PASSWORD_LIMIT: Final = 3
# After so many callbacks in a row, the rtig's other clients get a turn of the loop.
_CALLBACKS_PER_TURN: Final = 256
_WITH_DETAILS: Final = (FederationNotSaved, FederationNotRestored, RequestFederationRestoreFailed)


class Proxy:
    """The federate of one session: it decodes calls, serves them, and relays the callbacks.

    The session gives it one call at a time. From `connect` to `disconnect` it has an ambassador,
    and a task that passes that ambassador's callbacks on as fast as the client confirms them.
    """

    def __init__(self, port: FedProPort, session: Session) -> None:
        self._port = port
        self._session = session
        self._request = ConnectRequest()
        self._pending = PendingRequests(session.is_heard)
        self._wrong_passwords = 0
        self._link: InProcessLink | None = None
        self._rti: StandardAmbassador | None = None
        """None unless the federate is connected."""
        self._run_start: RunStart | None = None
        self._tasks: list[asyncio.Task[None]] = []
        """The relay of callbacks and the parking, while the federate is connected."""
        self._calling = False
        self._room = asyncio.Event()
        """Wakes the relay when the session has room for more callbacks."""
        self._not_joining = asyncio.Event()
        self._not_joining.set()
        self._removals: dict[int, str] = {}
        """The instances whose removal the federate has yet to handle, by that callback's number."""
        self._beginning: int | None = None
        """The number of the callback that begins a save or restore, until it has been handled."""

    @property
    def is_joined(self) -> bool:
        return bool(self._rti and self._rti.membership)

    async def call(self, request: bytes) -> bytes:
        """The answer to a call, whatever is wrong with it."""
        self._calling = True
        self.update_backpressure()
        if self._link:
            self._link.unpark()
        number = 0
        try:
            reader = Reader(self._time_type)
            number, call, arguments = _identify(reader, request)
            result = await self._invoke_reported(
                number, call, reader.read(call.arguments, arguments)
            )
            return field(number + 1, message([call.result.write(result)] if call.result else []))
        except errors.RTIError as error:
            return self.refusal(error, number)
        finally:
            self._calling = False
            self.update_backpressure()

    def refusal(self, error: errors.RTIError, number: int) -> bytes:
        """The answer to the call `number` that raises this error in the client."""
        return field(
            1, write((TEXT, TEXT), standard_form(error, number, evolved=self._request.evolved))
        )

    def update_backpressure(self) -> None:
        """Take callbacks from the rules only while the federate keeps up, so that senders wait."""
        has_room = self._session.has_room
        if has_room:
            self._room.set()
        if self._link:
            # During a call the link must be read, since the answer comes behind the callbacks.
            self._link.pause(not (has_room or self._calling))

    def handled(self, number: int) -> None:
        """The federate has returned from this callback, and so from all before it."""
        self._pending.handled(number)
        while self._removals and not is_after(first := next(iter(self._removals)), number):
            instance = self._removals.pop(first)
            if self._rti:
                self._rti.forget(instance)
        if self._beginning is not None and not is_after(self._beginning, number):
            self._beginning = None
            if self._rti and self._rti.membership:
                saving.note_seen(self._rti.membership)

    def interrupt(self, interrupted: bool) -> None:
        if self._link:
            self._link.interrupt(interrupted)

    def end(self, error: errors.RTIError | None, reason: str) -> None:
        """The session is over. Tell the client `error`, if any, and its federation `reason`."""
        self._stop_tasks()
        if self._rti:
            self._rti.clear_membership()
            if error:
                self._session.call_back(callbacks.connection_lost(error))
        if self._link:
            self._link.leave(reason)
        self._link = self._rti = None

    async def _invoke_reported(self, number: int, call: Call, arguments: list[Any]) -> object:
        """Make a call, and report it as the client sees it, if the rtig wants that."""
        try:
            result = await self._invoke(call, arguments)
        except errors.RTIError as error:
            if self._rti:
                exception = standard_form(error, number, evolved=self._request.evolved)
                self._rti.managed.report(call.standard_name, arguments, None, ": ".join(exception))
            raise
        if self._rti and self._rti.managed.services:
            self._rti.managed.report(call.standard_name, arguments, result)
        return result

    async def _invoke(self, call: Call, arguments: list[Any]) -> object:
        if call.service == "connect":
            return await self._connect(ConnectRequest(*arguments))
        if call.service == "disconnect":
            self._disconnect()
            return None
        rti = self._connected()
        await self._pending.check(call.service)
        if self._run_start and self._run_start.is_needed:
            is_ready = call.service == "synchronization_point_achieved" and START_LABEL in arguments
            if call.uses_time or is_ready:
                await self._run_start.start()
            if is_ready:
                return None
        if call.service == "resign":
            await rti.resign(*arguments)
            self._pending.clear()
            return None
        if not call.service.startswith("join"):
            return await getattr(rti, call.service)(*call.given, *arguments)
        # A client can read no callback before the answer has told it the type of time.
        self._not_joining.clear()
        try:
            joined = await getattr(rti, call.service)(*call.given, *arguments)
            # `RunStart` must see the callbacks that came with the answer before the next call.
            await asyncio.sleep(0)
            return joined
        finally:
            self._not_joining.set()

    async def _connect(self, request: ConnectRequest) -> object:
        if self._rti:
            raise Refusal("AlreadyConnected", "This ambassador is connected. Disconnect it first.")
        server, self._request = self._port.server, request
        try:
            if self._wrong_passwords >= _WRONG_PASSWORD_LIMIT:
                raise errors.Unauthorized("Too many wrong passwords. Use a new ambassador.")
            request.check(self._port.token)
        except errors.Unauthorized as error:
            self._wrong_passwords += 1
            server.log.warn(f"Refusing a standard federate: {error}")
            raise
        peer = self._session.connection.peer if self._session.connection else ""
        self._link = self._link or InProcessLink(server, peer, self._lost)
        self._session.admit()
        while not self._port.is_ready():
            await asyncio.sleep(POLL_SECONDS)
        self._rti = StandardAmbassador(self._link.connection, server.log.warn, self._port.fom_dir)
        self._run_start = RunStart(self._rti, self._link.roster)
        self._tasks = [
            asyncio.create_task(work(self._rti, self._run_start))
            for work in (self._relay_callbacks, self._park)
        ]
        return request.outcome

    def _disconnect(self) -> None:
        if self._rti and (member := self._rti.membership):
            raise Refusal("FederateIsExecutionMember", f"Resign from {member.federation!r} first.")
        self._stop_tasks()
        self._rti = self._run_start = None

    def _stop_tasks(self) -> None:
        while self._tasks:
            self._tasks.pop().cancel()
        self._pending.clear()

    def _connected(self) -> StandardAmbassador:
        if self._rti is None:
            raise errors.NotConnected("Call connect first.")
        return self._rti

    def _time_type(self) -> TimeType:
        return connection_of(self._connected()).joined().clock.type

    def _lost(self, error: errors.RTIError) -> None:
        self._session.end(error, str(error))

    async def _relay_callbacks(self, rti: StandardAmbassador, run_start: RunStart) -> None:
        try:
            while True:
                taken = [each for each in await rti.tick() if not run_start.consumes(each)]
                await self._not_joining.wait()
                member = rti.membership
                for count, callback in enumerate(taken, 1):
                    while not self._session.has_room:
                        self._room.clear()
                        await self._room.wait()
                    if member is not None and rti.membership is not member:
                        break  # It has resigned meanwhile.
                    self._pass_on(rti, callback)
                    if not count % _CALLBACKS_PER_TURN:
                        await asyncio.sleep(0)
        except errors.ConnectionLost as error:
            self._lost(error)
        except Exception as fault:
            self._lost(self._port.server.internal_error(fault))

    async def _park(self, rti: StandardAmbassador, run_start: RunStart) -> None:
        """Tell the rules while only a callback can move the federate, so that a deadlock is found.

        That is certain while a call of its waits for the start of the run. While it waits for a
        grant it may make other calls, unless it has promised not to.
        """
        connection = connection_of(rti)

        def can_only_wait() -> bool:
            if (member := connection.agent.membership) is None or connection.agent.mailbox:
                return False
            return run_start.is_waiting or (
                self._request.waits_for_grants
                and member.clock.request is not None
                and member.save_state.refusal is None
                and self._pending.all_answered
                and self._session.is_heard()
                and not self._calling
            )

        while True:
            await asyncio.sleep(_PARK_SECONDS)
            # Twice, as `Outbox.park` explains.
            for _ in range(2):
                with contextlib.suppress(errors.RTIError):
                    if can_only_wait():
                        await connection.begin_call("park", (2 * _PARK_SECONDS,), None)

    def _conveys_producer(self) -> bool:
        """Given a producer, an Evolved client calls only the longer `discoverObjectInstance`."""
        if not self._request.evolved or self._request.wants_producer:
            return True
        return self._link is not None and self._link.has_switch_on(CONVEY_PRODUCER)

    def _pass_on(self, rti: StandardAmbassador, callback: Callback) -> None:
        known = rti.before_callback(callback, evolved=self._request.evolved)
        if isinstance(known, DiscoverObjectInstance) and not self._conveys_producer():
            known = dataclasses.replace(known, sender="")
        elif isinstance(known, FederateResigned):
            self._pending.clear()
            if self._request.evolved:  # Its API has no such callback.
                self._lost(
                    errors.ConnectionLost(f"The RTI has resigned this federate: {known.reason}")
                )
                return
        number = self._session.call_back(callbacks.encode(known, connection_of(rti).agent.model))
        self._pending.sent(number, callback)
        rti.managed.report_callback(known)
        if isinstance(callback, RemoveObjectInstance):
            self._removals[number] = callback.instance
        elif type(callback).__name__ in saving.BEGINNINGS:
            self._beginning = number
        elif isinstance(callback, _WITH_DETAILS):
            # The standard's callbacks have no room for the cause.
            self._port.server.log.warn(f"{type(callback).__name__}: {printable(callback.details)}")
        if not self._session.has_room:
            self.update_backpressure()


def _identify(reader: Reader, request: bytes) -> tuple[int, Call, bytes]:
    """A request has one field, whose number names the service."""
    fields = reader.fields(request)
    if len(fields) != 1:
        raise errors.ProtocolError(f"The call is malformed: it names {len(fields)} services.")
    ((number, values),) = fields.items()
    if number not in CALLS:
        raise errors.RTIinternalError(f"The Federate Protocol has no service number {number}.")
    return number, CALLS[number], BYTES.read(reader, values)
