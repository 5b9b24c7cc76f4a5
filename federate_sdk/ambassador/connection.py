"""The asyncio shell around an rtia agent: when to write, and how to wait."""

import asyncio
import math
import numbers
from collections.abc import Callable
from time import monotonic
from typing import Any, Final

from rti_protocol import errors
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import BACKLOG_LIMIT
from rtia.agent.agent import Agent, ignore
from rtia.agent.membership import Membership, Sent
from rtia.callbacks import Callback, MessageRetractionHandle
from rtia.link.outgoing import Link

# Sends wait for the next request or for an idle loop, but not beyond this many bytes.
_BATCH_BYTES: Final = 2**16
# Local grants are reported, with the sends between them, this often while time keeps advancing.
_REPORT_SECONDS: Final = 0.001

MAILBOX_LIMIT: Final = 256 * 2**20
"""With this much unread, a federate takes no more from its link, and its senders wait."""
# The memory of a decoded message, beside its values.
_MESSAGE_WEIGHT: Final = 512


def check_seconds(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise errors.InvalidArgument(f"{name}={value!r:.40} is not a number. Give it in seconds.")
    # Timers overflow long before infinity, and a deadline that has passed gives a negative time.
    return min(max(float(value), 0.0), 1e9)


class Connection:
    _link: Link

    def __init__(self) -> None:
        self.agent = Agent()
        self.congested = False
        self.loss_reported = False
        self.patience = 10.0
        """Seconds after which the watchdog says what a wait is for."""
        self.waits = 0
        """How many waits with no time-out are under way."""
        self.progress = 0
        """Rises whenever such a wait ends."""
        self._loop = asyncio.get_running_loop()
        self._lost: errors.ConnectionLost | None = None
        self._flush_scheduled = False
        self._sends = False
        self._unread = 0
        """The bytes that have come since the mailbox was last empty."""
        self._holding = False
        self._calls = 0
        self._report_at = 0.0
        self._must_yield = False
        """Local grants never wait, but the loop must turn to write, and to read a recall."""
        self._waiters: list[asyncio.Future[None]] = []

    def attach(self, link: Link) -> None:
        self._link = link

    async def close(self) -> None:
        self._fail(errors.NotConnected("The ambassador is closed. Use it inside its `with` block."))
        await self._link.close()

    def member(self) -> Membership:
        if self._lost is not None:
            raise self._report_loss()
        return self.agent.membership or self.agent.joined()

    async def call(
        self, service: str, *arguments: object, then: Callable[[Any], object] | None = None
    ) -> Any:
        """Call a service of the rtig. `then` gets the result even if the caller is cancelled."""
        answer = self.begin_call(service, arguments, then)
        self._calls += 1
        try:
            self._hold(False)  # The answer comes behind the callbacks.
            return await self._patiently(answer)
        finally:
            self._calls -= 1

    def begin_call(
        self, service: str, arguments: tuple[object, ...], then: Callable[[Any], object] | None
    ) -> asyncio.Future[Any]:
        if self._lost is not None:
            raise self._report_loss()
        future = self._loop.create_future()

        def answer(result: object, error: errors.RTIError | None) -> None:
            if error is None and then is not None:
                then(result)
            if future.done():
                return
            if error is None:
                future.set_result(result)
            else:
                future.set_exception(error)

        self.agent.call(service, arguments, answer)
        self._flush()
        return future

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        handle = self.agent.send(sent)
        if self.agent.unsent_bytes > _BATCH_BYTES:
            self._flush()
        elif not self._flush_scheduled:
            self._flush_soon()
        self._sends = True
        return handle

    async def drain(self) -> None:
        """Wait until the rtig has read enough of what was sent."""
        while self.congested and self._lost is None:
            await self._patiently(self._waiter())
        if self._lost is not None:
            raise self._report_loss()

    def advance(self, request: Request, time: object) -> None:
        if self._lost is not None:
            raise self._report_loss()
        if not self.agent.advance(request, time):
            self._link.write(self.agent.flush())
            return
        if (now := monotonic()) > self._report_at:
            self._report_at, self._must_yield = now + _REPORT_SECONDS, True
            self._flush()
        elif not self._flush_scheduled:
            self._flush_soon()
        if self._waiters:
            self._wake()

    async def tick(self, timeout: float | None) -> list[Callback]:
        agent = self.agent
        if self._must_yield:
            self._must_yield = False
            await asyncio.sleep(0)
        elif agent.outbox and not agent.unreported:
            self._flush()
        deadline = None
        if timeout is not None:
            deadline = self._loop.time() + check_seconds(timeout, "timeout")
        taken: list[Callback] = []
        patient = True
        while not (agent.mailbox and (taken := agent.take())) and patient:
            if self._lost is not None:
                raise self._report_loss()
            if self._holding:
                self._note_empty()
            elif deadline is None:
                await self._patiently(self._waiter())
            else:
                patient = await self._wait_until(deadline)
        if not agent.mailbox:
            self._note_empty()
        return taken

    def notify(self, callback: Callback) -> None:
        self.agent.notify(callback)
        self._wake()

    def frame_received(self, data: bytes) -> None:
        if self._lost is not None:
            return
        agent = self.agent
        agent.receive(data)
        if agent.outbox:
            self._flush()
        if agent.mailbox:
            self._wake()
            if self._sends and not self._flush_scheduled:
                # Right behind the task that is woken. If its send asked, the loop would turn again.
                self._flush_soon()
            self._unread += len(data)
            if self._unread > BACKLOG_LIMIT >= self._unread - len(data):
                self._tell_behind(True)
            if (unread := self._unread + _MESSAGE_WEIGHT * len(agent.mailbox)) > MAILBOX_LIMIT:
                self._stem(unread)

    def link_lost(self, error: errors.RTIError) -> None:
        if not isinstance(error, errors.ConnectionLost):
            error = errors.ConnectionLost(f"The connection was closed: {error}")
        if self._lost is None:
            self._fail(error)

    def link_congested(self, congested: bool) -> None:
        self.congested = congested
        self._wake()

    def _stem(self, unread: int) -> None:
        if not self._calls:
            self._hold(True)
        elif unread > 2 * MAILBOX_LIMIT:
            raise errors.QuotaExceeded(
                f"Callbacks of {unread / 2**20:,.0f} MiB are unread, and the quota is "
                f"{2 * MAILBOX_LIMIT / 2**20:,.0f} MiB. The answer to a call is behind still more. "
                "Call tick() more often."
            )

    def _note_empty(self) -> None:
        if self._unread > BACKLOG_LIMIT:
            self._tell_behind(False)
        self._unread = 0
        if self._holding:
            self._hold(False)

    def _hold(self, holding: bool) -> None:
        if holding != self._holding:
            self._holding = holding
            self._link.hold(holding)

    def _tell_behind(self, behind: bool) -> None:
        self.agent.call("set_behind", (behind,), ignore)
        self._flush()

    def _waiter(self) -> asyncio.Future[None]:
        waiter = self._loop.create_future()
        if self._waiters:
            self._waiters = [other for other in self._waiters if not other.done()]
        self._waiters.append(waiter)
        return waiter

    def _wake(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)
        self._waiters.clear()

    async def _patiently(self, future: asyncio.Future[Any]) -> Any:
        self.waits += 1
        try:
            return await future
        except errors.ConnectionLost:
            self.loss_reported = True
            raise
        finally:
            self.waits -= 1
            self.progress += 1

    async def _wait_until(self, deadline: float) -> bool:
        """Wait to be woken, and return whether time is left."""
        # Even with no time left, a timer lets the loop read its sockets once.
        timer = self._loop.call_later(max(deadline - self._loop.time(), 0), self._wake)
        try:
            await self._waiter()
        finally:
            timer.cancel()
        return self._loop.time() < deadline

    def _flush(self) -> None:
        if self.agent.outbox or self.agent.unreported:
            self._link.write(self.agent.flush())

    def _flush_soon(self) -> None:
        self._flush_scheduled = True
        self._loop.call_soon(self._flush_when_idle)

    def _flush_when_idle(self) -> None:
        self._flush_scheduled = False
        self._flush()

    def _fail(self, error: errors.ConnectionLost) -> None:
        self._lost = error
        self.agent.fail(error)
        self._wake()

    def _report_loss(self) -> errors.ConnectionLost:
        assert self._lost is not None
        self.loss_reported = True
        return type(self._lost)(*self._lost.args)


class Services:
    """The base of the ambassador's service groups."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection


def connection_of(ambassador: Services) -> Connection:
    """The internal interface of an ambassador, for the parts of Tickgate that are built on one.

    It is a function because every public member of `Ambassador` is promised to users.
    """
    return ambassador._connection
