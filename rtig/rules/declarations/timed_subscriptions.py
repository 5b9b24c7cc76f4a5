"""Makes a change of subscription as of a logical time hold for messages already sent.

What a federate receives then depends on stamps alone, and not on whether its call or the sender's
reached the rtig first. After section 11 of Fujimoto (1996).
"""

from collections.abc import Callable

from rti_protocol import errors
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.wire.messages import DELETE, TIMESTAMP, UPDATE
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.state.member import Member
from rtig.rules.state.message import Copy, RoutedMessage
from rtig.rules.state.subscriptions import AnyClass


class TimedSubscriptions:
    """Routes messages of the history again, for one federate whose subscriptions change."""

    def __init__(self, history: MessageHistory, instances: Instances, routing: Routing) -> None:
        self._history = history
        self._instances = instances
        self._routing = routing

    def check_time(self, member: Member, value: object) -> Time:
        """Return `value` as a time as of which the member can still make a change, or raise."""
        clock = member.clock
        clock.check_constrained()
        clock.check_not_advancing()
        time = clock.type.check(value)
        if time < clock.time or (time, ROUND) < member.advance.delivered_bound:
            raise errors.InvalidLogicalTime(
                f"{member.name!r} cannot change a subscription as of {time}: it has been granted "
                f"{clock.time}. Use a later time."
            )
        if time <= self._history.reclaimed:
            raise errors.InvalidLogicalTime(
                f"{member.name!r} cannot change a subscription as of {time}: messages up to "
                f"{self._history.reclaimed} are no longer kept. Use a later time, or enable time "
                "constraint before the others advance."
            )
        return time

    def change_as_of(
        self, change: Callable[[], None], member: Member, cls: AnyClass, time: Time, adding: bool
    ) -> None:
        """Make `change`, and correct the member's copies of the messages from `time` on."""
        messages = [
            p for p in self._history.since(time) if p.origin != member.number and p.concerns(cls)
        ]
        self.correct(change, member, messages, time, adding)

    def correct(
        self,
        change: Callable[[], None],
        member: Member,
        messages: list[RoutedMessage],
        time: Time,
        adding: bool,
    ) -> None:
        """Make `change`, and correct the member's copies of the only messages that it bears on."""
        if adding and (removals := self._instances.unite_namesakes(messages)):
            others = (each for each in removals if each.origin != member.number)
            messages = list(dict.fromkeys([*messages, *others]))
        before = [self._routing.copy_for(message, member) for message in messages]
        change()
        deleted = {
            p.instance: p.instance.removal for p in messages if p.instance and p.instance.removal
        }
        for message in messages if adding else ():
            removal = deleted.get(message.instance) if message.instance else None
            if removal is None:
                if message.kind == UPDATE:
                    self._instances.discover_unowned(member, message)
            elif removal.origin != member.number and (
                removal.order != TIMESTAMP or removal.stamp >= time
            ):
                self._instances.discover_deleted(member, message)
        for message, old in zip(messages, before, strict=True):
            if adding or member.inbox.is_waiting(message) or member.inbox.was_delivered(message):
                self._correct(message, member, old)
        untimed = [instance for instance, removal in deleted.items() if removal.order != TIMESTAMP]
        self._routing.remove_behind_updates(untimed, [member])

    def _correct(self, message: RoutedMessage, member: Member, old: Copy | None) -> None:
        """Leave the member with what it is to get now, where it was to get `old` before."""
        inbox, new = member.inbox, self._routing.copy_for(message, member)
        if not inbox.was_delivered(message):
            inbox.withdraw(message)
        elif old and new and (message.kind != UPDATE or old.values.keys() <= new.values.keys()):
            # What it was given stands, and only further attributes follow.
            further = {name: value for name, value in new.values.items() if name not in old.values}
            has_more = further and message.kind == UPDATE
            new = Copy(new.subject, further, new.time, new.order, new.extra) if has_more else None
        elif old and message.kind != DELETE:
            inbox.withdraw(message)
            self._routing.request_retraction(message, member)
        elif new:
            inbox.withdraw(message)
        if new:
            self._routing.place(message, member, new)
