"""The loops around `tick()` that most federates would otherwise write for themselves."""

from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

from federate_sdk.ambassador.connection import Connection, Services
from rti_protocol import errors
from rti_protocol.names import check_name, quoted, suggest
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import FQR, NMR, NMRA, PENDING, TAR, TARA
from rtia.agent.meetings import Meeting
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
    """Services that are not the standard's: each makes a request, and waits for its outcome."""

    async def advance(self, time: Time, request: str = "TAR") -> Step:
        """Request `time` by TAR, TARA, NMR (NER), NMRA (NERA) or FQR, and wait for the grant.

        It first waits for time regulation and constraint, if they are being enabled. If it is
        cancelled, the request stands, and `tick()` returns all the callbacks. So it is too if it
        raises `SaveInProgress` or `RestoreInProgress`, because one of those has begun meanwhile.
        """
        if (kind := _REQUESTS.get(str(request).upper())) is None:
            raise errors.InvalidArgument(
                f"There is no request {quoted(request)}. {suggest(request, _REQUESTS)}"
            )
        connection = self._connection
        if _is_enabling(connection):
            connection.agent.give_back(await tick_until(connection, lambda _: True))
        if connection.agent.holds_a_grant():
            raise errors.InTimeAdvancingState(
                "An earlier grant is unread. Call tick() for it first."
            )
        connection.advance(kind, time)
        *callbacks, grant = await tick_until(
            connection, lambda callback: type(callback) is TimeAdvanceGrant
        )
        assert isinstance(grant, TimeAdvanceGrant)
        return Step(grant.time, callbacks)

    async def wait_for_federates(self, names: Iterable[str], label: str = "ready") -> None:
        """Wait until all the federates named have joined and have made this call too.

        Call it after declaring and enabling the time services, which are in force when it
        returns. Other callbacks are kept for `tick()`. `label` names the synchronization point.
        If one of them is lost, and was not back by the time of the call, it raises
        `AwaitedFederateLost`, once for each loss. After that, or a cancellation, repeat the call.
        """
        connection, peers = self._connection, as_names(names)
        meetings = connection.member().meetings
        meeting, told, absent = await _meet(connection, label, peers)
        synchronized = FederationSynchronized(label)
        own = (AnnounceSynchronizationPoint(label), synchronized)

        def ends_the_wait(callback: Callback) -> bool:
            if isinstance(callback, FederateLost):
                return callback.name in peers and meetings.is_news(callback.name, told, absent)
            return callback == synchronized

        taken = await tick_until(connection, None if meeting.reached else ends_the_wait)
        connection.agent.give_back([each for each in taken if each not in own])
        if meeting.reached or synchronized in taken:
            meetings.unfinished.pop(label, None)
            return
        ends = [each for each in taken if isinstance(each, FederateLost) and ends_the_wait(each)]
        loss = next(each for each in reversed(ends) if each.name == ends[0].name)
        meetings.note_raised(meeting, loss.name)
        raise errors.AwaitedFederateLost(
            f"{loss.name!r} is lost: {loss.reason}. Start it again, and repeat the call."
        )


async def _meet(
    connection: Connection, label: str, peers: list[str]
) -> tuple[Meeting, int, list[str]]:
    """Achieve the point, unless an unfinished wait has. Also returns the rtig's answer."""
    member = connection.member()
    unfinished = member.meetings.unfinished
    named = frozenset(check_name(each, "name of a federate") for each in (member.name, *peers))
    earlier = unfinished.get(check_name(label, "label of a synchronization point"))
    if earlier and earlier.peers == named:
        meeting, answer = earlier, await connection.call("meet", label, peers, True)
    else:
        # Noted before the call, since the point may be reached before its answer comes.
        meeting = unfinished[label] = Meeting(named)
        try:
            answer = await connection.call("meet", label, peers)
        except errors.RTIError:
            unfinished.pop(label, None)
            if earlier:
                unfinished[label] = earlier
            raise
    told, absent = answer or (0, [])
    return meeting, told, absent


async def tick_until(
    connection: Connection, wanted: Callable[[Callback], bool] | None
) -> list[Callback]:
    """All callbacks until a wanted one, if any, has come, and no time service is being enabled.

    If the wait fails or is cancelled, they are given back, and the next `tick()` returns them.
    """
    taken: list[Callback] = []
    found = wanted is None
    try:
        while not found or _is_enabling(connection):
            ready = await connection.tick(None)
            found = found or (wanted is not None and any(map(wanted, ready)))
            taken += ready
            if not found:
                connection.member()  # It raises if a save or a restore has begun.
    except BaseException:
        connection.agent.give_back(taken)
        raise
    return taken


def _is_enabling(connection: Connection) -> bool:
    clock = connection.member().clock
    return clock.regulation is PENDING or clock.constraint is PENDING
