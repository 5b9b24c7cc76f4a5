"""Declaration management: publishing and subscribing."""

from collections.abc import Callable, Iterable

from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.fom.switches import DELAYED_EVALUATION, SERVICE_REPORTING
from rti_protocol.publications import publish, unpublish, withdrawn
from rti_protocol.time.logical_time import AT, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP
from rtig.rules.declarations.advisories import Advisories
from rtig.rules.declarations.timed_subscriptions import TimedSubscriptions
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.routing import Routing
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.state.management import SERVICE_REPORT, Manager
from rtig.rules.state.member import Member
from rtig.rules.state.rates import RateChoice
from rtig.rules.state.subscriptions import WHOLE, AnyClass
from rtig.rules.state.switches import Switches
from rtig.rules.time.time_management import TimeManagement


class Declarations:
    """The services that publish and subscribe, and all that follows from a declaration.

    Every change of which attributes a federate subscribes to goes through `redeclare`, with regions
    or without.
    """

    def __init__(
        self,
        members: dict[str, Member],
        model: ObjectModel,
        instances: Instances,
        ownership: Ownership,
        routing: Routing,
        timed: TimedSubscriptions,
        time: TimeManagement,
        advisories: Advisories,
        switches: Switches,
        use_management: Callable[[], Manager],
    ) -> None:
        self._use_management = use_management
        self.advisories = advisories
        self._switches = switches
        self._members = members
        self._model = model
        self._instances = instances
        self._ownership = ownership
        self._routing = routing
        self._timed = timed
        self._time = time

    def confine_to_instances(
        self, member: Member, offered: list[str], wanted: list[str] | None
    ) -> None:
        """Name the only instances that the member will update, and those that it wants.

        Under declared coupling, federates that share a class but no instance are then not coupled.
        """
        if member.publications.attributes or member.subscriptions.ever():
            raise errors.InvalidArgument("Name the instances before publishing or subscribing.")
        member.publications.only_instances = frozenset(offered)
        member.subscriptions.only_instances = None if wanted is None else frozenset(wanted)

    def publish_object_class_attributes(self, member: Member, name: str, names: list[str]) -> None:
        cls = self._model.object_class(name)
        publish(member.publications.attributes, cls, cls.select(names))
        self._ownership.published()
        self._time.declarations_changed(member)
        self.advisories.advise(cls)

    def unpublish_object_class_attributes(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        cls = self._model.object_class(name)
        attributes = cls.select(names)
        self._ownership.unpublish(
            member, cls, withdrawn(member.publications.attributes, cls, attributes)
        )
        unpublish(member.publications.attributes, cls, attributes)
        self.advisories.advise(cls)

    def publish_interaction_class(self, member: Member, name: str) -> None:
        member.publications.interactions.add(cls := self._model.interaction_class(name))
        if cls.is_management:
            self._use_management()
        self._time.declarations_changed(member)
        self.advisories.advise(cls)

    def unpublish_interaction_class(self, member: Member, name: str) -> None:
        member.publications.interactions.discard(cls := self._model.interaction_class(name))
        self.advisories.advise(cls)

    def query_is_published(
        self, member: Member, name: str, attribute: str | None, instance: str | None
    ) -> bool:
        """Whether a subscription to an interaction class or an attribute would hear anyone."""
        others = [other for other in self._members.values() if other is not member]
        if attribute is None:
            wanted = self._model.interaction_class(name)
            sent = (cls for other in others for cls in other.publications.interactions)
            return wanted.is_management or any(wanted in cls.lineage() for cls in sent)
        cls = self._model.object_class(name)
        if cls.is_management and instance is None:
            return True
        if instance is not None:
            return self._instances.is_published(member, cls, attribute, instance)
        published = (pair for other in others for pair in other.publications.attributes.items())
        return any(attribute in names and cls in each.lineage() for each, names in published)

    def local_delete_object_instance(self, member: Member, name: str) -> None:
        self._instances.delete_locally(member, name)
        self._routing.withdraw_unsubscribed(member)

    def subscribe_object_class_attributes(
        self,
        member: Member,
        name: str,
        names: list[str],
        time: object,
        order: int | None,
        passive: bool = False,
        rate: str | None = None,
        period: object = None,
    ) -> list[str] | None:
        cls = self._model.object_class(name)
        choice = member.rates.check(self._model, rate, period)
        attributes = cls.select(names)
        self._change(member, cls, attributes, True, time, order, passive, choice)
        return self._instances.known_as_ancestor(member, cls, attributes)

    def unsubscribe_object_class_attributes(
        self, member: Member, name: str, names: list[str], time: object
    ) -> None:
        cls = self._model.object_class(name)
        self._change(member, cls, cls.select(names), False, time)

    def subscribe_interaction_class(
        self, member: Member, name: str, time: object, order: int | None, passive: bool = False
    ) -> None:
        self._change(member, self._model.interaction_class(name), WHOLE, True, time, order, passive)

    def unsubscribe_interaction_class(self, member: Member, name: str, time: object) -> None:
        self._change(member, self._model.interaction_class(name), WHOLE, False, time)

    def _change(
        self,
        member: Member,
        cls: AnyClass,
        names: Iterable[str],
        adding: bool,
        when: object,
        order: int | None = None,
        passive: bool = False,
        choice: RateChoice | None = None,
    ) -> None:
        if order is not None and not RECEIVE <= order <= TIMESTAMP:
            raise errors.InvalidArgument(
                f"There is no order {order}. Give {RECEIVE} to {TIMESTAMP}, or nil."
            )
        time = None if when is None else self._timed.check_time(member, when)

        def alter(since: Time | None) -> None:
            member.subscriptions.change(cls, names, adding, time, order)
            if adding:
                member.subscriptions.set_passive(cls, names, passive)
                member.rates.choose(cls, names, choice)

        self.redeclare(member, cls, alter, adding, time)

    def redeclare(
        self,
        member: Member,
        cls: AnyClass,
        alter: Callable[[Time | None], None],
        adding: bool,
        time: Time | None,
    ) -> None:
        """Alter a subscription, and bring discoveries, routes, queues and advisories up to date.

        `alter` is told the logical time from which the change holds, or None for at once.
        """
        if (
            adding
            and cls.name == SERVICE_REPORT
            and self._switches.is_on(member, SERVICE_REPORTING)
        ):
            raise errors.FederateServiceInvocationsAreBeingReportedViaMOM(
                f"{member.name!r} cannot subscribe to the reports of services while its own are "
                "reported. Call set_service_reporting_switch(False) first."
            )
        if cls.is_management:
            self._use_management().subscribers_changed()
        # With declared coupling its new sources may be far ahead of it or far behind. So the
        # subscription holds as of the member's own time, for messages already sent too.
        catches_up = adding and self._time.is_declared and member.clock.constraint is ON
        if catches_up and cls not in member.subscriptions.ever():
            start = (self._time.coupling.earliest_new_stamp(member), AT)
            member.subscriptions.begin(cls, max(member.advance.delivered_bound, start))
        if catches_up and time is None:
            time = self._time.coupling.earliest_new_stamp(member)

        def change() -> None:
            alter(time)
            member.rates.drop_unsubscribed()
            if isinstance(cls, ObjectClass):
                # After unsubscribing too: an ancestor's subscription may now be the nearest.
                self._instances.discover_all(member)
            self._routing.subscribers_changed()
            self._time.declarations_changed(member)

        if time is not None:
            self._timed.change_as_of(change, member, cls, time, adding)
        elif (
            adding
            and member.clock.constraint is ON
            and self._switches.is_on_for_all(DELAYED_EVALUATION)
        ):
            # What is still to be delivered is judged by the subscriptions of that moment.
            undelivered = self._time.coupling.earliest_new_stamp(member)
            self._timed.change_as_of(change, member, cls, undelivered, adding)
        else:
            change()
            if not adding:
                self._routing.withdraw_unsubscribed(member)
        self.advisories.advise(cls)
