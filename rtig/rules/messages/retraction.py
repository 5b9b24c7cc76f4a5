"""Taking back a time-stamp-ordered send."""

from collections.abc import Iterable

from rti_protocol import errors
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import DELETE
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.state.inbox import withdraw_everywhere
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.time.time_management import TimeManagement


class Retraction:
    """Withdraws a send from the inboxes where it waits, and tells those who have had it."""

    def __init__(
        self,
        members: dict[str, Member],
        history: MessageHistory,
        instances: Instances,
        routing: Routing,
        time: TimeManagement,
    ) -> None:
        self._members = members
        self._history = history
        self._instances = instances
        self._routing = routing
        self._time = time

    def retract(self, member: Member, serial: int, time: object) -> list[object] | None:
        """If the send was a delete, return the instance's name, its class and what is owned."""
        stamp = member.clock.type.check(time)
        member.clock.check_retractable(stamp)
        messages = self._history.parts(member, serial, stamp)
        if not messages:
            raise errors.MessageCanNoLongerBeRetracted(
                f"{member.name!r} has already retracted its message stamped {stamp}."
            )
        deleted = messages[0].instance if messages[0].kind == DELETE else None
        if deleted:
            self._instances.check_restorable(deleted)
        have_it: dict[Member, None] = {}
        wait_for_it: dict[Member, None] = {}
        for message in messages:
            self._history.remove(message)
            delivered, waiting = withdraw_everywhere(message)
            have_it |= self._still_joined(delivered)
            wait_for_it |= self._still_joined(waiting)
        for receiver in have_it:
            self._routing.request_retraction(messages[0], receiver)
        restored = None
        if deleted:
            restored = self._instances.restore(deleted, member)
            self._revive_updates(deleted, stamp, have_it)
        for receiver in wait_for_it:
            self._time.update_bounds(receiver)
        return restored

    def _still_joined(self, receivers: list[Member]) -> dict[Member, None]:
        return {each: None for each in receivers if self._members.get(each.name) is each}

    def _revive_updates(self, instance: Instance, stamp: Time, receivers: Iterable[Member]) -> None:
        """Queue again the updates that the removal had voided for those who got it."""
        updates = [
            message for message in self._history.since(stamp) if message.instance is instance
        ]
        for receiver in receivers:
            for message in updates:
                if receiver.inbox.is_waiting(message) and (
                    copy := self._routing.copy_for(message, receiver)
                ):
                    self._routing.place(message, receiver, copy)
