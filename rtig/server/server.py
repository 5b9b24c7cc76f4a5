"""The TCP server: a thin shell that moves frames between its clients and the rules."""

import asyncio
import ipaddress
import math
import ssl
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Final, TypeVar

from rti_protocol import errors
from rti_protocol.net.address import Address
from rti_protocol.wire.framing import frame
from rti_protocol.wire.handshake import Opening
from rti_protocol.wire.stream import BEATS
from rtig.log import Log
from rtig.rules.backpressure import Backpressure
from rtig.rules.gateway import Gateway
from rtig.rules.limits import Limits
from rtig.rules.state.outbox import Outbox
from rtig.server.client_session import ClientSession
from rtig.server.connection import LINGER_SECONDS, Connection
from rtig.server.direct_session import DirectSession
from rtig.server.fom_reader import FomReader
from rtig.server.listener import Listener
from rtig.server.save_folder import SaveFolder
from rtig.settings import Settings

_REVIEW_SECONDS: Final = 0.002
_REMEMBERED_ENDS: Final = 256

C = TypeVar("C", bound=ClientSession)


class Server:
    """An rtig: the rules, and the sessions of the clients that they serve.

    `token` and `tls` are never taken from the environment; absent `settings` are. `limits` are for
    the rules, except that the quota is always that of the settings. With no `save_dir`, saves are
    kept in memory.
    """

    def __init__(
        self,
        token: str | None = None,
        settings: Settings | None = None,
        tls: ssl.SSLContext | None = None,
        limits: Limits | None = None,
        save_dir: Path | None = None,
    ) -> None:
        self.token = token
        self.settings = settings or Settings.find()
        self.needs_certificate = tls is not None and tls.verify_mode != ssl.CERT_NONE
        self.is_exposed = False
        """It listens beyond loopback."""
        quota = int(self.settings.quota * 2**20)
        limits = replace(limits or Limits(), quota=quota)
        store = SaveFolder(save_dir, limits.save_bytes) if save_dir else None
        self.gateway = Gateway(perf_counter, limits, store)
        self.reader = FomReader()
        self.log = Log()
        self._backpressure = Backpressure(self.gateway)
        self._listener = Listener(lambda: Connection(self), tls, self.settings)
        self._clients: dict[Outbox, ClientSession] = {}
        self._resumable: dict[bytes, ClientSession] = {}
        self._ends: dict[bytes, errors.RTIError] = {}
        """Why the latest sessions ended, for a client that missed the goodbye."""
        self._heart: asyncio.TimerHandle | None = None
        self._review: asyncio.TimerHandle | None = None
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_at = math.inf
        """The gateway's `alarm` for which that timer is set."""
        self._serving = False

    async def listen(self, address: Address) -> Address:
        """Return the address taken, which has the real port if 0 was asked for."""
        taken = await self._listener.open(address)
        self._serving = True
        self.is_exposed = not ipaddress.ip_address(taken.host).is_loopback
        return Address(address.host, taken.port)

    async def stop(self) -> None:
        """Tell every client, and close. A client that does not read is not waited for long."""
        if not self._serving:
            return
        self._serving = False
        await self._listener.close()
        sessions = [*self._clients.values(), *(c.direct for c in self._clients.values())]
        connections = [each.connection for each in sessions if each and each.connection]
        for client in list(self._clients.values()):
            client.end(errors.ConnectionLost("The rtig was stopped."), "the rtig was stopped")
        for timer in (self._heart, self._review, self._alarm):
            if timer:
                timer.cancel()
        if connections:
            await asyncio.wait([each.closed for each in connections], timeout=2 * LINGER_SECONDS)

    def admit(self, opening: Opening) -> ClientSession:
        """The session that an authenticated connection asks for."""
        if opening.session is not None:
            if client := self._resumable.get(opening.session):
                return client
            if end := self._ends.get(opening.session):
                raise type(end)(*end.args)
            raise errors.ConnectionLost(
                "The rtig does not know this federate: it was restarted, or gave the federate up "
                "long ago. Connect and join again."
            )
        return self.enrol(ClientSession)

    def enrol(self, new_client: Callable[["Server"], C]) -> C:
        """Make a new client, unless the rtig has as many as it may."""
        if len(self._clients) >= self.settings.sessions:
            raise errors.ConnectionFailed(
                f"The rtig has {len(self._clients):,} clients, which is its limit. End some, or "
                "start another rtig."
            )
        client = new_client(self)
        self._clients[client.outbox] = self._resumable[client.key] = client
        client.outbox.host = lambda: host_of(client.connection.peer if client.connection else "")
        if self._heart is None:
            self._beat()
        return client

    def add_direct_session(self, sidecar: ClientSession) -> DirectSession:
        """Its federate opens it as if it resumed it. The two count as one client."""
        direct = DirectSession(sidecar)
        self._resumable[direct.key] = direct
        return direct

    def disown(self, client: ClientSession, error: errors.RTIError) -> None:
        """From now on, an attempt to resume the client's session gets `error`."""
        if self._resumable.pop(client.key, None):
            self._ends[client.key] = error
            if len(self._ends) > _REMEMBERED_ENDS:
                del self._ends[next(iter(self._ends))]

    def remove(self, client: ClientSession, error: errors.RTIError, reason: str) -> None:
        """End a client's session. If it had not resigned, its federation hears `reason`."""
        del self._clients[client.outbox]
        self._backpressure.forget(client.outbox)
        # While stopping, no federate may be granted time because the others were cut off first.
        if self._serving:
            try:
                self.gateway.close(client.outbox, reason)
            except Exception as fault:
                self.internal_error(fault)
            self.flush(None)

    def flush(self, cause: ClientSession | None) -> None:
        """One write to each client that the rules had something for, after a frame of `cause`."""
        unflushed = self.gateway.unflushed
        receivers = unflushed.copy()
        unflushed.clear()
        refusals: list[tuple[Outbox, errors.RTIError]] = []
        for outbox in receivers:
            if client := self._clients.get(outbox):
                try:
                    data = frame(outbox.messages)
                except errors.MessageTooLarge as error:
                    refusals.append((outbox, error))
                else:
                    if outbox.congested:
                        is_own = cause is not None and outbox is cause.outbox
                        self._backpressure.add_to_link(outbox, len(data), own=is_own)
                    client.send(data)
            outbox.messages.clear()
        if self.gateway.grown:
            refusals += self._backpressure.check_growth(cause.outbox if cause else None)
        for outbox, refusal in refusals:
            if client := self._clients.get(outbox):
                client.refuse(refusal)
        if self._backpressure.waiting:
            self.review_soon()
        if self.gateway.alarm != self._alarm_at:
            self._set_alarm()

    def review_soon(self) -> None:
        """Something has happened that may let a waiting sender go on."""
        if self._backpressure.waiting and self._review is None:
            self._review = asyncio.get_running_loop().call_later(_REVIEW_SECONDS, self._release)

    def internal_error(self, fault: Exception) -> errors.RTIError:
        """Log a fault of the rtig's own, and return the error for the client that met it."""
        self.log.warn("A fault in the rtig ends one connection", fault)
        return errors.RTIinternalError(
            f"The rtig failed on a message: {type(fault).__name__}: {fault!s:.300}"
        )

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm, self._alarm_at = None, self.gateway.alarm
        if self._alarm_at < math.inf:
            delay = max(self._alarm_at - perf_counter(), _REVIEW_SECONDS)
            self._alarm = asyncio.get_running_loop().call_later(delay, self._wake)

    def _wake(self) -> None:
        self._alarm, self._alarm_at = None, math.inf
        self.gateway.wake()
        self.flush(None)

    def _release(self) -> None:
        self._review = None
        for outbox in self._backpressure.release():
            if client := self._clients.get(outbox):
                client.proceed()

    def _beat(self) -> None:
        """One timer for all clients, and none for an idle rtig."""
        self._heart = None
        if self._clients:
            interval = self.settings.liveness_timeout / BEATS
            self._heart = asyncio.get_running_loop().call_later(interval, self._beat)
        for client in list(self._clients.values()):
            client.beat()


def host_of(peer: str) -> str:
    """The host in a peer's "host:port"."""
    return peer.rpartition(":")[0].strip("[]")
