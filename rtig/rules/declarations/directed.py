"""Declaring directed interactions: those that are sent to one instance."""

from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.switches import DELAYED_EVALUATION
from rti_protocol.publications import DirectedPair, pairs_to_withdraw
from rti_protocol.time.time_state import ON
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.state.member import Member
from rtig.rules.state.subscriptions import DirectedInterest
from rtig.rules.state.switches import Switches
from rtig.rules.time.time_management import TimeManagement


class DirectedDeclarations:
    """The four services. They have no bearing on ordinary interactions, or on discovery."""

    def __init__(
        self,
        model: ObjectModel,
        switches: Switches,
        routing: Routing,
        history: MessageHistory,
        time: TimeManagement,
    ) -> None:
        self._model = model
        self._switches = switches
        self._routing = routing
        self._history = history
        self._time = time

    def publish_object_class_directed_interactions(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        member.publications.directed.update(self._pairs(name, names))
        self._time.declarations_changed(member)

    def unpublish_object_class_directed_interactions(
        self, member: Member, name: str, names: list[str] | None
    ) -> None:
        published = member.publications.directed
        published.difference_update(self._among(list(published), name, names))

    def subscribe_object_class_directed_interactions(
        self, member: Member, name: str, names: list[str], universally: bool
    ) -> None:
        """Like an ordinary subscription, it may also take messages that are already sent."""
        pairs, subscribed = self._pairs(name, names), member.subscriptions.directed
        is_declared = self._time.is_declared
        since = None
        if member.clock.constraint is ON and (
            is_declared or self._switches.is_on_for_all(DELAYED_EVALUATION)
        ):
            since = self._time.coupling.earliest_new_stamp(member)
        for pair in pairs:
            first = subscribed[pair].since if pair in subscribed else since
            subscribed[pair] = DirectedInterest(universally, first if is_declared else None)
        self._time.declarations_changed(member)
        inbox = member.inbox
        for message in () if since is None else self._history.since(since):
            if (
                message.is_directed
                and not (inbox.is_waiting(message) or inbox.was_delivered(message))
                and message.interaction_class
                and any(cls in message.interaction_class.lineage() for _, cls in pairs)
            ):
                self._routing.direct(message, [member])

    def unsubscribe_object_class_directed_interactions(
        self, member: Member, name: str, names: list[str] | None
    ) -> None:
        subscribed = member.subscriptions.directed
        for pair in self._among(list(subscribed), name, names):
            del subscribed[pair]
        self._routing.withdraw_unsubscribed(member)

    def _pairs(self, name: str, names: list[str]) -> list[DirectedPair]:
        cls = self._model.object_class(name)
        return [(cls, each) for each in self._model.select_directed(cls, names)]

    def _among(
        self, declared: list[DirectedPair], name: str, names: list[str] | None
    ) -> list[DirectedPair]:
        cls = self._model.object_class(name)
        chosen = None if names is None else self._model.select_directed(cls, names)
        return pairs_to_withdraw(declared, cls, chosen)
