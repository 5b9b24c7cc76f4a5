"""Takes in updates, interactions and deletes, and checks again all that the rtia checked."""

from collections.abc import Iterable

from rti_protocol import errors, publications
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.wire.framing import MESSAGE_LIMIT, too_large
from rti_protocol.wire.messages import DELETE, INTERACTION, RECEIVE, TIMESTAMP, UPDATE, Message
from rtig.rules.dispatch import service
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import Ledger
from rtig.rules.objects.routing import Routing
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.regions.matching import Matching
from rtig.rules.regions.region import Region
from rtig.rules.state.member import Member
from rtig.rules.state.message import POST_OVERHEAD, Instance, Post


class Sending:
    def __init__(
        self,
        model: ObjectModel,
        instances: Instances,
        ownership: Ownership,
        routing: Routing,
        ledger: Ledger,
        matching: Matching,
    ) -> None:
        self.keeps_values = False
        self._model = model
        self._instances = instances
        self._ownership = ownership
        self._routing = routing
        self._ledger = ledger
        self._matching = matching

    def send(self, member: Member, message: Message, through: list[Region] | None = None) -> None:
        try:
            kind, subject, values, tag, time, order, best_effort, serial = message
        except ValueError:
            self.send(member, message[:-1], self._regions_of(member, message))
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

        number, weight = next(self._routing.numbers), size + POST_OVERHEAD
        post = Post(
            kind, member.name, number, {}, values, tag, time, order, best_effort, serial, weight
        )
        if kind == UPDATE:
            try:
                instance = self._instances.known_to(member, subject)
                for name in values:
                    if instance.owners.get(name) is not member:
                        raise publications.not_owned(member.name, subject, name)
            except errors.RTIError:
                # It crossed another's delete, and still reaches those who have yet to get that.
                outrun = member.outrun.get(subject)
                if outrun is None or not outrun[1].issuperset(values):
                    raise
                instance = outrun[0]
            post.instance = instance
            if self.keeps_values:
                instance.keep_latest(values, time)
        elif kind == INTERACTION:
            post.interaction_class = cls = self._model.interaction_class(subject)
            publications.check_interaction(member.name, member.published_interactions, cls, values)
        else:
            post.instance = instance = self._instances.known_to(member, subject)
            if instance.owners.get(PRIVILEGE) is not member:
                raise publications.not_owned(member.name, subject, PRIVILEGE, deleting=True)
            instance.removal = post
            instance.forget(member.inbox)
            self._ownership.removed(instance, member)
        member.tally.sent[kind] += 1
        member.tally.bytes += size
        if kind == UPDATE and instance.regions:
            self._matching.route_update(post, member)
        elif through:
            self._matching.route_interaction(post, through)
        else:
            self._routing.route(post)
        if order == TIMESTAMP:
            self._ledger.add(post)

    def _regions_of(self, member: Member, message: Message) -> list[Region]:
        match message:
            case [kind, str(subject), _, _, _, _, _, _, list(names)] if kind == INTERACTION:
                if all(type(name) is str for name in names):
                    cls = self._model.interaction_class(subject)
                    return [member.region_for(name, cls) for name in dict.fromkeys(names)]
        raise errors.ProtocolError(
            "An update, interaction or delete has 8 fields. An interaction may add its regions."
        )

    def remove_on_resign(
        self, member: Member, instances: list[Instance], others: Iterable[Member]
    ) -> None:
        for instance in instances:
            instance.removal = Post(DELETE, member.name, next(self._routing.numbers), {}, {})
            instance.forget(member.inbox)
            self._ownership.removed(instance, member)
        self._routing.remove_behind_updates(instances, others)

    @service
    def set_behind(self, member: Member, behind: bool) -> None:
        member.behind = behind

    @service
    def query_shed_count(self, member: Member) -> int:
        return member.shed

    @service
    def query_recent_senders(self, member: Member, time: object) -> list[str]:
        """Who sent the later half of the messages stamped `time`: those in a loop at it."""
        stamp = member.clock.type.check(time)
        senders = [post.sender for post in self._ledger.since(stamp) if post.time == stamp]
        return sorted(set(senders[len(senders) // 2 :]))
