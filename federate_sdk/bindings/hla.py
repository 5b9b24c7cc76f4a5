"""Carries the updates and interactions of a model's publishers and subscribers."""

import functools
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from federate_sdk.actors.hla import (
    Arrival,
    Publishing,
    Subject,
    Values,
    arrivals_of,
    publish_through,
    subject_of,
)
from federate_sdk.bindings.base import Bindings, log
from federate_sdk.bindings.endpoints import AnyClass, Endpoints, hears, unheard
from federate_sdk.bindings.stamps import stamp_of, step_of
from federate_sdk.bindings.tracing import call_log, explain_values
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.rewiring import hidden_output
from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass
from rti_protocol.time.logical_time import Time
from rtia.callbacks import Callback, ReceiveInteraction, ReflectAttributeValues


class SentMessage(NamedTuple):
    """An update of an instance, or an interaction of a class, with its stamp in ticks."""

    stamp: int
    is_interaction: bool
    subject: str
    values: Values


class _Feed(NamedTuple):
    """The way into a subscriber: a port from which values reach it, a microstep apart."""

    subscriber: Actor
    port: Output[Arrival]
    attribute: str | None
    """The one that it wants, if it subscribes to an object class."""


class HlaBindings(Bindings):
    """The bindings of a federate that has a model of its own.

    What arrives is kept until the regulator calls `inject`, since the time at which it fires
    depends on how the federate advances.
    """

    def __init__(
        self, federation: FederationSpec, name: str, endpoints: Endpoints, director: Director
    ) -> None:
        super().__init__(federation, name, endpoints.modules, federation.time)
        self.arrived: list[tuple[_Feed, Arrival]] = []
        self._endpoints = endpoints
        self._director = director
        self._ports = {
            each: hidden_output(each, "feed", [(arrivals_of(each), 0)])
            for each in endpoints.subscribers
        }
        self._feeds: dict[tuple[str, str | None], list[_Feed]] = {}
        """By class and instance, filled in as messages come."""
        self._unsent: list[tuple[int, str, str, Subject, Values]] = []
        """It is sent by microstep, then instance or class, then actor: no wiring changes that."""
        self._sent: deque[SentMessage] | None = None
        """Under `keep_sent`: the messages that a receiver may not have fired yet, oldest first."""
        self._repeated: list[SentMessage] = []
        self._longest_step = max(map(step_of, federation.federates.values()))
        for publisher in endpoints.publishers:
            publish_through(
                publisher, functools.partial(self._collect, publisher, subject_of(publisher))
            )

    def keep_sent(self, repeated: Iterable[SentMessage] = ()) -> None:
        """Make `on_their_way` work. A resumed federate begins by sending `repeated` again."""
        self._sent, self._repeated = deque(), list(repeated)

    def on_their_way(self, time: int) -> list[SentMessage]:
        """Of what was sent through `time`, all that some receiver may fire later than that."""
        assert self._sent is not None
        while self._sent and self._sent[0].stamp <= time - self._longest_step:
            self._sent.popleft()
        return list(self._sent)

    def hla_lookahead(self) -> Time:
        return self.own.lookahead

    async def complete(self) -> None:
        """Also settle the types, which the other federates' modules may have stated."""
        endpoints = self._endpoints
        endpoints.resolve(self._connection.member().model)
        for actor, cls in endpoints.classes.items():
            codecs = subject_of(actor).codecs
            explain_values({(cls.name, name): each.decode for name, each in codecs.items()})
        silent = []
        for each in endpoints.subscribers:
            subject = subject_of(each)
            attribute = None if subject.is_interaction else next(iter(subject.types))
            name = endpoints.classes[each].name
            if not await self._is_published(name, attribute, subject.instance):
                silent.append(unheard(each))
        for complaint in silent:
            # A standard federate may register its instances after the start.
            if self.federation.has_own_rtig and self.federation.fedpro is None:
                raise BadInput(complaint)
            log.warning("%s", complaint)

    async def send(self) -> None:
        if self._repeated:
            repeated, self._repeated = self._repeated, []
            for message in repeated:
                await self._send_kept(message)
        if not self._unsent:
            return
        ticks = stamp_of(self._director.time, self.own)
        stamp = self.hla_time(ticks)
        unsent, self._unsent = sorted(self._unsent, key=lambda each: each[:3]), []
        for place, (microstep, name, _, subject, values) in enumerate(unsent, 1):
            # The attributes of one instance that are sent in one microstep make one update.
            following = unsent[place] if place < len(unsent) else None
            if (
                following
                and subject.instance
                and following[:2] == (microstep, name)
                and following[3].instance
                and values.keys().isdisjoint(following[4])
            ):
                following[4].update(values)
            elif self._sent is not None:
                await self._send_kept(SentMessage(ticks, subject.is_interaction, name, values))
            elif subject.is_interaction:
                await self.rti.send_interaction(name, values, b"", stamp)
            else:
                await self.rti.update_attribute_values(name, values, b"", stamp)

    async def _send_kept(self, message: SentMessage) -> None:
        assert self._sent is not None
        self.on_their_way(self._director.time - 1)  # Forgets what no checkpoint can need.
        self._sent.append(message)
        rti = self.rti
        send = rti.send_interaction if message.is_interaction else rti.update_attribute_values
        await send(message.subject, message.values, b"", self.hla_time(message.stamp))

    def inject(self, time: int) -> None:
        """Turn what has arrived into events at `time`."""
        for (subscriber, port, _), arrival in self.arrived:
            self._director.schedule(time, subscriber, port.send, arrival)
        if self._trace:
            self._trace.fire(self.hla_time(time), [values for _, (_, values) in self.arrived])
        self.arrived.clear()

    async def _declare(self) -> None:
        self._trace = call_log(self.rti)
        if self._trace:
            self._trace.model_time = lambda: self.hla_time(self._director.time)
        endpoints = self._endpoints
        endpoints.resolve(self._connection.member().model)
        if self.federation.coupling == "declared":
            subjects = map(subject_of, endpoints.subscribers)
            named = [each.instance for each in subjects if not each.is_interaction]
            wanted = None if None in named else named
            await self._connection.call("confine_to_instances", list(endpoints.instances), wanted)
        await self._publish()
        await self._subscribe()
        for instance, name in endpoints.instances.items():
            try:
                await self.rti.register_object_instance(name, instance)
            except (errors.ObjectInstanceNameInUse, errors.IllegalName) as error:
                raise ModelError(str(error)) from None
        await self._send_reliably_by_stamp()
        await self.rti.enable_time_regulation(self.hla_lookahead())
        await self.rti.enable_time_constrained()

    async def _publish(self) -> None:
        for publisher in self._endpoints.publishers:
            subject, name = subject_of(publisher), self._endpoints.classes[publisher].name
            if subject.instance:
                await self.rti.publish_object_class_attributes(name, subject.types)
            else:
                await self.rti.publish_interaction_class(name)

    async def _subscribe(self) -> None:
        """Subscribe at the subclasses too, and at those first.

        An instance is known as one class: the nearest subscribed to when it is discovered. It may
        be registered already, and is then discovered between two of these calls. Each actor
        has calls of its own, as in stored recordings.
        """
        subscribers: dict[AnyClass, list[Subject]] = {}
        for each in self._endpoints.subscribers:
            subscribers.setdefault(self._endpoints.classes[each], []).append(subject_of(each))
        for cls in sorted(subscribers, key=lambda each: -len(list(each.lineage()))):
            if not isinstance(cls, ObjectClass):
                for _ in subscribers[cls]:
                    await self.rti.subscribe_interaction_class(cls.name)
                continue
            for ancestor in cls.lineage():
                for subject in subscribers.get(ancestor, ()):
                    await self.rti.subscribe_object_class_attributes(cls.name, subject.types)

    async def _send_reliably_by_stamp(self) -> None:
        """Whatever the object model prefers: nothing weaker gives the same answer on every run."""
        rti = self.rti
        for publisher in self._endpoints.publishers:
            subject = subject_of(publisher)
            if subject.instance:
                attributes = (subject.instance, subject.types)
                await rti.change_attribute_order_type(*attributes, "timestamp")
                await rti.request_attribute_transportation_type_change(*attributes, "reliable")
            else:
                name = self._endpoints.classes[publisher].name
                await rti.change_interaction_order_type(name, "timestamp")
                await rti.request_interaction_transportation_type_change(name, "reliable")

    def _receive(self, callback: Callback) -> None:
        if isinstance(callback, ReflectAttributeValues):
            for feed in self._feeds_of(callback.object_class, callback.instance):
                if feed.attribute in callback.values:
                    self.arrived.append((feed, (callback.instance, callback.values)))
        elif isinstance(callback, ReceiveInteraction):
            for feed in self._feeds_of(callback.interaction_class, None):
                self.arrived.append((feed, (callback.sender, callback.values)))

    def _feeds_of(self, class_name: str, instance: str | None) -> list[_Feed]:
        if (feeds := self._feeds.get((class_name, instance))) is None:
            model = self._connection.member().model
            sent: AnyClass = (model.object_class if instance else model.interaction_class)(
                class_name
            )
            feeds = self._feeds[class_name, instance] = [
                _Feed(subscriber, port, next(iter(subject_of(subscriber).types), None))
                for subscriber, port in self._ports.items()
                if hears(subscriber, self._endpoints.classes[subscriber], sent, instance)
            ]
        return feeds

    def _collect(self, publisher: Publishing, subject: Subject, values: Values) -> None:
        name = subject.instance or self._endpoints.classes[publisher].name
        self._unsent.append((self._director.microstep, name, publisher.name, subject, values))
