"""Ours: the loops around `tick()` that most federates would otherwise write for themselves."""

from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

from federate_sdk.ambassador.connection import Services
from rti_protocol import errors
from rti_protocol.names import suggest
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import FQR, NMR, NMRA, PENDING, TAR, TARA
from rtia.agent.membership import as_names
from rtia.callbacks import (
    AnnounceSynchronizationPoint,
    Callback,
    FederateLost,
    FederationSynchronized,
    TimeAdvanceGrant,
)

_REQUESTS: Final = {r.name: r for r in (TAR, TARA, NMR, NMRA, FQR)} | {"NER": NMR, "NERA": NMRA}


class Step(NamedTuple):
    """What `advance` returns."""

    time: Time
    """The time granted."""
    callbacks: list[Callback]
    """All that came before the grant, in order."""


class Stepping(Services):
    async def advance(self, time: Time, request: str = "TAR") -> Step:
        """Request `time` by TAR, TARA, NMR (NER), NMRA (NERA) or FQR, and wait for the grant.

        It first waits for time regulation and constraint, if they are being enabled. If it is
        cancelled, the request stands, and `tick()` returns all the callbacks.
        """
        if (kind := _REQUESTS.get(str(request).upper())) is None:
            raise errors.InvalidArgument(
                f"There is no request {request!r}. {suggest(request, _REQUESTS)}"
            )
        if self._enabling():
            self._connection.agent.give_back(await self._gather(lambda _: True))
        if self._connection.agent.holds_a_grant():
            raise errors.InTimeAdvancingState(
                "An earlier grant is unread. Call tick() for it first."
            )
        self._connection.advance(kind, time)
        *callbacks, grant = await self._gather(lambda callback: type(callback) is TimeAdvanceGrant)
        assert isinstance(grant, TimeAdvanceGrant)
        return Step(grant.time, callbacks)

    async def wait_for_federates(self, names: Iterable[str], label: str = "ready") -> None:
        """Wait until all the federates named have joined and have made this call too.

        Call it after declaring and enabling the time services, which are in force when it
        returns. Other callbacks are kept for `tick()`. `label` names the synchronization point.
        If one of them is lost meanwhile, it raises `AwaitedFederateLost`.
        """
        peers = as_names(names)
        await self._connection.call("meet", label, peers)
        own = (AnnounceSynchronizationPoint(label), FederationSynchronized(label))

        def ends_the_wait(callback: Callback) -> bool:
            return callback == own[1] or (
                isinstance(callback, FederateLost) and callback.name in peers
            )

        taken = await self._gather(ends_the_wait)
        self._connection.agent.give_back([each for each in taken if each not in own])
        if (
            isinstance(end := next(filter(ends_the_wait, taken)), FederateLost)
            and own[1] not in taken
        ):
            raise errors.AwaitedFederateLost(
                f"{end.name!r} is lost: {end.reason}. Start it again, and repeat the call."
            )

    def _enabling(self) -> bool:
        clock = self._connection.member().clock
        return clock.regulation is PENDING or clock.constraint is PENDING

    async def _gather(self, wanted: Callable[[Callback], bool]) -> list[Callback]:
        """Tick until a wanted callback has come and no time service is being enabled."""
        taken: list[Callback] = []
        found = False
        try:
            while not found or self._enabling():
                ready = await self._connection.tick(None)
                found = found or any(map(wanted, ready))
                taken += ready
        except BaseException:
            self._connection.agent.give_back(taken)
            raise
        return taken
