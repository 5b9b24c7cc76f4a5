"""Time management. A request returns at once; its grant comes from `tick()`."""

from federate_sdk.ambassador.connection import Services
from rti_protocol.time_state import NMR, TAR


class TimeServices(Services):
    async def enable_time_regulation(self, lookahead: float) -> None:
        """Start to bound the others' time. In force from `TimeRegulationEnabled`."""
        checked = self._connection.member().clock.begin_regulation(lookahead)
        await self._connection.call("enable_time_regulation", checked)

    async def disable_time_regulation(self) -> None:
        """Stop bounding the others' time. Later sends go in receive order."""
        self._connection.member().clock.end_regulation()
        await self._connection.call("disable_time_regulation")

    async def enable_time_constrained(self) -> None:
        """Start to receive in time-stamp order. In force from `TimeConstrainedEnabled`."""
        self._connection.member().clock.begin_constraint()
        await self._connection.call("enable_time_constrained")

    async def disable_time_constrained(self) -> None:
        """Stop waiting for the others. Queued messages come at once, in receive order."""
        self._connection.member().clock.end_constraint()
        await self._connection.call("disable_time_constrained")

    async def time_advance_request(self, time: float) -> None:
        """TAR: ask for all messages stamped `time` or less, then a grant of `time`."""
        self._connection.advance(TAR, time)

    async def next_message_request(self, time: float) -> None:
        """NMR: ask for the messages with the next stamp, and a grant there or at `time`."""
        self._connection.advance(NMR, time)

    next_event_request = next_message_request

    async def query_logical_time(self) -> float:
        """The time of the last grant received."""
        return self._connection.member().clock.time

    async def query_lookahead(self) -> float:
        """The lookahead in force, which after a cut may still be above the one asked for."""
        clock = self._connection.member().clock
        clock.check_regulating()
        return clock.lookahead

    async def query_galt(self) -> float | None:
        """The least stamp that another federate could still send; None if no other regulates."""
        galt: float | None = await self._connection.call("query_galt")
        return galt

    query_lbts = query_galt
