"""Object instances: their names, who owns their attributes, and who discovers them."""

from collections.abc import Callable, Iterable

from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.fom.switches import AUTO_PROVIDE
from rti_protocol.names import check_name, listing, quoted
from rti_protocol.publications import acquiring, still_owned
from rti_protocol.wire.messages import TIMESTAMP, UPDATE
from rtig.rules.limits import Limits, check_count
from rtig.rules.objects.scope import Scope
from rtig.rules.state.inbox import is_waiting_anywhere, withdraw_everywhere
from rtig.rules.state.instance import Instance
from rtig.rules.state.management import RTI_NUMBER
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage
from rtig.rules.state.region import drop_regions, reclaim_regions
from rtig.rules.state.switches import Switches


class Instances:
    """The instances of one federation, and the names that are reserved for more.

    A federate discovers an instance as soon as one of its attributes is in scope, and so before any
    message about it. It knows the instance as that one class until it gets the removal or deletes
    the instance locally.
    """

    def __init__(
        self,
        members: dict[str, Member],
        model: ObjectModel,
        scope: Scope,
        switches: Switches,
        make_offers: Callable[[Instance], None],
        limits: Limits,
    ) -> None:
        """`make_offers` tells a federate that discovers an instance what is on offer of it."""
        self.scope = scope
        self._switches = switches
        self._make_offers = make_offers
        self._limits = limits
        self._members = members
        self._model = model
        self.directory: dict[str, Instance] = {}
        self._reserved: dict[str, Member] = {}
        self.asked_of_rti: dict[Instance, set[str]] = {}
        """The attributes of management objects that are asked for, until the frame is applied."""

    def reserve_object_instance_names(self, member: Member, names: list[str], many: bool) -> None:
        if not names:
            raise errors.NameSetWasEmpty("Give at least one name to reserve.")
        for name in names:
            _check_chosen(name)
        check_count(
            len(self._reserved) + len(names),
            self._limits.instances,
            "reserved names",
            "Release some",
        )
        free = not any(name in self._reserved or name in self.directory for name in names)
        if free:
            self._reserved |= dict.fromkeys(names, member)
        answer = f"ObjectInstanceNameReservation{'Succeeded' if free else 'Failed'}"
        member.outbox.callback(*((f"Multiple{answer}", names) if many else (answer, names[0])))

    def release_object_instance_names(self, member: Member, names: list[str]) -> None:
        for name in names:
            if self._reserved.get(name) is not member:
                raise errors.ObjectInstanceNameNotReserved(
                    f"{member.name!r} cannot release the name {quoted(name)}, which it has not "
                    "reserved."
                )
        for name in set(names):
            del self._reserved[name]

    def register_object_instance(self, member: Member, class_name: str, name: str | None) -> str:
        return self.register(member, self._model.object_class(class_name), name, lambda _: None)

    def register(
        self,
        member: Member,
        cls: ObjectClass,
        name: str | None,
        prepare: Callable[[Instance], None],
    ) -> str:
        """Register an instance. `prepare` gets it before anyone can discover it."""
        if cls not in member.publications.attributes:
            raise errors.ObjectClassNotPublished(
                f"{member.name!r} cannot register a {cls.name!r}: call "
                "publish_object_class_attributes for that very class first."
            )
        check_count(len(self.directory) + 1, self._limits.instances, "instances", "Delete some")
        if name is not None and self._revive(member, cls, name, prepare):
            member.counters.registered += 1
            return name
        if name is None:
            name = self._generate_name(member)
        else:
            self._check_free(member, name)
        owners = dict.fromkeys(sorted(member.publications.attributes[cls]), member)
        instance = self.directory[name] = Instance(name, cls, owners, self.directory)
        instance.known_by[member] = cls
        member.counters.registered += 1
        instance.note_gain(member, owners)
        prepare(instance)
        self.owners_changed(instance)
        return name

    def request_attribute_value_update(
        self, member: Member, subject: str, is_class: bool, names: list[str], tag: bytes
    ) -> None:
        self._limits.check_tag(tag)
        if is_class:
            cls = self._model.object_class(subject)
            instances = [i for i in self.live() if cls in i.registered_class.lineage()]
        else:
            instance = self.directory.get(subject)
            if instance is None or member not in instance.known_by:
                return  # Its removal is on the way to the caller.
            cls, instances = instance.known_by[member], [instance]
        attributes = sorted(set(cls.select(names)))
        for instance in instances:
            self.ask_owners(member, instance, attributes, tag)

    def ask_owners(self, member: Member, instance: Instance, names: list[str], tag: bytes) -> None:
        asked: dict[Member, list[str]] = {}
        for attribute in names:
            owner = instance.owners.get(attribute, member)
            if owner is not member and not instance.removal:
                asked.setdefault(owner, []).append(attribute)
        for owner, owned in asked.items():
            if owner.number == RTI_NUMBER:
                self.asked_of_rti.setdefault(instance, set()).update(owned)
            else:
                owner.outbox.callback("ProvideAttributeValueUpdate", instance.name, owned, tag)

    def delete_locally(self, member: Member, name: str) -> None:
        """Make the member forget an instance. It discovers it anew if it still subscribes."""
        instance = self.directory.get(name)
        if instance is None:
            return  # Its removal is on the way to the caller.
        if member in instance.owners.values():
            raise still_owned(member.name, name)
        if instance in member.ownership.acquiring:
            raise acquiring(member.name, name, min(member.ownership.acquiring[instance]))
        instance.forget(member)
        for attribute in instance.registered_class.attributes if instance.regions else ():
            drop_regions(instance, attribute, member)
        # What waits was filtered for the class as which it was known.
        member.inbox.withdraw_where(lambda message: message.instance is instance)
        if not instance.removal:
            self.refresh(member, instance)

    def is_published(self, member: Member, cls: ObjectClass, attribute: str, name: str) -> bool:
        """Whether another federate owns this attribute of the instance `name`, which is a `cls`."""
        instance = self.directory.get(name)
        if instance is None or cls not in instance.registered_class.lineage():
            return False
        return instance.owners.get(attribute, member) is not member

    def known_to(self, member: Member, name: str) -> Instance:
        """The instance of this name, which the member must know and nobody must have deleted."""
        instance = self.directory.get(name)
        if instance is None or instance.removal or member not in instance.known_by:
            raise errors.ObjectInstanceNotKnown(
                f"{member.name!r} knows no instance {quoted(name)}."
            )
        return instance

    def live(self) -> list[Instance]:
        return [instance for instance in self.directory.values() if not instance.removal]

    def discover_all(self, member: Member) -> None:
        for instance in self.live():
            self.refresh(member, instance)

    def refresh(self, member: Member, instance: Instance) -> None:
        """Tell the member what a change has brought into its scope, or taken out of it."""
        self._discover(member, instance)
        self.scope.advise(member, instance)

    def discover_by(self, member: Member, message: RoutedMessage) -> None:
        """Let the member discover the instance of an update that met one of its regions.

        The instance need not be in scope: an update meets a region as that was, or will be, at the
        update's stamp.
        """
        instance = message.instance
        assert instance
        if (cls := _candidate(member, instance)) and _is_within_regions(member, cls, message):
            self._introduce(member, instance, cls, message.sender)
            self.scope.advise(member, instance)

    def discover_deleted(self, member: Member, message: RoutedMessage) -> None:
        """Let the member discover a deleted instance, for a subscription as of an earlier time."""
        instance = message.instance
        assert instance
        if instance.removal is None or (cls := _candidate(member, instance)) is None:
            return
        if cls not in member.subscriptions.everywhere() and not _is_within_regions(
            member, cls, message
        ):
            return
        if self.directory.setdefault(instance.name, instance) is instance:
            self._introduce(member, instance, cls, instance.removal.sender)

    def discover_unowned(self, member: Member, message: RoutedMessage) -> None:
        """Let the member discover a live instance by a kept update whose owner has let go."""
        instance = message.instance
        assert instance
        if cls := _candidate(member, instance):
            wanted = member.subscriptions.everywhere().get(cls, set())
            if not wanted.isdisjoint(message.values) or _is_within_regions(member, cls, message):
                self._introduce(member, instance, cls, message.sender)
                self.scope.advise(member, instance)

    def unite_namesakes(self, messages: list[RoutedMessage]) -> list[RoutedMessage]:
        """Give the kept updates of a deleted instance to the later one that has its name and class.

        No federate can know two instances under one name, so to a subscription as of an earlier
        time they are one. Returns the timed deletes of the instances that have gained updates.
        """
        latest = {each.instance.name: each.instance for each in messages if each.instance}
        removals: dict[RoutedMessage, None] = {}
        for message in messages:
            old = message.instance
            if message.kind != UPDATE or old is None or old.removal is None:
                continue
            new = self.directory.get(old.name) or latest[old.name]
            if (
                new is not old
                and new.registered_class is old.registered_class
                and not (new.removal and new.removal.number < message.number)
                and not (old.removal.order == TIMESTAMP and _is_after(message, old.removal))
                and not is_waiting_anywhere(message)
            ):
                message.instance = new
                if new.removal and new.removal.order == TIMESTAMP:
                    removals[new.removal] = None
        return list(removals)

    def known_as_ancestor(
        self, member: Member, cls: ObjectClass, attributes: Iterable[str]
    ) -> list[str] | None:
        """An instance of `cls` for which a new subscription comes too late, if there is one.

        Returns its name, the ancestor as which the member knows it, and an attribute that the
        member will therefore not get.
        """
        subscribed = member.subscriptions.ever()
        lacking = {
            each: min(missed)
            for each in cls.lineage()
            if each is not cls and (missed := set(attributes).difference(subscribed.get(each, ())))
        }
        hidden = (
            [instance.name, known.name, lacking[known]]
            for instance in self.live()
            if (known := instance.known_by.get(member))
            and known in lacking
            and cls in instance.registered_class.lineage()
        )
        return min(hidden, default=None)

    def check_restorable(self, instance: Instance) -> None:
        if self.directory.get(instance.name, instance) is not instance:
            raise errors.MessageCanNoLongerBeRetracted(
                f"The delete of {instance.name!r} cannot be retracted: its name is in use again."
            )

    def restore(self, instance: Instance, member: Member) -> list[object]:
        """Undo the member's delete.

        Returns the instance's name, its class and the attributes that the member owns. Those who
        have had the removal discover the instance anew.
        """
        cls = instance.registered_class
        self.directory[instance.name], instance.removal = instance, None
        instance.known_by[member] = cls
        published = member.publications.attributes.get(cls, ())
        instance.owners = {
            a: owner
            for a, owner in instance.owners.items()
            if owner in instance.known_by and (owner is not member or a in published)
        }
        owned = [a for a, owner in instance.owners.items() if owner is member]
        instance.note_gain(member, owned)
        reclaim_regions(instance)
        self.owners_changed(instance)
        return [instance.name, cls.name, owned]

    def known_as(self, member: Member, cls: ObjectClass) -> list[Instance]:
        return [i for i in self.directory.values() if i.known_by.get(member) is cls]

    def owners_changed(self, instance: Instance) -> None:
        """Refresh everyone, since an attribute is in scope only while it has an owner."""
        if not instance.removal:
            for member in self._members.values():
                self.refresh(member, instance)

    def mark_lost(self, member: Member) -> None:
        """Note which instances go with a lost member, which can have them back if it returns."""
        for instance in self.live():
            if instance.owners.get(PRIVILEGE) is member:
                instance.lost_with = member.name

    def leave(self, member: Member) -> None:
        for instance in list(self.directory.values()):
            instance.owners = {a: m for a, m in instance.owners.items() if m is not member}
            if member in instance.known_by:
                self.scope.note_change(instance)
            instance.forget(member)
        self._reserved = {name: m for name, m in self._reserved.items() if m is not member}

    def _revive(
        self, member: Member, cls: ObjectClass, name: str, prepare: Callable[[Instance], None]
    ) -> bool:
        """Give a federate that has come back an instance that it left, and that others still know.

        Those who have yet to get its removal never do: to them it is the same instance, with the
        earlier updates in place.
        """
        instance = self.directory.get(name)
        if instance is None or (instance.lost_with, instance.registered_class) != (
            member.name,
            cls,
        ):
            return False
        if self._reserved.get(name, member) is not member or instance.owners:
            return False
        for removal in instance.queued_removals:
            withdraw_everywhere(removal)
        # What it left unowned is on offer no longer.
        instance.queued_removals, instance.negotiations = (), None
        instance.owners = dict.fromkeys(sorted(member.publications.attributes[cls]), member)
        prepare(instance)
        self.restore(instance, member)
        return True

    def _discover(self, member: Member, instance: Instance) -> None:
        cls = _candidate(member, instance)
        if cls and (in_scope := self.scope.of(member, cls, instance)):
            self._introduce(member, instance, cls, instance.owners[in_scope[0]].name)

    def _introduce(self, member: Member, instance: Instance, cls: ObjectClass, sender: str) -> None:
        instance.known_by[member] = cls
        member.counters.discovered += 1
        member.outbox.callback("DiscoverObjectInstance", instance.name, cls.name, sender)
        if self._switches.is_on_for_all(AUTO_PROVIDE):
            self.ask_owners(member, instance, self.scope.of(member, cls, instance), b"")
        if instance.negotiations:
            self._make_offers(instance)

    def _generate_name(self, member: Member) -> str:
        while True:
            member.numbering.instances += 1
            name = f"HLAobject.{member.name}.{member.numbering.instances}"
            if name not in self.directory:
                return name

    def _check_free(self, member: Member, name: str) -> None:
        _check_chosen(name)
        holder = self._reserved.get(name, member)
        instance = self.directory.get(name)
        if holder is not member:
            cause = f"{holder.name!r} has reserved it"
        elif instance is None:
            return
        elif instance.removal:
            late = listing(sorted(each.name for each in instance.known_by))
            cause = f"its last holder is deleted, but {late} must advance to learn that"
        else:
            owners = ", ".join(sorted({repr(m.name) for m in instance.owners.values()}))
            cause = f"it names an instance owned by {owners or 'nobody'}"
        raise errors.ObjectInstanceNameInUse(
            f"{member.name!r} cannot register {name!r}: {cause}. Choose another name."
        )


def _candidate(member: Member, instance: Instance) -> ObjectClass | None:
    """The class as which the member would discover the instance, unless it knows it."""
    wanted = member.subscriptions.only_instances
    if member in instance.known_by or (wanted is not None and instance.name not in wanted):
        return None
    subscribed = member.subscriptions.ever()
    found = next((c for c in instance.registered_class.lineage() if c in subscribed), None)
    # What a subscriber to the root gets must not depend on whether another federate is watching.
    is_hidden = found and found.parent is None and instance.registered_class.is_management
    return None if is_hidden else found


def _is_within_regions(member: Member, cls: ObjectClass, message: RoutedMessage) -> bool:
    return not member.subscriptions.within_regions(cls, message.matches).isdisjoint(message.values)


def _is_after(one: RoutedMessage, other: RoutedMessage) -> bool:
    """Whether time-stamp order puts `one` behind `other`."""
    return (one.stamp, one.sender, one.number) > (other.stamp, other.sender, other.number)


def _check_chosen(name: str) -> None:
    if check_name(name, "name of an instance").startswith("HLA"):
        raise errors.IllegalName(f"Names that begin with HLA are the RTI's. Rename {name!r}.")
