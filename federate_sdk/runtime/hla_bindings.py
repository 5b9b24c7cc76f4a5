"""A model's edge: its publishers and subscribers, and what they mean in the object model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from federate_sdk.actors.hla import Arrival, HlaActor, Publishing, Subscribing
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Output
from rti_protocol import errors, fom
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.fom.module import XML_2025

if TYPE_CHECKING:
    from rti_protocol.encoding import Codec
    from rti_protocol.fom.generate import Fact

AnyClass = ObjectClass | InteractionClass


class Edge:
    def __init__(self, model: Model, federation: FederationSpec) -> None:
        self.model = model
        self._actors = [a for a in model._actors.values() if isinstance(a, HlaActor)]
        self.publishers = [a for a in self._actors if isinstance(a, Publishing)]
        self.subscribers = [a for a in self._actors if isinstance(a, Subscribing)]
        self.classes: dict[HlaActor, AnyClass] = {}
        self.instances: dict[str, str] = {}
        """Those that this federate registers, with their classes."""
        self.modules = dict(federation.modules)
        """The file's, and one with what this model adds to them."""
        given = fom.load(self.modules.items()) if self.modules else None
        if given:
            self.resolve(given)
        self._add_module(given)

    def resolve(self, model: ObjectModel) -> None:
        """Find each actor's class and codecs. Do it again once the other federates have joined,
        since they may state types that this one leaves open."""
        for actor in self._actors:
            try:
                self.classes[actor] = cls = _class_of(actor, model)
                members = list(actor._types)
                if isinstance(cls, InteractionClass) and not members:
                    members = sorted(cls.parameters)
                actor._codecs = {name: _codec(actor, cls, name, model) for name in members}
            except errors.RTIError as error:
                raise ModelError(f"The actor {actor.name!r}: {error}") from None
        self._check_instances()

    def _check_instances(self) -> None:
        for publisher in self.publishers:
            if instance := publisher._instance:
                name = self.classes[publisher].name
                if (other := self.instances.setdefault(instance, name)) != name:
                    raise ModelError(
                        f"The instance {instance!r} is published as a {other} and as a {name}. "
                        "Give each class an instance of its own."
                    )
        for subscriber in self.subscribers:
            if subscriber._instance in self.instances:
                raise ModelError(
                    f"{subscriber.name!r} subscribes to {subscriber._instance!r}, which this "
                    "federate publishes, and HLA gives no federate its own updates. Use a wire."
                )

    def _add_module(self, given: ObjectModel | None) -> None:
        """State what the files do not: with none, all classes; otherwise the missing types.

        Federates that disagree on a type then clash when they join.
        """
        facts: dict[bool, list[Fact]] = {False: [], True: []}
        for actor in self._actors:
            for member, stated in actor._types.items():
                kind = stated if isinstance(stated, str | Mapping) else None
                if given is None or (kind and not self.classes[actor].data_type(member)):
                    name = self._declarer(actor, member) if given else actor._class_name
                    facts[actor._is_interaction].append((name, member, kind))
            if given is None:
                facts[actor._is_interaction].append((actor._class_name, None, None))
        if facts[False] or facts[True]:
            from rti_protocol.fom.generate import generate
            from rti_protocol.fom.xml_writer import write_xml

            source = f"the model of {self.model.name!r}"
            try:
                module = generate(facts[False], facts[True], source)
                self.modules[source] = write_xml(module, self.model.name, XML_2025)
            except errors.RTIError as error:
                raise ModelError(str(error)) from None

    def _declarer(self, actor: HlaActor, member: str) -> str:
        cls = self.classes[actor]
        return next((each.name for each in cls.lineage() if member in each.declared), cls.name)


def hears(subscriber: Subscribing, wanted: AnyClass, sent: AnyClass, instance: str | None) -> bool:
    """Whether a subscriber of the class `wanted` gets what is sent as `sent`."""
    return subscriber._instance in (None, instance) and wanted in list(sent.lineage())


def feed(subscriber: Subscribing) -> Output[Arrival]:
    """A port from which values reach the subscriber, a microstep apart."""
    port = Output[Arrival]()
    port._bind(subscriber, "feed")
    port._wires.append((subscriber._arrivals, 0))
    return port


def unheard(subscriber: Subscribing) -> str:
    return (
        f"The actor {subscriber.name!r} of {subscriber._model.name!r} subscribes to "
        f"{subscriber._subject()}, which no federate publishes. Check the names."
    )


def _class_of(actor: HlaActor, model: ObjectModel) -> AnyClass:
    if actor._is_interaction:
        interaction = model.interaction_class(actor._class_name)
        interaction.check_parameters(actor._types)
        return interaction
    cls = model.object_class(actor._class_name)
    actor._types = {cls.attribute(name): kind for name, kind in actor._types.items()}
    return cls


def _codec(actor: HlaActor, cls: AnyClass, member: str, model: ObjectModel) -> "Codec":
    from rti_protocol.encoding import codec_for

    declared, stated = _declared_type(cls, member, model), actor._types.get(member)
    codec = codec_for(stated or declared or "double", model)
    if stated and declared:
        try:
            other = codec_for(declared, model)
        except errors.UnusableDataType:
            return codec  # `type=` is the way round a type that the files leave undefined.
        if codec.layout != other.layout:
            raise errors.UnusableDataType(
                f"{actor._subject(member)} has the type {declared!r} in the object model, which "
                f"is not laid out as {stated!r}. Leave out `type`."
            )
    return codec


def _declared_type(cls: AnyClass, member: str, model: ObjectModel) -> str | None:
    """A value keeps its bytes when it is seen as a parent's, so one type must serve them all."""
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
