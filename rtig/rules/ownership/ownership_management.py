"""Ownership management: every transfer of an attribute is decided here.

A federate gains an attribute only by a callback, and loses it only by a call of its own. Its link
is FIFO, so it never sends an update for what another owns. Each acquisition gets exactly one
answer: a notification, "unavailable", or the confirmation of its cancellation.
"""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Final

from rti_protocol import errors, publications
from rti_protocol.fom.model import ObjectClass
from rtig.rules.limits import Limits
from rtig.rules.objects.instances import Instances
from rtig.rules.ownership.offers import CallbackBatch, make_offers
from rtig.rules.state.instance import Instance
from rtig.rules.state.management import RTI_NUMBER
from rtig.rules.state.member import Member
from rtig.rules.state.negotiation import Acquisition, Negotiation
from rtig.rules.state.region import drop_regions, release_regions

_ACQUIRED: Final = "AttributeOwnershipAcquisitionNotification"
_UNAVAILABLE: Final = "AttributeOwnershipUnavailable"
_CANCELLED: Final = "ConfirmAttributeOwnershipAcquisitionCancellation"
_RELEASE: Final = "RequestAttributeOwnershipRelease"
_CONFIRM: Final = "RequestDivestitureConfirmation"


class Ownership:
    """The ownership services of one federation.

    An attribute has at most one owner. Every change of a negotiation happens within `_changing`,
    which sends the callbacks that follow from it.
    """

    def __init__(self, instances: Instances, limits: Limits) -> None:
        self._limits = limits
        self._instances = instances
        self._negotiated: dict[Instance, None] = {}
        """The instances that have negotiations under way."""

    def unconditional_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        self._divest(member, *self._owned(member, name, names, tag), tag)

    def negotiated_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        instance, attributes = self._owned(member, name, names, tag)
        for attribute in attributes:
            if _negotiation(instance, attribute).offer is not None:
                raise errors.AttributeAlreadyBeingDivested(
                    f"{member.name!r} already offers {attribute!r} of {name!r}. Wait for "
                    "RequestDivestitureConfirmation, or cancel the divestiture."
                )
        with self._changing(instance, attributes) as (negotiations, batch):
            for attribute, negotiation in negotiations.items():
                negotiation.offer, negotiation.offered_to = tag, {member}
                if negotiation.acquisitions:
                    batch.add(
                        member,
                        _CONFIRM,
                        attribute,
                        negotiation.acquisitions[negotiation.winner()].tag,
                    )

    def confirm_divestiture(self, member: Member, name: str, names: list[str], tag: bytes) -> None:
        instance, attributes = self._on_offer(member, name, names, tag)
        for attribute in attributes:
            if not _negotiation(instance, attribute).acquisitions:
                raise errors.NoAcquisitionPending(
                    f"Nobody is acquiring {attribute!r} of {name!r} now. The offer stands: wait "
                    "for RequestDivestitureConfirmation."
                )
        self._divest(member, instance, attributes, tag)

    def cancel_negotiated_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        instance, attributes = self._on_offer(member, name, names, b"")
        with self._changing(instance, attributes) as (negotiations, batch):
            for attribute, negotiation in negotiations.items():
                _withdraw_offer(instance, attribute, negotiation, batch)

    def attribute_ownership_divestiture_if_wanted(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        instance, attributes = self._owned(member, name, names, tag)
        wanted = [
            attribute for attribute in attributes if _negotiation(instance, attribute).acquisitions
        ]
        self._divest(member, instance, wanted, tag)
        return wanted

    def attribute_ownership_release_denied(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        self._refuse_acquisitions(*self._owned(member, name, names, tag), tag)

    def attribute_ownership_acquisition(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        """Returns the attributes for which an earlier request stands, whose answer serves both."""
        return self._acquire(member, name, names, Acquisition(tag, insists=True))

    def attribute_ownership_acquisition_if_available(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        return self._acquire(member, name, names, Acquisition(tag, insists=False))

    def cancel_attribute_ownership_acquisition(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        """A request that no longer stands has its answer on the way, and gets no other."""
        wanted = set(names)
        for instance, acquisitions in list(member.ownership.acquiring.items()):
            if instance.name == name:
                with self._changing(instance, sorted(acquisitions & wanted)) as (
                    negotiations,
                    batch,
                ):
                    for attribute, negotiation in negotiations.items():
                        _end_acquisition(member, instance, attribute, negotiation)
                        batch.add(member, _CANCELLED, attribute)

    def query_attribute_ownership(self, member: Member, name: str, names: list[str]) -> None:
        instance, attributes = self._known(member, name, names, b"")
        batch = CallbackBatch(instance)
        for attribute in attributes:
            if (owner := instance.owners.get(attribute)) and owner.number == RTI_NUMBER:
                batch.add(member, "AttributeIsOwnedByRTI", attribute)
            elif owner:
                batch.add(member, "InformAttributeOwnership", attribute, owner.name)
            else:
                batch.add(member, "AttributeIsNotOwned", attribute)
        batch.send()

    def published(self) -> None:
        """Repeat the offers, since a federate that publishes more may now be able to take one."""
        for instance in self._negotiated:
            make_offers(instance)

    def unpublish(self, member: Member, cls: ObjectClass, attributes: set[str]) -> None:
        """Give these attributes up, in the instances that the member knows as `cls`."""
        for instance, acquisitions in member.ownership.acquiring.items():
            if instance.known_by[member] is cls and (wanted := acquisitions & attributes):
                raise publications.acquiring(member.name, instance.name, min(wanted))
        for instance in self._instances.known_as(member, cls):
            owned = sorted(each for each in attributes if instance.owners.get(each) is member)
            self._divest(member, instance, owned, b"")

    def removed(self, instance: Instance, remover: Member) -> None:
        """Refuse the acquisitions of a deleted instance, and note who else owned part of it.

        Those owners do not know of the delete yet, so their updates may be on their way.
        """
        release_regions(instance)
        if instance.negotiations:
            self._refuse_acquisitions(instance, list(instance.negotiations), b"", ends_offers=True)
        for owner in set(instance.owners.values()) - {remover}:
            owned = frozenset(a for a, each in instance.owners.items() if each is owner)
            former = owner.ownership.owned_before_delete
            former.pop(instance.name, None)
            former[instance.name] = (instance, owned)
            if len(former) > self._limits.deleted_instances:
                del former[next(iter(former))]

    def leave(self, member: Member, instances: Iterable[Instance]) -> None:
        """Cancel the member's acquisitions, and give up what it owns of these instances."""
        for instance in list(self._negotiated):
            with self._changing(instance, list(instance.negotiations or ())) as (negotiations, _):
                for attribute, negotiation in negotiations.items():
                    negotiation.offered_to.discard(member)
                    negotiation.refused.discard(member)
                    if member in negotiation.acquisitions:
                        _end_acquisition(member, instance, attribute, negotiation)
                instance.forget(member)
        for instance in instances:
            instance.forget(member)
            owned = sorted(a for a, owner in instance.owners.items() if owner is member)
            self._divest(member, instance, owned, b"")

    def _acquire(
        self, member: Member, name: str, names: list[str], acquisition: Acquisition
    ) -> list[str]:
        instance, attributes = self._known(member, name, names, acquisition.tag)
        cls = instance.known_by[member]
        owned = [attribute for attribute, owner in instance.owners.items() if owner is member]
        publications.check_acquirable(
            member.name, member.publications.attributes, name, cls, attributes, owned
        )
        earlier = {
            a: b for a in attributes if (b := _negotiation(instance, a).acquisitions.get(member))
        }
        for attribute, standing in earlier.items():
            if standing.insists and not acquisition.insists:
                raise errors.AttributeAlreadyBeingAcquired(
                    f"{member.name!r} is already acquiring {attribute!r} of {name!r}. Wait for the "
                    "answer, or cancel the acquisition."
                )
        with self._changing(instance, attributes) as (negotiations, batch):
            for attribute, negotiation in negotiations.items():
                owner = instance.owners.get(attribute)
                may_insist = acquisition.insists and not (owner and owner.number == RTI_NUMBER)
                if owner and negotiation.offer is None and not may_insist:
                    batch.add(member, _UNAVAILABLE, attribute, b"")
                    continue
                if owner and negotiation.offer is None and attribute not in earlier:
                    batch.add(owner, _RELEASE, attribute, acquisition.tag)
                elif owner and negotiation.offer is not None and not negotiation.acquisitions:
                    batch.add(owner, _CONFIRM, attribute, acquisition.tag)
                negotiation.acquisitions[member] = acquisition
                member.ownership.acquiring.setdefault(instance, set()).add(attribute)
                if owner is None:
                    _transfer(instance, attribute, negotiation, acquisition.tag, batch)
        return list(earlier)

    def _divest(self, member: Member, instance: Instance, names: list[str], tag: bytes) -> None:
        if not names:
            return
        with self._changing(instance, names) as (negotiations, batch):
            for attribute, negotiation in negotiations.items():
                del instance.owners[attribute]
                drop_regions(instance, attribute, member)
                if negotiation.acquisitions:
                    _transfer(instance, attribute, negotiation, tag, batch)
                elif negotiation.offer is None and not instance.removal:
                    negotiation.offer, negotiation.offered_to = tag, {member}
                else:
                    # Those who heard of a negotiated offer and did not answer need no second one.
                    negotiation.offered_to = (negotiation.offered_to - negotiation.refused) | {
                        member
                    }
                    if negotiation.offer is not None:
                        negotiation.offer = tag or negotiation.offer

    def _refuse_acquisitions(
        self, instance: Instance, attributes: list[str], tag: bytes, *, ends_offers: bool = False
    ) -> None:
        with self._changing(instance, attributes) as (negotiations, batch):
            for attribute, negotiation in negotiations.items():
                for acquirer in list(negotiation.acquisitions):
                    _end_acquisition(acquirer, instance, attribute, negotiation)
                    negotiation.offered_to.add(acquirer)
                    negotiation.refused.add(acquirer)
                    batch.add(acquirer, _UNAVAILABLE, attribute, tag)
                if ends_offers:
                    negotiation.offer = None

    @contextlib.contextmanager
    def _changing(
        self, instance: Instance, attributes: list[str]
    ) -> Iterator[tuple[dict[str, Negotiation], CallbackBatch]]:
        """Yield the negotiations to change. Then tell all concerned, and keep those still open."""
        negotiations, batch = (
            {each: _negotiation(instance, each) for each in attributes},
            CallbackBatch(instance),
        )
        yield negotiations, batch
        every = (instance.negotiations or {}) | negotiations
        instance.negotiations = {
            a: c for a, c in every.items() if c.offer is not None or c.acquisitions
        } or None
        if instance.negotiations:
            self._negotiated[instance] = None
        else:
            self._negotiated.pop(instance, None)
        batch.send()
        make_offers(instance)
        self._instances.owners_changed(instance)

    def _known(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> tuple[Instance, list[str]]:
        """The instance and its attributes, sorted, once a call's arguments have been checked."""
        self._limits.check_tag(tag)
        instance = self._instances.known_to(member, name)
        return instance, sorted(set(instance.known_by[member].select(names)))

    def _owned(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> tuple[Instance, list[str]]:
        instance, attributes = self._known(member, name, names, tag)
        for attribute in attributes:
            if instance.owners.get(attribute) is not member:
                raise publications.not_owned(member.name, name, attribute)
        return instance, attributes

    def _on_offer(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> tuple[Instance, list[str]]:
        instance, attributes = self._owned(member, name, names, tag)
        for attribute in attributes:
            if _negotiation(instance, attribute).offer is None:
                raise errors.AttributeDivestitureWasNotRequested(
                    f"{member.name!r} does not offer {attribute!r} of {name!r}. Call "
                    "negotiated_attribute_ownership_divestiture first."
                )
        return instance, attributes


def _negotiation(instance: Instance, attribute: str) -> Negotiation:
    """The attribute's negotiation, or an empty one that is not stored yet."""
    return (instance.negotiations or {}).get(attribute) or Negotiation()


def _transfer(
    instance: Instance, attribute: str, negotiation: Negotiation, tag: bytes, batch: CallbackBatch
) -> None:
    instance.owners[attribute] = winner = negotiation.winner()
    instance.note_gain(winner, [attribute])
    _end_acquisition(winner, instance, attribute, negotiation)
    batch.add(winner, _ACQUIRED, attribute, tag)
    _withdraw_offer(instance, attribute, negotiation, batch)


def _withdraw_offer(
    instance: Instance, attribute: str, negotiation: Negotiation, batch: CallbackBatch
) -> None:
    """End the offer. The acquisitions that are left face an owner that keeps the attribute."""
    negotiation.offer, negotiation.offered_to, negotiation.refused = None, set(), set()
    for acquirer, acquisition in list(negotiation.acquisitions.items()):
        if not acquisition.insists:
            _end_acquisition(acquirer, instance, attribute, negotiation)
            batch.add(acquirer, _UNAVAILABLE, attribute, b"")
    if negotiation.acquisitions:
        batch.add(
            instance.owners[attribute],
            _RELEASE,
            attribute,
            negotiation.acquisitions[negotiation.winner()].tag,
        )


def _end_acquisition(
    member: Member, instance: Instance, attribute: str, negotiation: Negotiation
) -> None:
    del negotiation.acquisitions[member]
    member.ownership.acquiring[instance].remove(attribute)
    if not member.ownership.acquiring[instance]:
        del member.ownership.acquiring[instance]
