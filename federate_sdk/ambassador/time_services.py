"""Time management. A request returns at once; its grant comes from `tick()`."""

from collections.abc import Iterable
from typing import Any

from federate_sdk.ambassador.connection import Services
from federate_sdk.ambassador.order_and_transport import order_number
from rti_protocol.time.logical_time import Time
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import FQR, NMR, NMRA, TAR, TARA
from rtia.callbacks import MessageRetractionHandle


class TimeServices(Services):
    """Regulation, constraint, advances and retraction.

    Most change the federate's time state first. That refuses an illegal call before it is written.
    """

    async def enable_time_regulation(self, lookahead: Time) -> None:
        """Start to bound the others' time. In force from `TimeRegulationEnabled`."""
        member = self._connection.member()
        checked = member.clock.begin_regulation(lookahead)
        await self._connection.call("enable_time_regulation", checked, then=member.inherit_serial)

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

    async def time_advance_request(self, time: Time) -> None:
        """TAR: ask for all messages stamped `time` or less, then a grant of `time`."""
        self._connection.advance(TAR, time)

    async def next_message_request(self, time: Time) -> None:
        """NMR: ask for the messages with the next stamp, and a grant there or at `time`."""
        self._connection.advance(NMR, time)

    async def time_advance_request_available(self, time: Time) -> None:
        """TARA: like TAR, but more messages stamped `time` may come, and be sent, afterwards."""
        self._connection.advance(TARA, time)

    async def next_message_request_available(self, time: Time) -> None:
        """NMRA: like NMR, but more messages at the granted time may come, and be sent."""
        self._connection.advance(NMRA, time)

    async def flush_queue_request(self, time: Time) -> None:
        """FQR: get every queued message now, and a grant of as much of `time` as is safe."""
        self._connection.advance(FQR, time)

    next_event_request = next_message_request
    next_event_request_available = next_message_request_available

    async def enable_asynchronous_delivery(self) -> None:
        """Let receive-order messages reach a constrained federate between advances too."""
        self._connection.member().clock.set_asynchronous(True)
        await self._connection.call("set_asynchronous_delivery", True)

    async def disable_asynchronous_delivery(self) -> None:
        """Hold receive-order messages for the next advance again."""
        self._connection.member().clock.set_asynchronous(False)
        await self._connection.call("set_asynchronous_delivery", False)

    async def modify_lookahead(self, lookahead: Time) -> None:
        """A rise holds at once. A cut takes hold as time advances: time + lookahead never falls."""
        checked = self._connection.member().clock.modify_lookahead(lookahead)
        await self._connection.call("modify_lookahead", checked)

    async def retract(self, handle: MessageRetractionHandle) -> None:
        """Take back a send whose stamp is still above this federate's time plus lookahead.

        Queued copies vanish unseen. Whoever already has the message gets `RequestRetraction`.
        """
        member = self._connection.member()
        member.check_retractable(handle)

        def undelete(restored: list[Any] | None) -> None:
            if restored:
                name, cls, owned = restored
                member.registered(member.model.object_class(cls), name, owned)

        await self._connection.call("retract", handle.serial, handle.time, then=undelete)

    async def change_attribute_order_type(
        self, instance: str, attributes: Iterable[str], order: str
    ) -> None:
        """Choose the order of later updates of these attributes.

        It is `"receive"`, `"priority"`, `"causal"`, `"causal_total"` or `"timestamp"`.
        """
        self._connection.member().change_attributes(instance, attributes, order=order_number(order))

    async def change_default_attribute_order_type(
        self, object_class: str, attributes: Iterable[str], order: str
    ) -> None:
        """Choose the order of these attributes, wherever the federate comes to own them."""
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        member.change_defaults(cls, cls.select(attributes), order=order_number(order))

    async def change_interaction_order_type(self, interaction_class: str, order: str) -> None:
        """Choose the order of this federate's later interactions of the class."""
        self._connection.member().change_interaction(interaction_class, order=order_number(order))

    async def query_logical_time(self) -> Time:
        """The time of the last grant received."""
        return self._connection.member().clock.time

    async def query_lookahead(self) -> Time:
        """The lookahead in force, which after a cut may still be above the one asked for."""
        clock = self._connection.member().clock
        clock.check_regulating()
        return clock.lookahead

    async def query_galt(self) -> Time | None:
        """The least stamp that another federate could still send; None if no other regulates."""
        galt: Time | None = as_time(await self._connection.call("query_galt"))
        return galt

    async def query_lits(self) -> Time | None:
        """The least stamp that this federate could still receive; None if none can come."""
        at_rtig: Time | None = as_time(await self._connection.call("query_lits"))
        unread = self._connection.agent.least_unread_stamp()
        return min((time for time in (at_rtig, unread) if time is not None), default=None)

    query_lbts = query_galt
    query_min_next_event_time = query_lits
