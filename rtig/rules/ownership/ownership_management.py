"""Ownership management: every transfer of an attribute is decided here.

A federate gains an attribute only by a callback, and loses it only by a call of its own. Its link
is FIFO, so it never sends an update for what another owns. Each bid gets exactly one answer:
a notification, "unavailable", or the confirmation of its cancellation.
"""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Final

from rti_protocol import errors, publications
from rti_protocol.fom.model import ObjectClass
from rtig.rules.dispatch import service
from rtig.rules.limits import TAG_LIMIT, check_count
from rtig.rules.objects.instances import Instances
from rtig.rules.ownership.claims import Bid, Claim, News, make_offers
from rtig.rules.regions.region import drop_regions, release_regions
from rtig.rules.state.member import Member
from rtig.rules.state.message import Instance

_ACQUIRED: Final = "AttributeOwnershipAcquisitionNotification"
_UNAVAILABLE: Final = "AttributeOwnershipUnavailable"
_CANCELLED: Final = "ConfirmAttributeOwnershipAcquisitionCancellation"
_RELEASE: Final = "RequestAttributeOwnershipRelease"
_CONFIRM: Final = "RequestDivestitureConfirmation"
_MOST_OUTRUN: Final = 2**16


class Ownership:
    def __init__(self, instances: Instances) -> None:
        self._instances = instances
        self._claimed: dict[Instance, None] = {}

    @service
    def unconditional_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        self._divest(member, *self._owned(member, name, names, tag), tag)

    @service
    def negotiated_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        instance, attributes = self._owned(member, name, names, tag)
        for attribute in attributes:
            if _claim(instance, attribute).offer is not None:
                raise errors.AttributeAlreadyBeingDivested(
                    f"{member.name!r} already offers {attribute!r} of {name!r}. Wait for "
                    "RequestDivestitureConfirmation, or cancel the divestiture."
                )
        with self._changing(instance, attributes) as (claims, news):
            for attribute, claim in claims.items():
                claim.offer, claim.offered_to = tag, {member}
                if claim.bids:
                    news.add(member, _CONFIRM, attribute, claim.bids[claim.winner()].tag)

    @service
    def confirm_divestiture(self, member: Member, name: str, names: list[str], tag: bytes) -> None:
        instance, attributes = self._on_offer(member, name, names, tag)
        for attribute in attributes:
            if not _claim(instance, attribute).bids:
                raise errors.NoAcquisitionPending(
                    f"Nobody is acquiring {attribute!r} of {name!r} now. The offer stands: wait "
                    "for RequestDivestitureConfirmation."
                )
        self._divest(member, instance, attributes, tag)

    @service
    def cancel_negotiated_attribute_ownership_divestiture(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        instance, attributes = self._on_offer(member, name, names, b"")
        with self._changing(instance, attributes) as (claims, news):
            for attribute, claim in claims.items():
                _withdraw_offer(instance, attribute, claim, news)

    @service
    def attribute_ownership_divestiture_if_wanted(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        instance, attributes = self._owned(member, name, names, tag)
        wanted = [attribute for attribute in attributes if _claim(instance, attribute).bids]
        self._divest(member, instance, wanted, tag)
        return wanted

    @service
    def attribute_ownership_release_denied(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> None:
        self._refuse_bids(*self._owned(member, name, names, tag), tag)

    @service
    def attribute_ownership_acquisition(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        """Returns the attributes for which an earlier request stands, whose answer serves both."""
        return self._bid(member, name, names, Bid(tag, insists=True))

    @service
    def attribute_ownership_acquisition_if_available(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> list[str]:
        return self._bid(member, name, names, Bid(tag, insists=False))

    @service
    def cancel_attribute_ownership_acquisition(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        """A request that no longer stands has its answer on the way, and gets no other."""
        wanted = set(names)
        for instance, bids in list(member.bids.items()):
            if instance.name == name:
                with self._changing(instance, sorted(bids & wanted)) as (claims, news):
                    for attribute, claim in claims.items():
                        _end_bid(member, instance, attribute, claim)
                        news.add(member, _CANCELLED, attribute)

    @service
    def query_attribute_ownership(self, member: Member, name: str, names: list[str]) -> None:
        instance, attributes = self._known(member, name, names, b"")
        news = News(instance)
        for attribute in attributes:
            if owner := instance.owners.get(attribute):
                news.add(member, "InformAttributeOwnership", attribute, owner.name)
            else:
                news.add(member, "AttributeIsNotOwned", attribute)
        news.send()

    def published(self) -> None:
        """Somebody may now be able to take what is on offer."""
        for instance in self._claimed:
            make_offers(instance)

    def unpublish(self, member: Member, cls: ObjectClass, attributes: set[str]) -> None:
        """Give these attributes up, in the instances that the member knows as `cls`."""
        for instance, bids in member.bids.items():
            if instance.knowers[member.inbox][1] is cls and (wanted := bids & attributes):
                raise publications.acquiring(member.name, instance.name, min(wanted))
        for instance in self._instances.known_as(member, cls):
            owned = sorted(each for each in attributes if instance.owners.get(each) is member)
            self._divest(member, instance, owned, b"")

    def removed(self, instance: Instance, remover: Member) -> None:
        """No bid can succeed any more, but the other owners' updates may be on their way."""
        release_regions(instance)
        if instance.claims:
            self._refuse_bids(instance, list(instance.claims), b"", ends_offers=True)
        for owner in set(instance.owners.values()) - {remover}:
            owned = frozenset(a for a, each in instance.owners.items() if each is owner)
            owner.outrun.pop(instance.name, None)
            owner.outrun[instance.name] = (instance, owned)
            if len(owner.outrun) > _MOST_OUTRUN:
                del owner.outrun[next(iter(owner.outrun))]

    def leave(self, member: Member, instances: Iterable[Instance]) -> None:
        """Cancel the member's bids, and give up what it owns of these instances."""
        for instance in list(self._claimed):
            with self._changing(instance, list(instance.claims or ())) as (claims, _):
                for attribute, claim in claims.items():
                    claim.offered_to.discard(member)
                    claim.refused.discard(member)
                    if member in claim.bids:
                        _end_bid(member, instance, attribute, claim)
                instance.forget(member.inbox)
        for instance in instances:
            instance.forget(member.inbox)
            owned = sorted(a for a, owner in instance.owners.items() if owner is member)
            self._divest(member, instance, owned, b"")

    def _bid(self, member: Member, name: str, names: list[str], bid: Bid) -> list[str]:
        instance, attributes = self._known(member, name, names, bid.tag)
        cls = instance.knowers[member.inbox][1]
        owned = [attribute for attribute, owner in instance.owners.items() if owner is member]
        publications.check_acquirable(member.name, member.published, name, cls, attributes, owned)
        earlier = {a: b for a in attributes if (b := _claim(instance, a).bids.get(member))}
        for attribute, standing in earlier.items():
            if standing.insists and not bid.insists:
                raise errors.AttributeAlreadyBeingAcquired(
                    f"{member.name!r} is already acquiring {attribute!r} of {name!r}. Wait for the "
                    "answer, or cancel the acquisition."
                )
        with self._changing(instance, attributes) as (claims, news):
            for attribute, claim in claims.items():
                owner = instance.owners.get(attribute)
                if owner and claim.offer is None and not bid.insists:
                    news.add(member, _UNAVAILABLE, attribute, b"")
                    continue
                if owner and claim.offer is None and attribute not in earlier:
                    news.add(owner, _RELEASE, attribute, bid.tag)
                elif owner and claim.offer is not None and not claim.bids:
                    news.add(owner, _CONFIRM, attribute, bid.tag)
                claim.bids[member] = bid
                member.bids.setdefault(instance, set()).add(attribute)
                if owner is None:
                    _transfer(instance, attribute, claim, bid.tag, news)
        return list(earlier)

    def _divest(self, member: Member, instance: Instance, names: list[str], tag: bytes) -> None:
        if not names:
            return
        with self._changing(instance, names) as (claims, news):
            for attribute, claim in claims.items():
                del instance.owners[attribute]
                drop_regions(instance, attribute, member)
                if claim.bids:
                    _transfer(instance, attribute, claim, tag, news)
                elif claim.offer is None and not instance.removal:
                    claim.offer, claim.offered_to = tag, {member}
                else:
                    # Those who heard of a negotiated offer and have not bid need no second one.
                    claim.offered_to = (claim.offered_to - claim.refused) | {member}
                    if claim.offer is not None:
                        claim.offer = tag or claim.offer

    def _refuse_bids(
        self, instance: Instance, attributes: list[str], tag: bytes, *, ends_offers: bool = False
    ) -> None:
        with self._changing(instance, attributes) as (claims, news):
            for attribute, claim in claims.items():
                for bidder in list(claim.bids):
                    _end_bid(bidder, instance, attribute, claim)
                    claim.offered_to.add(bidder)
                    claim.refused.add(bidder)
                    news.add(bidder, _UNAVAILABLE, attribute, tag)
                if ends_offers:
                    claim.offer = None

    @contextlib.contextmanager
    def _changing(
        self, instance: Instance, attributes: list[str]
    ) -> Iterator[tuple[dict[str, Claim], News]]:
        """Gives the claims to change. Then tells all concerned, and keeps what is not settled."""
        claims, news = {each: _claim(instance, each) for each in attributes}, News(instance)
        yield claims, news
        every = (instance.claims or {}) | claims
        instance.claims = {a: c for a, c in every.items() if c.offer is not None or c.bids} or None
        if instance.claims:
            self._claimed[instance] = None
        else:
            self._claimed.pop(instance, None)
        news.send()
        make_offers(instance)
        self._instances.owners_changed(instance)

    def _known(
        self, member: Member, name: str, names: list[str], tag: bytes
    ) -> tuple[Instance, list[str]]:
        check_count(len(tag), TAG_LIMIT, "bytes in a tag", "Send the data in an interaction")
        instance = self._instances.known_to(member, name)
        return instance, sorted(set(instance.knowers[member.inbox][1].select(names)))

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
            if _claim(instance, attribute).offer is None:
                raise errors.AttributeDivestitureWasNotRequested(
                    f"{member.name!r} does not offer {attribute!r} of {name!r}. Call "
                    "negotiated_attribute_ownership_divestiture first."
                )
        return instance, attributes


def _claim(instance: Instance, attribute: str) -> Claim:
    return (instance.claims or {}).get(attribute) or Claim()


def _transfer(instance: Instance, attribute: str, claim: Claim, tag: bytes, news: News) -> None:
    instance.owners[attribute] = winner = claim.winner()
    _end_bid(winner, instance, attribute, claim)
    news.add(winner, _ACQUIRED, attribute, tag)
    _withdraw_offer(instance, attribute, claim, news)


def _withdraw_offer(instance: Instance, attribute: str, claim: Claim, news: News) -> None:
    """The bids that are left now face an owner that keeps the attribute."""
    claim.offer, claim.offered_to, claim.refused = None, set(), set()
    for bidder, bid in list(claim.bids.items()):
        if not bid.insists:
            _end_bid(bidder, instance, attribute, claim)
            news.add(bidder, _UNAVAILABLE, attribute, b"")
    if claim.bids:
        news.add(instance.owners[attribute], _RELEASE, attribute, claim.bids[claim.winner()].tag)


def _end_bid(member: Member, instance: Instance, attribute: str, claim: Claim) -> None:
    del claim.bids[member]
    member.bids[instance].remove(attribute)
    if not member.bids[instance]:
        del member.bids[instance]
