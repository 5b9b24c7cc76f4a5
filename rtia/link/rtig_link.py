"""The link to the rtig: one session, carried by one connection after another.

When its connection closes, or has been silent for half the liveness time-out, the link dials
again and resumes. Its receiver learns nothing of that. The link is lost when the rtig says so,
when the port has refused for the rtig's grace, or when nothing has come for the whole time-out.

The silence of an rtig in the run's own launcher is not judged: the user has paused the launcher,
and if that dies, the federate is ended with it.
"""

import asyncio
import contextlib
import errno
import itertools
import os
from typing import Final

from rti_protocol import errors
from rti_protocol.net import awake, connect_errors
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import Address
from rti_protocol.wire.framing import FRAME_LIMIT
from rti_protocol.wire.handshake import ClientHandshake, Opening, Terms
from rti_protocol.wire.messages import error_from
from rti_protocol.wire.stream import BEATS, WINDOW, Stream, signal
from rtia.link.outgoing import OutgoingConnection, Receiver

# How long `close` waits for the rtig's goodbye. It can be short, since the federate has already had
# the answer to its resignation, or has given up waiting for it.
_LEAVE_SECONDS: Final = 1.0
_RETRY_SECONDS: Final = 0.1
# A first connection that is reset during its handshake is retried for this long, whatever `wait`
# is: something does listen there, and may only be overloaded.
_RESET_RETRY_SECONDS: Final = 2.0

LAUNCHER_VARIABLE: Final = "TICKGATE_LAUNCHER"
"""In the environment of a run's processes: the address of the rtig that their launcher serves."""


class RtigLink:
    """A `Link` that is the client's side of a session with the rtig.

    `beats` promises the rtig heartbeats, which only a process that runs no model can keep.

    Invariant: at most one connection is `current`. From `open` to the end, either one is, or a task
    is dialling to resume.
    """

    _terms: Terms

    def __init__(
        self, receiver: Receiver, address: Address, credentials: Credentials, *, beats: bool
    ) -> None:
        self.address = address
        self.credentials = credentials
        self._receiver = receiver
        self._sends_heartbeats = beats
        self._is_to_launcher = os.environ.get(LAUNCHER_VARIABLE) == str(address)
        self._loop = asyncio.get_running_loop()
        self.stream = Stream(self)
        self.write = self.stream.send
        self.frame_received = receiver.frame_received
        self._session: bytes | None = None
        self._attempts = itertools.count()
        self._connection: _RtigConnection | None = None
        """The last connection that shook hands. A silent one stays open until it is replaced,
        because the rtig would take its closing for the federate's death."""
        self._resuming: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._congested = False
        self._leaving = False
        self._ended = asyncio.Event()

    async def open(self, timeout: float, wait: float, session: bytes | None = None) -> None:
        """Give each attempt `timeout` seconds, and try again until `wait` seconds have passed.

        With no `session` that the rtig has made for it, it asks for a new one.
        """
        self._session = session
        clock = awake.Clock(timeout + _RETRY_SECONDS)
        while True:
            try:
                await self._dial(timeout)
                return
            except (OSError, errors.ProtocolError) as error:
                if self._connection:
                    return  # It opened just as the time ran out.
                was_reset = isinstance(error, ConnectionResetError | BrokenPipeError)
                retry_seconds = max(wait, min(timeout, _RESET_RETRY_SECONDS)) if was_reset else wait
                if connect_errors.is_final(error) or clock.read() >= retry_seconds:
                    raise connect_errors.explain(
                        error, self.address, self.credentials, timeout
                    ) from None
            except asyncio.CancelledError:
                self._end()
                raise
            await asyncio.sleep(_RETRY_SECONDS)

    def hold(self, holding: bool) -> None:
        try:
            self.stream.hold(holding)
        except errors.RTIError as error:
            self.lose(error)

    def read_within(self, seconds: float) -> bool:
        connection = self._connection
        return connection is not None and connection.current and connection.read_within(seconds)

    def leave(self) -> None:
        """Tell the rtig that the federate has gone, so that it need not wait for a resume."""
        self._leaving = True
        if self._connection and self._connection.current:
            self._connection.write(signal("leave", self.stream.sent))

    async def close(self, linger: float = _LEAVE_SECONDS) -> None:
        """Leave, and wait up to `linger` seconds for the rtig to take what was sent."""
        try:
            if self._connection and not self._ended.is_set():
                self.leave()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._ended.wait(), linger)
        finally:
            self._end()
        if self._connection:
            await self._connection.closed.wait()

    def opening(self, origin: str) -> Opening:
        """What a new connection asks for in its handshake."""
        taken = self.stream.rewind()
        return Opening(self._session, next(self._attempts), taken, self._sends_heartbeats, origin)

    def opened(self, connection: "_RtigConnection", terms: Terms) -> None:
        """A new connection has shaken hands, and replaces the one before."""
        if self._connection:
            self._connection.transport.abort()
        self._connection, self._terms, self._session, self._resuming = (
            connection,
            terms,
            terms.session,
            None,
        )
        connection.current = True
        if self._leaving:
            connection.write(signal("leave", self.stream.sent))
        self.stream.attach(connection.write, terms.taken)
        if self._timer is None:
            self._timer = self._loop.call_later(terms.timeout / BEATS, self._beat)

    def interrupted(self) -> None:
        """The current connection has closed or fallen silent: begin to resume on another."""
        assert self._connection
        self._connection.current = False
        self.stream.detach()
        self._resuming = self._loop.create_task(self._resume())

    def lose(self, error: errors.RTIError) -> None:
        """End the link for good, and tell the receiver why, once."""
        if not self._ended.is_set():
            self._end()
            # The frames that have already arrived are still delivered.
            with contextlib.suppress(errors.RTIError):
                self.stream.hold(False)
            self._receiver.link_lost(error)

    def signal_received(self, name: str, value: object) -> None:
        match name, value:
            case "goodbye", [error, text]:
                raise error_from(error, text)
        raise errors.ProtocolError(f"The rtig sent the unknown signal {name!r:.40}.")

    def backlog_changed(self) -> None:
        if self._congested != (self.stream.backlog >= WINDOW):
            self._congested = not self._congested
            self._receiver.link_congested(self._congested)

    async def _dial(self, timeout: float) -> None:
        tls = self.credentials.tls
        name = (self.credentials.tls_name or self.address.host) if tls else None
        async with awake.timeout(None if self._is_to_launcher else timeout):
            _, connection = await self._loop.create_connection(
                lambda: _RtigConnection(self), *self.address, ssl=tls, server_hostname=name
            )
            await connection.established()

    async def _resume(self) -> None:
        """Dial until a connection has opened. `_beat` ends this at the time-out."""
        terms, task, pause = self._terms, asyncio.current_task(), 0.0
        grace_ends = self._loop.time() + terms.grace
        while self._resuming is task:
            try:
                await self._dial(terms.timeout / 3)
            except errors.RTIError as error:
                self.lose(error)
            except OSError as error:
                if _is_refusal(error) and self._loop.time() >= grace_ends:
                    self._give_up("its port has refused a new one")
                await asyncio.sleep(pause)
                pause = min(2 * pause + 0.005, _RETRY_SECONDS)

    def _beat(self) -> None:
        """Once in each heartbeat interval: judge the rtig's silence, and send a heartbeat."""
        connection, timeout = self._connection, self._terms.timeout
        assert connection
        self._timer = self._loop.call_later(timeout / BEATS, self._beat)
        connection.silent_beats += not self._is_to_launcher
        if connection.silent_beats >= BEATS:
            self._give_up(f"nothing came for {timeout:g} s")
        elif connection.current and connection.silent_beats > BEATS // 2:
            self.interrupted()
        else:
            self.stream.beat()

    def _give_up(self, cause: str) -> None:
        self.lose(
            errors.ConnectionLost(
                f"The connection to the rtig at {self.address} is lost ({cause}). Check that it "
                "still runs, and the network between."
            )
        )

    def _end(self) -> None:
        self._ended.set()
        self.stream.detach()
        for pending in (self._timer, self._resuming):
            if pending:
                pending.cancel()
        self._resuming = None
        if self._connection:
            self._connection.current = False
            self._connection.transport.abort()

    @property
    def ended(self) -> bool:
        return self._ended.is_set()


def _is_refusal(error: OSError) -> bool:
    # For a name with several addresses, asyncio leaves only the texts of their errors.
    return isinstance(error, ConnectionRefusedError) or f"[Errno {errno.ECONNREFUSED}]" in str(
        error
    )


class _RtigConnection(OutgoingConnection):
    """One connection to the rtig. It shakes hands, then feeds the stream while it is `current`."""

    def __init__(self, link: RtigLink) -> None:
        super().__init__()
        self.current = False
        self._link = link
        peer = f"the rtig at {link.address}"
        self._handshake = ClientHandshake(link.credentials.token, "this federate", peer)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.write(self._handshake.hello())

    def frame_received(self, data: bytes) -> None:
        if self.current:
            self._link.stream.receive(data)
        elif self.ready or self.transport.is_closing() or self._link.ended:
            return
        elif self._handshake.greeted:
            self._link.opened(self, self._handshake.read_terms(data))
            self.become_ready()
        else:
            self._handshake.read_hello(data)
            self.reader.limit = FRAME_LIMIT
            origin = Address(*(self.transport.get_extra_info("sockname") or ("", 0))[:2])
            self.write(self._handshake.open(self._link.opening(str(origin))))

    def refuse(self, error: errors.RTIError) -> None:
        super().refuse(error)
        if self.current:
            self._link.lose(error)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self.current:
            self._link.interrupted()
