"""What the bindings of every kind of federate share."""

import logging
from abc import ABC, abstractmethod

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.failures import PeerLost
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request
from rtia.callbacks import Callback, FederateLost, TimeAdvanceGrant

log = logging.getLogger("tickgate.federate")


class Bindings(ABC):
    """The messages between one federate's kernel and the RTI.

    A run joins with `modules` and `time_type`, and calls `declare`. Once all federates have
    declared it calls `complete`, and from then on `send` and, through a regulator, `advance`.
    """

    rti: Ambassador
    """From `declare` on."""

    def __init__(
        self, federation: FederationSpec, name: str, modules: dict[str, bytes], time_type: str
    ) -> None:
        self.federation = federation
        self.own = federation.federates[name]
        self.modules = modules
        """The object model modules that this federate brings."""
        self.time_type = time_type
        self.requests = 0
        """How many time advances it has requested."""

    async def declare(self, rti: Ambassador) -> None:
        """Publish, subscribe, and take part in time management."""
        self.rti = rti
        self._connection = connection_of(rti)
        await self._declare()

    @abstractmethod
    async def complete(self) -> None:
        """Refuse to run, or warn, if nobody publishes what this federate subscribes to."""

    @abstractmethod
    async def send(self) -> None:
        """Send what the kernel has put out since the last call."""

    async def advance(self, request: Request, time: Time) -> Time:
        """Request a time, take in the messages that come before the grant, and return the grant."""
        self.requests += 1
        connection = self._connection
        connection.advance(request, time)
        while True:
            for callback in await connection.tick(None):
                if type(callback) is TimeAdvanceGrant:
                    return callback.time
                if type(callback) is FederateLost:
                    self._check_loss(callback)
                else:
                    self._receive(callback)

    async def recent_senders(self, time: Time) -> list[str]:
        """The federates that have sent in the latest rounds at `time`."""
        senders: list[str] = await self._connection.call("query_recent_senders", time)
        return senders

    @abstractmethod
    async def _declare(self) -> None: ...

    @abstractmethod
    def _receive(self, callback: Callback) -> None:
        """Take in a message for the kernel, and ignore any other callback."""

    async def _is_published(
        self, class_name: str, attribute: str | None = None, instance: str | None = None
    ) -> bool:
        subject = (class_name, attribute, instance)
        return bool(await self._connection.call("query_is_published", *subject))

    def _check_loss(self, lost: FederateLost) -> None:
        if lost.name not in self.federation.federates:
            return
        if not self.federation.continues_on_loss:
            raise peer_lost(lost)
        log.warning("The run goes on without %r, which is lost: %s", lost.name, lost.reason)


def peer_lost(lost: FederateLost) -> PeerLost:
    return PeerLost(f"The federate {lost.name!r} is lost: {lost.reason}")
