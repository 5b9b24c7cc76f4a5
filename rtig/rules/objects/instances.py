"""Object instances: their names, who owns their attributes, and who discovers them."""

from collections import Counter
from collections.abc import Callable

from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.names import check_name
from rti_protocol.publications import acquiring, still_owned
from rtig.rules.dispatch import service
from rtig.rules.limits import INSTANCE_LIMIT, TAG_LIMIT, check_count
from rtig.rules.objects.scope import Scope
from rtig.rules.ownership.offers import make_offers
from rtig.rules.state.member import Member
from rtig.rules.state.message import Instance, RoutedMessage
from rtig.rules.state.region import drop_regions, reclaim_regions


class Instances:
    def __init__(self, members: dict[str, Member], model: ObjectModel) -> None:
        self.scope = Scope(model)
        self._members = members
        self._model = model
        self._directory: dict[str, Instance] = {}
        self._reserved: dict[str, Member] = {}
        self._generated: Counter[Member] = Counter()

    @service
    def reserve_object_instance_names(self, member: Member, names: list[str], many: bool) -> None:
        if not names:
            raise errors.NameSetWasEmpty("Give at least one name to reserve.")
        for name in names:
            _check_chosen(name)
        check_count(
            len(self._reserved) + len(names), INSTANCE_LIMIT, "reserved names", "Release some"
        )
        free = not any(name in self._reserved or name in self._directory for name in names)
        if free:
            self._reserved |= dict.fromkeys(names, member)
        answer = f"ObjectInstanceNameReservation{'Succeeded' if free else 'Failed'}"
        member.outbox.callback(*((f"Multiple{answer}", names) if many else (answer, names[0])))

    @service
    def release_object_instance_names(self, member: Member, names: list[str]) -> None:
        for name in names:
            if self._reserved.get(name) is not member:
                raise errors.ObjectInstanceNameNotReserved(
                    f"{member.name!r} cannot release the name {name!r}, which it has not reserved."
                )
        for name in set(names):
            del self._reserved[name]

    @service
    def register_object_instance(self, member: Member, class_name: str, name: str | None) -> str:
        return self.register(member, self._model.object_class(class_name), name, lambda _: None)

    def register(
        self,
        member: Member,
        cls: ObjectClass,
        name: str | None,
        prepare: Callable[[Instance], None],
    ) -> str:
        """`prepare` gets the instance before anyone can discover it."""
        if cls not in member.published:
            raise errors.ObjectClassNotPublished(
                f"{member.name!r} cannot register a {cls.name!r}: call "
                "publish_object_class_attributes for that very class first."
            )
        check_count(len(self._directory) + 1, INSTANCE_LIMIT, "instances", "Delete some")
        if name is not None and self._revive(member, cls, name, prepare):
            return name
        if name is None:
            name = self._generate_name(member)
        else:
            self._check_free(member, name)
        owners = dict.fromkeys(member.published[cls], member)
        instance = self._directory[name] = Instance(name, cls, owners, self._directory)
        instance.known_by[member.inbox] = (member, cls)
        prepare(instance)
        self.owners_changed(instance)
        return name

    @service
    def request_attribute_value_update(
        self, member: Member, subject: str, is_class: bool, names: list[str], tag: bytes
    ) -> None:
        check_count(len(tag), TAG_LIMIT, "bytes in a tag", "Send the data in an interaction")
        if is_class:
            cls = self._model.object_class(subject)
            instances = [i for i in self.live() if cls in i.registered_class.lineage()]
        else:
            instance = self._directory.get(subject)
            if instance is None or member.inbox not in instance.known_by:
                return  # Its removal is on the way to the caller.
            cls, instances = instance.known_by[member.inbox][1], [instance]
        attributes = sorted(set(cls.select(names)))
        for instance in instances:
            asked: dict[Member, list[str]] = {}
            for attribute in attributes:
                owner = instance.owners.get(attribute, member)
                if owner is not member and not instance.removal:
                    asked.setdefault(owner, []).append(attribute)
            for owner, owned in asked.items():
                owner.outbox.callback("ProvideAttributeValueUpdate", instance.name, owned, tag)

    def forget(self, member: Member, name: str) -> None:
        instance = self._directory.get(name)
        if instance is None:
            return  # Its removal is on the way to the caller.
        if member in instance.owners.values():
            raise still_owned(member.name, name)
        if instance in member.acquisitions:
            raise acquiring(member.name, name, min(member.acquisitions[instance]))
        instance.forget(member.inbox)
        for attribute in instance.registered_class.attributes if instance.regions else ():
            drop_regions(instance, attribute, member)
        # What waits was filtered for the class as which it was known.
        for message in member.inbox.waiting():
            if message.instance is instance:
                message.copies.pop(member.inbox, None)
        if not instance.removal:
            self.refresh(member, instance)

    def is_published(self, member: Member, cls: ObjectClass, attribute: str, name: str) -> bool:
        instance = self._directory.get(name)
        if instance is None or cls not in instance.registered_class.lineage():
            return False
        return instance.owners.get(attribute, member) is not member

    def known_to(self, member: Member, name: str) -> Instance:
        instance = self._directory.get(name)
        if instance is None or instance.removal or member.inbox not in instance.known_by:
            raise errors.ObjectInstanceNotKnown(f"{member.name!r} knows no instance {name!r}.")
        return instance

    def live(self) -> list[Instance]:
        return [instance for instance in self._directory.values() if not instance.removal]

    def discover_all(self, member: Member) -> None:
        for instance in self.live():
            self.refresh(member, instance)

    def refresh(self, member: Member, instance: Instance) -> None:
        """Tell the member what a change has brought into its scope, or taken out of it."""
        self._discover(member, instance)
        self.scope.advise(member, instance)

    def discover_by(self, member: Member, message: RoutedMessage) -> None:
        """An update may meet a region as it was, or will be, at the update's stamp."""
        instance = message.instance
        assert instance
        if (cls := _candidate(member, instance)) and _is_within_regions(member, cls, message):
            _introduce(member, instance, cls, message.sender)
            self.scope.advise(member, instance)

    def discover_deleted(self, member: Member, message: RoutedMessage) -> None:
        """For a subscription as of a time at which the message's instance still existed."""
        instance = message.instance
        assert instance
        if instance.removal is None or (cls := _candidate(member, instance)) is None:
            return
        if cls not in member.subscriptions.everywhere() and not _is_within_regions(
            member, cls, message
        ):
            return
        if self._directory.setdefault(instance.name, instance) is instance:
            _introduce(member, instance, cls, instance.removal.sender)

    def check_restorable(self, instance: Instance) -> None:
        if self._directory.get(instance.name, instance) is not instance:
            raise errors.MessageCanNoLongerBeRetracted(
                f"The delete of {instance.name!r} cannot be retracted: its name is in use again."
            )

    def restore(self, instance: Instance, member: Member) -> list[object]:
        """Undo the member's delete. Those who have had the removal discover the instance anew."""
        cls = instance.registered_class
        self._directory[instance.name], instance.removal = instance, None
        instance.known_by[member.inbox] = (member, cls)
        published = member.published.get(cls, ())
        instance.owners = {
            a: owner
            for a, owner in instance.owners.items()
            if owner.inbox in instance.known_by and (owner is not member or a in published)
        }
        reclaim_regions(instance)
        self.owners_changed(instance)
        return [instance.name, cls.name, [a for a, m in instance.owners.items() if m is member]]

    def known_as(self, member: Member, cls: ObjectClass) -> list[Instance]:
        return [
            i for i in self._directory.values() if i.known_by.get(member.inbox) == (member, cls)
        ]

    def owners_changed(self, instance: Instance) -> None:
        """An instance is discovered once a wanted attribute has an owner."""
        if not instance.removal:
            for member in self._members.values():
                self.refresh(member, instance)

    def mark_lost(self, member: Member) -> None:
        """The member is lost, and its instances are about to be removed."""
        for instance in self.live():
            if instance.owners.get(PRIVILEGE) is member:
                instance.lost_with = member.name

    def leave(self, member: Member) -> None:
        for instance in list(self._directory.values()):
            instance.owners = {a: m for a, m in instance.owners.items() if m is not member}
            instance.forget(member.inbox)
        self._reserved = {name: m for name, m in self._reserved.items() if m is not member}
        del self._generated[member]

    def _revive(
        self, member: Member, cls: ObjectClass, name: str, prepare: Callable[[Instance], None]
    ) -> bool:
        """Give a federate that has come back an instance whose removal some have yet to get.

        They never get it: to them it is the same instance, with the earlier updates in place.
        """
        instance = self._directory.get(name)
        if instance is None or (instance.lost_with, instance.registered_class) != (
            member.name,
            cls,
        ):
            return False
        if self._reserved.get(name, member) is not member or instance.owners:
            return False
        for removal in instance.queued_removals:
            removal.copies.clear()
        instance.queued_removals, instance.lost_with = (), None
        instance.owners = dict.fromkeys(member.published[cls], member)
        prepare(instance)
        self.restore(instance, member)
        return True

    def _discover(self, member: Member, instance: Instance) -> None:
        cls = _candidate(member, instance)
        if cls and (in_scope := self.scope.of(member, cls, instance)):
            _introduce(member, instance, cls, instance.owners[in_scope[0]].name)

    def _generate_name(self, member: Member) -> str:
        # Counted for each federate, so that the name does not depend on who registers first.
        while True:
            self._generated[member] += 1
            name = f"HLAobject.{member.name}.{self._generated[member]}"
            if name not in self._directory:
                return name

    def _check_free(self, member: Member, name: str) -> None:
        _check_chosen(name)
        holder = self._reserved.get(name, member)
        instance = self._directory.get(name)
        if holder is not member:
            cause = f"{holder.name!r} has reserved it"
        elif instance is None:
            return
        elif instance.removal:
            late = ", ".join(repr(knower.name) for knower, _ in instance.known_by.values())
            cause = f"its last holder is deleted, but {late} must advance to learn that"
        else:
            owners = ", ".join(sorted({repr(m.name) for m in instance.owners.values()}))
            cause = f"it names an instance owned by {owners or 'nobody'}"
        raise errors.ObjectInstanceNameInUse(
            f"{member.name!r} cannot register {name!r}: {cause}. Choose another name."
        )


def _candidate(member: Member, instance: Instance) -> ObjectClass | None:
    """The class as which the member would discover the instance, unless it knows it."""
    wanted = member.wanted_instances
    if member.inbox in instance.known_by or (wanted is not None and instance.name not in wanted):
        return None
    subscribed = member.subscriptions.ever()
    return next((c for c in instance.registered_class.lineage() if c in subscribed), None)


def _is_within_regions(member: Member, cls: ObjectClass, message: RoutedMessage) -> bool:
    return not member.subscriptions.within_regions(cls, message.matches).isdisjoint(message.values)


def _introduce(member: Member, instance: Instance, cls: ObjectClass, sender: str) -> None:
    instance.known_by[member.inbox] = (member, cls)
    member.outbox.callback("DiscoverObjectInstance", instance.name, cls.name, sender)
    if instance.negotiations:
        make_offers(instance)


def _check_chosen(name: str) -> None:
    if check_name(name, "name of an instance").startswith("HLA"):
        raise errors.IllegalName(f"Names that begin with HLA are the RTI's. Rename {name!r}.")
