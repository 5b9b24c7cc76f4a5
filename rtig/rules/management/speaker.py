"""How the RTI sends its own updates and interactions, and to whom."""

from collections.abc import Mapping
from typing import Final

from rti_protocol.fom.model import InteractionClass
from rti_protocol.fom.normalization import normalized
from rti_protocol.wire.messages import INTERACTION, UPDATE
from rtig.rules.federation import Federation
from rtig.rules.management.values import encoded
from rtig.rules.state.instance import Instance
from rtig.rules.state.management import RTI_NUMBER
from rtig.rules.state.member import Member
from rtig.rules.state.message import MESSAGE_OVERHEAD, RoutedMessage
from rtig.rules.state.subscriptions import WHOLE, AnyClass

FEDERATE: Final = "HLAmanager.HLAfederate"
FEDERATION: Final = "HLAmanager.HLAfederation"


class Speaker:
    """Sends for the RTI. A subscription to a root class alone gets nothing from it."""

    def __init__(self, federation: Federation) -> None:
        self._federation = federation
        self._subscribed: dict[AnyClass, dict[Member, set[str]]] | None = None

    def subscribers_changed(self) -> None:
        self._subscribed = None

    def subscribed(self, cls: AnyClass) -> dict[Member, set[str]]:
        """Who subscribes to this very management class, and to which of its attributes."""
        if self._subscribed is None:
            self._subscribed = {}
            for member in self._federation.members.values():
                for each, names in member.subscriptions.ever().items():
                    if each.is_management:
                        self._subscribed.setdefault(each, {})[member] = set(names)
        return self._subscribed.get(cls, {})

    def is_heard(self, cls: InteractionClass) -> bool:
        return any(self.subscribed(each) for each in cls.lineage())

    def report_class(self, name: str, of: str = FEDERATE) -> InteractionClass:
        return self._federation.model.interaction_class(f"{of}.HLAreport.HLAreport{name}")

    def update(self, instance: Instance, values: Mapping[str, object]) -> None:
        message = self._message(UPDATE, instance.registered_class, values)
        message.instance = instance
        self._federation.routing.route(message)

    def report(
        self,
        cls: InteractionClass,
        federate: str | None,
        values: Mapping[str, object],
        *,
        group: int | None = None,
        spared: frozenset[Member] = frozenset(),
    ) -> None:
        """Report on a federate, or with None on the federation, to all subscribers but `spared`."""
        point = {} if federate is None else {"HLAfederate": normalized(federate)}
        point |= {} if group is None else {"HLAserviceGroup": group}
        hearers = {
            member: None
            for each in cls.lineage()
            for member in self.subscribed(each)
            if member not in spared and _covers(member, each, point)
        }
        if hearers:
            about = {} if federate is None else {"HLAfederate": federate.encode()}
            message = self._message(INTERACTION, cls, {**about, **values})
            message.interaction_class = cls
            self._federation.routing.route(message, [(member, cls) for member in hearers])

    def complain(self, sender: str, service: str, text: str, of_parameter: bool = False) -> None:
        """Say what could not be done for `sender`, or could be done only in part."""
        values = {"HLAservice": service, "HLAexception": text, "HLAparameterError": of_parameter}
        self.report(self.report_class("MOMexception"), sender, values)

    def _message(self, kind: int, cls: AnyClass, values: Mapping[str, object]) -> RoutedMessage:
        data = encoded(self._federation.model, cls, values)
        number = next(self._federation.routing.numbers)
        message = RoutedMessage(kind, "", RTI_NUMBER, number, {}, data)
        message.weight = sum(map(len, data.values())) + MESSAGE_OVERHEAD
        return message


def _covers(member: Member, cls: InteractionClass, point: dict[str, int]) -> bool:
    """Whether the member subscribes with no region, or with one that has the point."""
    return cls in member.subscriptions.everywhere() or any(
        all(low <= point.get(name, low) < high for name, (low, high) in region.extent.items())
        for region in member.subscriptions.regional.get(cls, {}).get(WHOLE[0], ())
    )
