"""Takes in updates, interactions and deletes, and checks again all that the rtia checked."""

from collections.abc import Callable, Iterable

from rti_protocol import errors, publications
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.wire.framing import MESSAGE_LIMIT, too_large
from rti_protocol.wire.messages import DELETE, INTERACTION, RECEIVE, TIMESTAMP, UPDATE, Message
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.regions.matching import Matching
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.message import MESSAGE_OVERHEAD, RoutedMessage
from rtig.rules.state.region import Region


class Sending:
    """Turns what a federate sends into a `RoutedMessage`, and has it routed and remembered.

    A send gets no answer. A correct rtia has refused a wrong one already, so an error here ends the
    sender's session.
    """

    def __init__(
        self,
        model: ObjectModel,
        instances: Instances,
        ownership: Ownership,
        routing: Routing,
        history: MessageHistory,
        matching: Matching,
    ) -> None:
        self.keeps_values = False
        """Whether instances remember their latest values, for the live page."""
        self.watcher: Callable[[Member, RoutedMessage], None] | None = None
        """Is told of every send, once the management object model is in use."""
        self._model = model
        self._instances = instances
        self._ownership = ownership
        self._routing = routing
        self._history = history
        self._matching = matching

    def send(
        self,
        member: Member,
        wire: Message,
        through: list[Region] | None = None,
        target: str | None = None,
    ) -> None:
        """An interaction may be sent `through` regions, or be directed at the instance `target`."""
        try:
            kind, subject, values, tag, time, order, best_effort, serial = wire
        except ValueError:
            # Those come in a ninth field. The usual send pays nothing for that.
            self._send_with_ninth_field(member, wire)
            return
        if not (
            type(subject) is str
            and type(values) is dict
            and type(tag) is bytes
            and type(order) is int
            and type(best_effort) is bool
            and (
                type(serial) is int
                if order == TIMESTAMP
                else serial is None and RECEIVE <= order < TIMESTAMP
            )
        ):
            raise errors.ProtocolError("A field of an update, interaction or delete is malformed.")
        size = len(tag)
        for name, value in values.items():
            if type(value) is not bytes:
                raise errors.ProtocolError("Values must be bytes.")
            size += len(name) + len(value)
        if size > MESSAGE_LIMIT:
            raise too_large(size)

        if order == TIMESTAMP:
            time = member.clock.check_stamp(time)
        elif time is not None:
            time = member.clock.type.check(time)

        number, weight = next(self._routing.numbers), size + MESSAGE_OVERHEAD
        message = RoutedMessage(
            kind,
            member.name,
            member.number,
            number,
            {},
            values,
            tag,
            time,
            order,
            best_effort,
            serial,
            weight,
        )
        if kind == UPDATE:
            try:
                instance = self._instances.known_to(member, subject)
                for name in values:
                    if instance.owners.get(name) is not member:
                        raise publications.not_owned(member.name, subject, name)
            except errors.RTIError:
                # An update that crossed another's delete still goes to all who know the instance.
                former = member.ownership.owned_before_delete.get(subject)
                if former is None or not former[1].issuperset(values):
                    raise
                instance = former[0]
            message.instance = instance
            if self.keeps_values:
                instance.keep_latest(values, time)
        elif target is not None:
            self._address(message, member, subject, target)
        elif kind == INTERACTION:
            message.interaction_class = cls = self._model.interaction_class(subject)
            publications.check_interaction(
                member.name, member.publications.interactions, cls, values
            )
        else:
            message.instance = instance = self._instances.known_to(member, subject)
            if instance.owners.get(PRIVILEGE) is not member:
                raise publications.not_owned(member.name, subject, PRIVILEGE, deleting=True)
            instance.removal = message
            instance.forget(member)
            self._ownership.removed(instance, member)
        member.counters.sent[kind] += 1
        member.counters.bytes += size
        if self.watcher is not None:
            self.watcher(member, message)
        if kind == UPDATE and instance.regions:
            self._matching.route_update(message, member)
        elif through:
            self._matching.route_interaction(message, through)
        elif target is None:
            self._routing.route(message)
        elif message.instance:
            self._routing.direct(message, message.instance.known_by)
        if order == TIMESTAMP:
            member.numbering.serial = serial
            self._history.add(message)

    def _send_with_ninth_field(self, member: Member, wire: Message) -> None:
        match wire:
            case [kind, _, _, _, _, _, _, _, str(target)] if kind == INTERACTION:
                self.send(member, wire[:-1], None, target)
            case [kind, str(subject), _, _, _, _, _, _, list(names)] if kind == INTERACTION and all(
                type(name) is str for name in names
            ):
                cls = self._model.interaction_class(subject)
                regions = [member.regions.usable(name, cls) for name in dict.fromkeys(names)]
                self.send(member, wire[:-1], regions)
            case _:
                raise errors.ProtocolError(
                    "An update, interaction or delete has 8 fields. An interaction may add its "
                    "regions, or the instance at which it is directed."
                )

    def _address(self, message: RoutedMessage, member: Member, subject: str, target: str) -> None:
        """Check a directed interaction, and give it its class and its instance.

        The sender may not have heard yet that the instance is gone, or that another has its name.
        Then it goes to nobody.
        """
        cls, published = self._model.interaction_class(subject), member.publications.directed
        if not any(each is cls for _, each in published):
            raise publications.not_directed(member.name, cls, target)
        cls.check_parameters(message.values)
        instance = self._instances.directory.get(target)
        if instance and publications.may_direct(published, cls, instance.registered_class):
            message.instance, message.interaction_class = instance, cls

    def remove_on_resign(
        self, member: Member, instances: list[Instance], others: Iterable[Member]
    ) -> None:
        """Delete a resigning member's instances. The updates that it has sent still arrive."""
        for instance in instances:
            instance.removal = RoutedMessage(
                DELETE, member.name, member.number, next(self._routing.numbers), {}, {}
            )
            instance.forget(member)
            self._ownership.removed(instance, member)
        self._routing.remove_behind_updates(instances, others)

    def set_behind(self, member: Member, behind: bool) -> None:
        """The federate says whether callbacks pile up unread in its own process."""
        member.best_effort.behind = behind

    def query_shed_count(self, member: Member) -> int:
        return member.best_effort.shed

    def query_recent_senders(self, member: Member, time: object) -> list[str]:
        """Who sent the later half of the messages stamped `time`.

        If time stands still because federates answer each other for ever, these are the ones.
        """
        stamp = member.clock.type.check(time)
        senders = [
            message.sender for message in self._history.since(stamp) if message.time == stamp
        ]
        return sorted(set(senders[len(senders) // 2 :]))
