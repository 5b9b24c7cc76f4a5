"""What the bindings of every kind of federate share."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.bindings import saves
from federate_sdk.bindings.tracing import replay_connection
from federate_sdk.failures import ModelsDiffer, PeerLost
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import TAR, Request
from rtia.callbacks import (
    Callback,
    FederateLost,
    FederationRestoreBegun,
    Held,
    HoldCallback,
    InitiateFederateSave,
    RunEnds,
    RunStops,
    TimeAdvanceGrant,
)

if TYPE_CHECKING:
    from federate_sdk.cut.fingerprint import Fingerprint

log = logging.getLogger("tickgate.federate")

_OF_THE_RUN: Final = frozenset(
    {
        FederateLost,
        RunEnds,
        RunStops,
        InitiateFederateSave,
        FederationRestoreBegun,
        *HoldCallback.__subclasses__(),
    }
)
"""The callbacks that are not for the kernel. A set of types is the quickest test."""


class Withdrawn(Exception):
    """The run is held, and the rtig has taken back the request that the federate was waiting on."""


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
        self.ends_together = not (federation.continues_on_loss or federation.programs)
        """Whether all run on to the time of a failure. A program cannot be told to."""
        self.holds_back = self.own.regulating
        """Whether the other models are kept within about a second's work of this one."""
        self.checkpoint_obstacle: str | None = None
        """Why a checkpoint could not know what is on its way to or from this federate."""
        self.on_end: Callable[[int, Exception], None] | None = None
        """Told the tick before which a peer's failure ends the run, and that failure."""
        self.on_stop: Callable[[int, str], None] | None = None
        """Told the tick after which a peer's actor stops the run, and the reason."""
        self.on_hold: Callable[[HoldCallback], Awaitable[None]] | None = None
        self.checkpoint_label: str | None = None
        """That of the save for the checkpoint at the present hold. The model fails any other."""
        self.lost: list[str] = []
        """The peers without which the run goes on."""
        self._ends: dict[str, int] = {}
        """For each peer that is about to be lost in good order, the tick that it has reached."""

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
        """Request a time, take in the messages that come before the grant, and return the grant.

        Raises `Withdrawn` if a hold comes first.
        """
        self.requests += 1
        connection, is_withdrawn = self._connection, False
        connection.advance(request, time)
        while not is_withdrawn:
            for callback in await connection.tick(None):
                if type(callback) is TimeAdvanceGrant:
                    return callback.time
                if type(callback) in _OF_THE_RUN:
                    await self.take(callback)
                    is_withdrawn |= type(callback) is Held
                else:
                    self._receive(callback)
        self.requests -= 1
        raise Withdrawn

    async def listen(self) -> None:
        """With no request pending: wait for callbacks, and take them in."""
        for callback in await self._connection.tick(None):
            await self.take(callback)

    async def report_time(self, ticks: int) -> None:
        """For a federate that is unconstrained and has no other requests. It hears of holds so."""
        await self.advance(TAR, self.hla_time(ticks))

    def hla_time(self, ticks: int) -> Time:
        """Of a superdense time, this gives only the tick."""
        return ticks

    def last_tick(self, time: Time) -> int:
        """The reverse of `hla_time`. Between two ticks, it gives the earlier."""
        return int(time)

    async def announce_stop(self, time: int, reason: str) -> None:
        await self._connection.call("announce_stop", time, reason)

    async def recent_senders(self, time: Time) -> list[str]:
        """The federates that have sent in the latest rounds at `time`."""
        senders: list[str] = await self._connection.call("query_recent_senders", time)
        return senders

    @abstractmethod
    async def _declare(self) -> None: ...

    @abstractmethod
    def _receive(self, callback: Callback) -> None:
        """Take in a message for the kernel, and ignore any other callback."""

    async def take(self, callback: Callback) -> None:
        """Take in any callback but a grant."""
        if isinstance(callback, FederateLost):
            self._check_loss(callback)
        elif isinstance(callback, RunEnds):
            self._ends[callback.name] = callback.end
        elif isinstance(callback, RunStops) and self.on_stop:
            self.on_stop(callback.time, callback.reason)
        elif isinstance(callback, HoldCallback) and self.on_hold:
            await self.on_hold(callback)
        elif isinstance(callback, InitiateFederateSave | FederationRestoreBegun):
            agrees = callback == InitiateFederateSave(self.checkpoint_label or "")
            await saves.answer(self.rti, agrees=agrees)
        else:
            self._receive(callback)

    async def _is_published(
        self, class_name: str, attribute: str | None = None, instance: str | None = None
    ) -> bool:
        subject = (class_name, attribute, instance)
        return bool(await self._connection.call("query_is_published", *subject))

    async def _compare_model(self, own: "Fingerprint") -> None:
        """Refuse to run a cut whose federates have built different models."""
        if (replay := replay_connection(self.rti)) and not replay.has_call("compare_model"):
            return
        if (first := await self._connection.call("compare_model", own.pack())) is None or replay:
            return
        if (difference := own.difference(own.unpack(first[1]))) is None:
            return
        text = (
            f"{self.own.name!r} and {first[0]!r} have built different models: {difference.what}. "
            "Give every host the same files, and let the model function depend on nothing but "
            "its parameters and model.seed."
        )
        if difference.is_structural:
            raise ModelsDiffer(text)
        log.warning("Warning: %s", text)

    def _check_loss(self, lost: FederateLost) -> None:
        if lost.name not in self.federation.federates:
            return
        if lost.name in self._ends and self.on_end:
            self.on_end(self._ends[lost.name], peer_lost(lost))
            return
        if not self.federation.continues_on_loss:
            raise peer_lost(lost)
        self.lost.append(lost.name)
        log.warning("The run goes on without %r, which is lost: %s", lost.name, lost.reason)


def peer_lost(lost: FederateLost) -> PeerLost:
    return PeerLost(f"The federate {lost.name!r} is lost: {lost.reason}")
