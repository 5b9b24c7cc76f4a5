"""A model's publishers and subscribers, and what they mean in the object model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Final

from federate_sdk.actors.hla import (
    HlaActor,
    Publishing,
    Subject,
    Subscribing,
    period_of,
    subject_of,
)
from federate_sdk.actors.hla_object_publisher import HlaObjectPublisher, acquires, first_instances
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber, moves
from federate_sdk.bindings import conventions
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.graph import actors_of, model_of
from federate_sdk.kernel.model import Model
from rti_protocol import dimensions, errors, fom
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.fom.module import XML_2025, Module

if TYPE_CHECKING:
    from rti_protocol.encoding import Codec
    from rti_protocol.fom.generate import Fact

AnyClass = ObjectClass | InteractionClass

LATER_INSTANCES: Final = " For an instance that is created during the run, leave out `instance`."


class Endpoints:
    """The publishers and subscribers of one model, each with its class in the object model."""

    def __init__(self, model: Model, federation: FederationSpec) -> None:
        self.model = model
        self._encoders = federation.encoders or "standard"
        self._hla_actors = [a for a in actors_of(model).values() if isinstance(a, HlaActor)]
        self.publishers = [a for a in self._hla_actors if isinstance(a, Publishing)]
        self.subscribers = [a for a in self._hla_actors if isinstance(a, Subscribing)]
        self.object_publishers = [a for a in self.publishers if isinstance(a, HlaObjectPublisher)]
        self.object_subscribers = [
            a for a in self.subscribers if isinstance(a, HlaObjectSubscriber)
        ]
        self.plain_publishers = [a for a in self.publishers if a not in self.object_publishers]
        """Those of one attribute of one instance, or of an interaction class."""
        self.classes: dict[HlaActor, AnyClass] = {}
        self.instances: dict[str, str] = {}
        """Those that the plain publishers register, with their classes."""
        self.modules = dict(federation.modules)
        """The file's, and one with what this model adds to them."""
        given = fom.load(self.modules.items()) if self.modules else None
        if given:
            self.resolve(given)
        self._add_module(given)
        users = [
            *self.object_publishers,
            *self.object_subscribers,
            *filter(period_of, self.subscribers),
        ]
        if users:
            self._check_time_management(federation)
            self._add_conventions(federation, users)

    def object_class(self, actor: HlaActor) -> ObjectClass:
        cls = self.classes[actor]
        assert isinstance(cls, ObjectClass)
        return cls

    def resolve(self, model: ObjectModel) -> None:
        """Find each actor's class and codecs. Do it again once the other federates have joined,
        since they may state types that this one leaves open."""
        for actor in self._hla_actors:
            subject = subject_of(actor)
            try:
                self.classes[actor] = cls = _class_of(subject, model)
                subject.codecs = {
                    name: codec_of(subject, cls, name, model, self._encoders)
                    for name in members_of(subject, cls)
                }
            except errors.RTIError as error:
                raise ModelError(f"The actor {actor.name!r}: {error}") from None
            if space := subject.space:
                conventions.check_ranges(space, model)
                for name in space.cells.keys() & model.module.dimensions.keys():
                    space.cells[name] = dimensions.upper_bound(model, name)
        self._check_instances()
        self._check_object_actors()

    def _check_instances(self) -> None:
        for publisher in self.publishers:
            if instance := subject_of(publisher).instance:
                name = self.classes[publisher].name
                if (other := self.instances.setdefault(instance, name)) != name:
                    raise ModelError(
                        f"The instance {instance!r} is published as a {other} and as a {name}. "
                        "Give each class an instance of its own."
                    )
        for subscriber in self.subscribers:
            if (instance := subject_of(subscriber).instance) in self.instances:
                raise ModelError(
                    f"{subscriber.name!r} subscribes to {instance!r}, which this "
                    "federate publishes, and HLA gives no federate its own updates. Use a wire."
                )

    def _check_object_actors(self) -> None:
        by_class: dict[AnyClass, HlaObjectPublisher] = {}
        taken = set(self.instances)
        for publisher in self.object_publishers:
            cls = self.classes[publisher]
            if (other := by_class.setdefault(cls, publisher)) is not publisher:
                raise ModelError(
                    f"{other.name!r} and {publisher.name!r} both publish the instances of "
                    f"{cls.name!r}. Use one HlaObjectPublisher: its inputs take many wires."
                )
            if twice := taken.intersection(first_instances(publisher)):
                raise ModelError(
                    f"{publisher.name!r} and another actor both publish the instance "
                    f"{min(twice)!r}. Let one of them publish all its attributes."
                )
            taken.update(first_instances(publisher))
        for subscriber in self.object_subscribers:
            if moves(subscriber) and not subject_of(subscriber).space:
                raise ModelError(
                    f"{subscriber.name!r} has a wire to `move`, and no region. Give it `space`, "
                    "`centre` and `reach`."
                )

    def _check_time_management(self, federation: FederationSpec) -> None:
        """Owners, regions and removals change at model times, which need time-stamp order."""
        own = federation.federates[self.model.name]
        regulate = [*self.object_publishers, *filter(moves, self.object_subscribers)]
        constrain = [*self.object_subscribers, *filter(acquires, self.object_publishers)]
        needs = (
            ("regulating", own.regulating, regulate),
            ("constrained", own.constrained, constrain),
        )
        for key, is_on, actors in needs:
            if actors and not is_on:
                raise ModelError(
                    f"The actor {actors[0].name!r} acts at model times, and so needs a federate "
                    f"that is {key}. Remove `{key} = false`, or use HlaPublisher and HlaSubscriber."
                )

    def _add_conventions(self, federation: FederationSpec, actors: list[HlaActor]) -> None:
        name = self.model.name
        source = f"the actors of {name!r}"
        try:
            model = fom.load(self.modules.items())
            self._add(source, conventions.module_for(federation, name, actors, model, source))
            self.resolve(fom.load(self.modules.items()))
        except errors.RTIError as error:
            raise ModelError(str(error)) from None

    def _add(self, source: str, module: Module) -> None:
        from rti_protocol.fom.xml_writer import write_xml

        self.modules[source] = write_xml(module, self.model.name, XML_2025)

    def _add_module(self, given: ObjectModel | None) -> None:
        """State what the files do not: with none, all classes; otherwise the missing types.

        Federates that disagree on a type then clash when they join.
        """
        facts: dict[bool, list[Fact]] = {False: [], True: []}
        for actor in self._hla_actors:
            subject = subject_of(actor)
            for member, stated in subject.types.items():
                kind = stated if isinstance(stated, str | Mapping) else None
                if given is None or (kind and not self.classes[actor].data_type(member)):
                    name = self._declarer(actor, member) if given else subject.class_name
                    facts[subject.is_interaction].append((name, member, kind))
            if given is None:
                facts[subject.is_interaction].append((subject.class_name, None, None))
        if facts[False] or facts[True]:
            from rti_protocol.fom.generate import generate

            source = f"the model of {self.model.name!r}"
            try:
                self._add(source, generate(facts[False], facts[True], source))
            except errors.RTIError as error:
                raise ModelError(str(error)) from None

    def _declarer(self, actor: HlaActor, member: str) -> str:
        cls = self.classes[actor]
        return next((each.name for each in cls.lineage() if member in each.declared), cls.name)


def hears(subscriber: Subscribing, wanted: AnyClass, sent: AnyClass, instance: str | None) -> bool:
    """Whether a subscriber of the class `wanted` gets what is sent as `sent`."""
    return subject_of(subscriber).instance in (None, instance) and wanted in list(sent.lineage())


def unheard(subscriber: Subscribing, attribute: str | None = None) -> str:
    """What a user is told of a subscriber that nobody publishes to."""
    return (
        f"The actor {subscriber.name!r} of {model_of(subscriber).name!r} subscribes to "
        f"{subject_of(subscriber).describe(attribute)}, which no federate publishes. Check the "
        f"names.{LATER_INSTANCES if subject_of(subscriber).instance else ''}"
    )


def name_in_use(instance: str) -> str:
    return (
        f"It cannot create {instance!r}: another actor has used that name. Begin each name with "
        "the federate's, which is model.name."
    )


def _class_of(subject: Subject, model: ObjectModel) -> AnyClass:
    if subject.is_interaction:
        interaction = model.interaction_class(subject.class_name)
        interaction.check_parameters(subject.types)
        return interaction
    cls = model.object_class(subject.class_name)
    subject.types = {cls.attribute(name): kind for name, kind in subject.types.items()}
    return cls


def members_of(subject: Subject, cls: AnyClass) -> list[str]:
    """An actor that names no parameter has all those of its class."""
    if isinstance(cls, InteractionClass) and not subject.types:
        return sorted(cls.parameters)
    return list(subject.types)


def codec_of(
    subject: Subject, cls: AnyClass, member: str, model: ObjectModel, encoders: str = "standard"
) -> "Codec":
    """By the type that the actor states, or else the object model's, or else "double"."""
    from rti_protocol.encoding import codec_for, standard_layout

    declared, stated = _declared_type(cls, member, model), subject.types.get(member)
    codec = codec_for(stated or declared or "double", model, encoders=cls.encoders(encoders))
    if stated and declared:
        try:
            other = codec_for(declared, model)
        except errors.UnusableDataType:
            return codec  # `type=` is the way round a type that the files leave undefined.
        if standard_layout(codec) != other.layout:
            raise errors.UnusableDataType(
                f"{subject.describe(member)} has the type {declared!r} in the object model, which "
                f"is not laid out as {stated!r}. Leave out `type`."
            )
    return codec


def _declared_type(cls: AnyClass, member: str, model: ObjectModel) -> str | None:
    """A value keeps its bytes when it is seen as a parent's, so one type must serve them all."""
    if cls.is_management:
        return cls.data_type(member)
    top = [each for each in cls.lineage() if member in each.declared][-1:]
    family = model.object_classes if isinstance(cls, ObjectClass) else model.interaction_classes
    types = {
        name: each.name
        for each in family.values()
        if member in each.declared
        and (name := each.data_type(member))
        and any(ancestor in top for ancestor in each.lineage())
    }
    if len(types) > 1:
        found = " and ".join(f"{name!r} in {where}" for name, where in sorted(types.items()))
        raise errors.UnusableDataType(f"{member!r} has the types {found}. Give it one.")
    return next(iter(types), None)
