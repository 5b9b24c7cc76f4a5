"""Takes in updates, interactions and deletes, and checks again all that the rtia checked."""

import itertools

from rti_protocol import errors, publications
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.framing import MESSAGE_LIMIT, too_large
from rti_protocol.logical_time import Time
from rti_protocol.messages import DELETE, INTERACTION, RECEIVE, TIMESTAMP, UPDATE, Message
from rtig.rules.instances import Instances
from rtig.rules.member import Member
from rtig.rules.post import Instance, Post
from rtig.rules.routing import Routing


class Sending:
    def __init__(self, model: ObjectModel, instances: Instances, routing: Routing) -> None:
        self._model = model
        self._instances = instances
        self._routing = routing
        self._numbers = itertools.count()

    def send(self, member: Member, message: Message) -> None:
        if len(message) != 8:
            raise errors.ProtocolError("An update, interaction or delete has 8 fields.")
        kind, subject, values, tag, time, order, best_effort, serial = message
        if not (
            type(subject) is str
            and type(values) is dict
            and type(tag) is bytes
            and type(order) is int
            and RECEIVE <= order <= TIMESTAMP
            and type(best_effort) is bool
            and (type(serial) is int if order == TIMESTAMP else serial is None)
        ):
            raise errors.ProtocolError("A field of an update, interaction or delete is malformed.")
        size = len(tag)
        for name, value in values.items():
            if type(value) is not bytes:
                raise errors.ProtocolError("Values must be bytes.")
            size += len(name) + len(value)
        if size > MESSAGE_LIMIT:
            raise too_large(size)

        clock = member.clock
        if time is not None or order == TIMESTAMP:
            time = clock.type.check(time)
            if order == TIMESTAMP:
                clock.check_regulating()
                clock.check_stamp(time)

        number = next(self._numbers)
        post = Post(kind, member.name, number, {}, values, tag, time, order, best_effort, serial)
        if kind == INTERACTION:
            post.interaction_class = cls = self._model.interaction_class(subject)
            publications.check_interaction(member.name, member.published_interactions, cls, values)
        else:
            post.instance = instance = self._instances.known_to(member, subject)
            for name in values if kind == UPDATE else (PRIVILEGE,):
                if instance.owners.get(name) is not member:
                    raise publications.not_owned(member.name, subject, name, kind == DELETE)
            if kind == DELETE:
                instance.removal = post
                instance.forget(member.inbox)
        self._routing.route(post)

    def remove_on_resign(self, member: Member, instances: list[Instance]) -> None:
        """Delete a resigner's instances. Each removal waits behind the updates still queued."""
        last_stamps: dict[Member, dict[Instance | None, Time]] = {}
        for instance in instances:
            post = Post(DELETE, member.name, next(self._numbers), {}, {}, instance=instance)
            data = self._routing.encode(post, (instance.name, {}, RECEIVE))
            instance.removal = post
            instance.forget(member.inbox)
            for knower, _ in list(instance.knowers.values()):
                if knower not in last_stamps:
                    by_stamp = sorted(knower.inbox.queued(), key=lambda entry: entry[0])
                    last_stamps[knower] = {queued.instance: stamp for stamp, queued in by_stamp}
                if (stamp := last_stamps[knower].get(instance)) is None:
                    self._routing.place(post, knower, data, RECEIVE)
                else:
                    knower.inbox.enqueue(stamp, post, data)
