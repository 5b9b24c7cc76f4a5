"""The asyncio shell around an rtia agent: when to write, and how to wait.

The agent has no I/O: it fills an outbox and empties a mailbox. The link only carries frames. A
`Connection` joins the two, by these rules.

*Writing.* A call and an advance request are written at once, with all that is in the outbox. A send
waits for one of those, for `tick`, for an idle event loop, or for a full batch. So a step's sends
and its request cost one write. A request that is granted locally waits as a send does.

*Reading.* Callbacks gather in the mailbox, and take effect only when `tick` hands them over. Above
`BACKLOG_LIMIT` unread bytes, the rtig is told that the federate is behind. Above `MAILBOX_LIMIT`,
the link is no longer read, unless a call waits for its answer.

*Waiting.* If no other task needs the event loop, `tick` first waits on the socket (`direct_wait`).

*Loss.* Once the link is lost or closed, every service raises that error. `tick` first returns the
callbacks that arrived before it.
"""

import asyncio
import logging
import math
import numbers
from collections.abc import Callable
from time import monotonic
from typing import Any, Final

from federate_sdk.ambassador.direct_wait import TURN_SECONDS, DirectWait
from rti_protocol import errors
from rti_protocol.names import quoted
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
    """The argument called `name`, as a duration that a timer accepts."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise errors.InvalidArgument(
            f"{name}={quoted(value, 40)} is not a number. Give it in seconds."
        )
    # Timers overflow long before infinity, and a deadline that has passed gives a negative time.
    return min(max(float(value), 0.0), 1e9)


class Connection:
    """One federate's agent, with the link that carries its messages.

    This is the ambassador's internal interface. The service groups are written against it, other
    parts of Tickgate get it from `connection_of`, and users never see it. It belongs to the event
    loop in which it was made, and any number of that loop's tasks may use it.

    Invariant: calls, sends and requests reach the rtig in the order in which they were made.

    Whatever a service asks of the rtig, or gets from it, passes through `call`, `send`, `advance`
    or `tick`. `federate_sdk.taps` overrides those to record and to replay a federate.
    """

    _link: Link

    def __init__(self) -> None:
        self.agent = Agent()
        """The federate's state, with its outbox and its mailbox."""
        self.congested = False
        """The link has a backlog of writes, so a sender must `drain` before it goes on."""
        self.loss_reported = False
        """The loss of the link has been raised to the program at least once."""
        self.notice_after = 10.0
        """Seconds after which the watchdog says what a wait is for."""
        self.warn: Callable[[str], object] = logging.getLogger("tickgate.federate").warning
        """Tells the user of a call that is legal, but will hardly do what they want."""
        self.waits = 0
        """How many waits with no time-out are under way."""
        self.progress = 0
        """Rises whenever such a wait ends."""
        self.direct_wait: DirectWait | None = None
        """Set if a wait for callbacks may bypass the event loop."""
        self._loop = asyncio.get_running_loop()
        self._lost: errors.ConnectionLost | None = None
        self._waiters: list[asyncio.Future[None]] = []
        """One for each task that waits for a callback or for the end of congestion."""

        self._flush_scheduled = False
        self._has_sent = False
        """The federate has sent before, so it is likely to answer a callback with a send."""
        self._report_at = 0.0
        """The monotonic time after which a local grant is reported at once."""
        self._must_yield = False
        """Local grants never wait, but the loop must turn to write, and to read a revocation."""

        self._unread_bytes = 0
        """The bytes that have come since the mailbox was last empty."""
        self._reading_paused = False
        self._calls_under_way = 0

    def attach(self, link: Link) -> None:
        """Use this link, which was opened with the connection as its receiver."""
        self._link = link

    async def close(self) -> None:
        """Close the link, without resigning. Whoever still waits gets `NotConnected`."""
        self._fail(errors.NotConnected("The ambassador is closed. Use it inside its `with` block."))
        await self._link.close()

    def member(self) -> Membership:
        """As `joined`, for a service that is refused during a save or a restore."""
        if self._lost is not None:
            raise self._report_loss()
        if (member := self.agent.membership or self.agent.joined()).refusal:
            raise member.refusal()
        return member

    def joined(self) -> Membership:
        """The joined federate's state. Raises if it has not joined, or if the link is lost."""
        if self._lost is not None:
            raise self._report_loss()
        return self.agent.membership or self.agent.joined()

    async def call(
        self, service: str, *arguments: object, then: Callable[[Any], object] | None = None
    ) -> Any:
        """Call a service of the rtig, and return its result or raise its refusal.

        `then` gets the result as soon as it arrives, before any later message is looked at, and
        even if the caller has been cancelled. So it is the place to change the federate's state.
        """
        answer = self.begin_call(service, arguments, then)
        self._calls_under_way += 1
        try:
            self._pause_reading(False)  # The answer comes behind the unread callbacks.
            return await self.wait_without_timeout(answer)
        finally:
            self._calls_under_way -= 1

    def begin_call(
        self, service: str, arguments: tuple[object, ...], then: Callable[[Any], object] | None
    ) -> asyncio.Future[Any]:
        """Write a call, and return the future of its result.

        Unlike `call`, it is not recorded and does not count among the `waits`, so the watchdog can
        use it.
        """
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
        self.flush()
        return future

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        """Queue an update, an interaction or a delete that the membership has checked.

        Returns its retraction handle, if it is time-stamp ordered.
        """
        handle = self.agent.send(sent)
        if self.agent.unsent_bytes > _BATCH_BYTES:
            self.flush()
        elif not self._flush_scheduled:
            self._flush_soon()
        self._has_sent = True
        return handle

    async def drain(self) -> None:
        """Wait until the rtig has read enough of what was sent."""
        while self.congested and self._lost is None:
            await self.wait_without_timeout(self._new_waiter())
        if self._lost is not None:
            raise self._report_loss()

    def advance(self, request: Request, time: object) -> None:
        """Request an advance to `time`, or raise if that is illegal. `tick` has the grant."""
        if self._lost is not None:
            raise self._report_loss()
        if not self.agent.advance(request, time):
            self._link.write(self.agent.flush())
            return
        # It was granted locally, so the grant is in the mailbox and the rtig may hear of it later.
        if (now := monotonic()) > self._report_at:
            self._report_at, self._must_yield = now + _REPORT_SECONDS, True
            self.flush()
        elif not self._flush_scheduled:
            self._flush_soon()
        if self._waiters:
            self._wake()

    async def tick(self, timeout: float | None) -> list[Callback]:
        """Wait for callbacks, and return those that are ready, up to and including a grant.

        After `timeout` seconds the list is empty. Cancelling the call loses no callback.
        """
        agent = self.agent
        if self._must_yield:
            self._must_yield = False
            await asyncio.sleep(0)
        elif agent.outbox and not agent.unreported:
            self.flush()
        deadline = None
        if timeout is not None:
            deadline = self._loop.time() + check_seconds(timeout, "timeout")
        taken: list[Callback] = []
        time_is_left = True
        while not (agent.mailbox and (taken := agent.take())) and time_is_left:
            if self._lost is not None:
                raise self._report_loss()
            if self._reading_paused:
                self._mailbox_emptied()
                continue
            direct = self.direct_wait
            if deadline is not None and deadline - self._loop.time() <= TURN_SECONDS:
                direct = None
            if direct is not None and direct.read():
                continue
            if deadline is None:
                await self.wait_without_timeout(self._new_waiter())
            else:
                time_is_left = await self._wait_until(deadline)
            if direct is not None:
                direct.note_turn()
        if not agent.mailbox:
            self._mailbox_emptied()
        return taken

    def notify(self, callback: Callback) -> None:
        """Add a callback that arises in this process, behind those that have arrived."""
        self.agent.notify(callback)
        self._wake()

    def flush(self) -> None:
        """Write now whatever waits in the outbox."""
        if self.agent.outbox or self.agent.unreported:
            self._link.write(self.agent.flush())

    async def wait_without_timeout(self, future: asyncio.Future[Any]) -> Any:
        """Await something that only the RTI can bring about.

        Every such wait goes through here, so that the watchdog can count them, and `idleness` can
        find them on a task's stack.
        """
        self.waits += 1
        try:
            return await future
        except errors.ConnectionLost:
            self.loss_reported = True
            raise
        finally:
            self.waits -= 1
            self.progress += 1

    def note_failure(self, error: BaseException) -> None:
        """The program is about to resign because of `error`. Only a tapped connection cares."""

    # What the link calls.

    def frame_received(self, data: bytes) -> None:
        if self._lost is not None:
            return
        agent = self.agent
        agent.receive(data)
        if agent.outbox:
            self.flush()
        if agent.mailbox:
            if self._waiters:
                self._wake()
                if self._has_sent and not self._flush_scheduled:
                    # This flush runs right after the task that was just woken, and takes its sends
                    # along. A flush that those sends scheduled would cost another turn of the loop.
                    self._flush_soon()
            self._unread_bytes += len(data)
            if self._unread_bytes > BACKLOG_LIMIT >= self._unread_bytes - len(data):
                self._report_behind(True)
            unread = self._unread_bytes + _MESSAGE_WEIGHT * len(agent.mailbox)
            if unread > MAILBOX_LIMIT:
                self._limit_mailbox(unread)

    def link_lost(self, error: errors.RTIError) -> None:
        if not isinstance(error, errors.ConnectionLost):
            error = errors.ConnectionLost(f"The connection was closed: {error}")
        if self._lost is None:
            self._fail(error)

    def link_congested(self, congested: bool) -> None:
        self.congested = congested
        self._wake()

    def _limit_mailbox(self, unread: int) -> None:
        """Stop reading. If a call waits for its answer, read on, up to twice the limit."""
        if not self._calls_under_way:
            self._pause_reading(True)
        elif unread > 2 * MAILBOX_LIMIT:
            raise errors.QuotaExceeded(
                f"Callbacks of {unread / 2**20:,.0f} MiB are unread, and the quota is "
                f"{2 * MAILBOX_LIMIT / 2**20:,.0f} MiB. The answer to a call is behind still more. "
                "Call tick() more often."
            )

    def _mailbox_emptied(self) -> None:
        """The federate has caught up: undo what its backlog has caused."""
        if self._unread_bytes > BACKLOG_LIMIT:
            self._report_behind(False)
        self._unread_bytes = 0
        if self._reading_paused:
            self._pause_reading(False)

    def _pause_reading(self, paused: bool) -> None:
        if paused != self._reading_paused:
            self._reading_paused = paused
            self._link.hold(paused)

    def _report_behind(self, behind: bool) -> None:
        """While a federate is behind, the rtig sheds its best-effort messages."""
        self.agent.call("set_behind", (behind,), ignore)
        self.flush()

    def _new_waiter(self) -> asyncio.Future[None]:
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

    async def _wait_until(self, deadline: float) -> bool:
        """Wait to be woken, and return whether time is left."""
        # Even with no time left, a timer lets the loop read its sockets once.
        timer = self._loop.call_later(max(deadline - self._loop.time(), 0), self._wake)
        try:
            await self._new_waiter()
        finally:
            timer.cancel()
        return self._loop.time() < deadline

    def _flush_soon(self) -> None:
        self._flush_scheduled = True
        self._loop.call_soon(self._flush_when_idle)

    def _flush_when_idle(self) -> None:
        self._flush_scheduled = False
        self.flush()

    def _fail(self, error: errors.ConnectionLost) -> None:
        self._lost = error
        self.agent.fail(error)
        self._wake()

    def _report_loss(self) -> errors.ConnectionLost:
        """The error to raise. It is a copy, so that tracebacks do not pile up on one."""
        assert self._lost is not None
        self.loss_reported = True
        return type(self._lost)(*self._lost.args)


class Services:
    """The base of the ambassador's service groups, which share its one connection."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection


def connection_of(ambassador: Services) -> Connection:
    """The internal interface of an ambassador, for the parts of Tickgate that are built on one.

    It is a function because every public member of `Ambassador` is promised to users.
    """
    return ambassador._connection
