"""The callbacks of ownership management, and the offers of attributes that it repeats."""

from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member


class CallbackBatch:
    """Gathers callbacks about one instance, so that each names a whole set of attributes."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sets: dict[tuple[Member, str, tuple[object, ...]], list[str]] = {}

    def add(self, member: Member, callback: str, attribute: str, *fields: object) -> None:
        self._sets.setdefault((member, callback, fields), []).append(attribute)

    def send(self) -> None:
        for (member, callback, fields), attributes in self._sets.items():
            member.outbox.callback(callback, self._instance.name, sorted(attributes), *fields)


def make_offers(instance: Instance) -> None:
    """Offer each attribute that nobody is acquiring to all who could take it, once to each.

    It is called again whenever a federate discovers the instance or publishes more.
    """
    batch = CallbackBatch(instance)
    for attribute, negotiation in (instance.negotiations or {}).items():
        if negotiation.offer is None or negotiation.acquisitions:
            continue
        for member, cls in instance.known_by.items():
            if (
                member not in negotiation.offered_to
                and attribute in member.publications.attributes.get(cls, ())
            ):
                negotiation.offered_to.add(member)
                batch.add(
                    member, "RequestAttributeOwnershipAssumption", attribute, negotiation.offer
                )
    batch.send()
