"""Builds one federate's model, and describes it. The only part that runs the user's code."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from federate_sdk.actors import LiveInput, Recorder
from federate_sdk.actors.hla import (
    HlaActor,
    Publishing,
    Subject,
    Subscribing,
    period_of,
    subject_of,
)
from federate_sdk.actors.hla_object_publisher import (
    HlaObjectPublisher,
    acquires,
    first_instances,
    hands_over,
)
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber
from federate_sdk.actors.recorder import place_of
from federate_sdk.bindings.conventions import range_text
from federate_sdk.bindings.endpoints import AnyClass, Endpoints, codec_of, members_of
from federate_sdk.checks import receivers, times, unwired
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint, InspectedFederate, StatedType
from federate_sdk.checks.send_times import Causes, causes_of
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.file_names import file_name_problems
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actors_of, sources_of
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.regulators.live_values import live_problems
from federate_sdk.runtime import late_inputs, unit_warnings
from federate_sdk.runtime.model_loader import build_model, plan_cut
from rti_protocol import errors, fom
from rti_protocol.fom.model import InteractionClass, ObjectModel

if TYPE_CHECKING:
    from federate_sdk.cut.plan import Plan


def inspect_federate(federation: FederationSpec, name: str) -> InspectedFederate:
    """If the model cannot be built, this raises what a run would."""
    if federation.federates[name].is_program:
        return InspectedFederate(is_opaque=True)
    if federation.cut_model:
        return inspect_part(federation, plan_cut(federation), name)
    model = build_model(federation, name)
    actors = list(actors_of(model).values())
    found = list(_actor_findings(federation, name, actors))
    found += _agenda_findings(federation, name, actors, actors)
    found += _live_findings(federation, name, actors, actors)
    try:
        by_depth(actors)
    except ModelError as error:
        found.append(Finding("model", str(error), (name,)))
    reader = _EndpointReader(federation, name)
    read = {actor: reader.read(actor) for actor in actors if isinstance(actor, HlaActor)}
    misnamed = [a for a, endpoint in read.items() if not endpoint and isinstance(a, Publishing)]
    has_objects = any(isinstance(each, HlaObjectPublisher | HlaObjectSubscriber) for each in read)
    if has_objects and not reader.found:
        try:
            Endpoints(model, federation)
        except ModelError as error:
            found.append(Finding("model", str(error), (name,)))
    return InspectedFederate(
        endpoints=tuple(part for a, each in read.items() if each for part in reader.split(a, each)),
        findings=(*found, *reader.found),
        actors=len(actors),
        live_inputs=_live_inputs(actors),
        misnamed=tuple(name for each in misnamed for name in _misnamed_instances(each)),
    )


def inspect_part(federation: FederationSpec, plan: "Plan", name: str) -> InspectedFederate:
    """A cut's federates match by construction, so they have no endpoints to compare."""
    part = plan.actors[name]
    found = list(_actor_findings(federation, name, part))
    found += _agenda_findings(federation, name, actors_of(plan.model).values(), part)
    found += _live_findings(federation, name, actors_of(plan.model).values(), part)
    sent = (group.bundle or group for group in plan.outputs(name))
    wires = tuple({each.name: str(each) for each in sent}.items())
    return InspectedFederate(
        (), tuple(found), len(part), live_inputs=_live_inputs(part), wires=wires
    )


def _live_findings(
    federation: FederationSpec, name: str, model: Iterable[Actor], own: list[Actor]
) -> list[Finding]:
    prefix = "" if federation.cut_model else f"{name}/"
    is_paced = bool(federation.federates[name].realtime)
    found = live_problems(federation, prefix, model, own, is_paced=is_paced)
    return [Finding("live", text, (name,)) for text in found]


def _live_inputs(actors: Iterable[Actor]) -> tuple[str, ...]:
    return tuple(_plain(each.name) for each in actors if isinstance(each, LiveInput))


def _agenda_findings(
    federation: FederationSpec, name: str, model: Iterable[Actor], own: list[Actor]
) -> list[Finding]:
    if not federation.has_agenda:
        return []
    from federate_sdk.checkpoints.actor_checks import remarks

    found = remarks(federation, name, model, own)
    return [Finding(kind, text, (name,), is_error) for kind, text, is_error in found]


def _actor_findings(
    federation: FederationSpec, name: str, actors: Iterable[Actor]
) -> Iterator[Finding]:
    recorders = []
    for actor in actors:
        yield from times.of_actor(actor, federation.resolution, (name,))
        yield from unwired.of_actor(actor, name)
        for warning in unit_warnings.of_wires(actor):
            yield Finding("units", warning, (name,), is_error=False)
        for warning in late_inputs.of_actor(actor):
            yield Finding("iteration", warning, (name,), is_error=False)
        if isinstance(actor, Recorder):
            recorders.append(place_of(actor)[1])
    for problem in file_name_problems(recorders):
        yield Finding("model", f"A recorder's name: {problem}", (name,))


class _EndpointReader:
    """Describes one federate's publishers and subscribers, and keeps what is wrong with them."""

    def __init__(self, federation: FederationSpec, name: str) -> None:
        self.found: list[Finding] = []
        self._federation, self._own = federation, federation.federates[name]
        self._given = fom.load(federation.modules.items()) if federation.modules else None
        # With no file, a federate that the checks cannot see may bring a type's definition.
        self._types_are_known = bool(self._given) or (
            federation.has_own_rtig
            and not any(each.is_program for each in federation.federates.values())
        )

    def read(self, actor: HlaActor) -> Endpoint | None:
        """`None` if a name is wrong."""
        subject = subject_of(actor)
        try:
            model = self._given or self._generated(subject)
            cls = (model.interaction_class if subject.is_interaction else model.object_class)(
                subject.class_name
            )
        except errors.RTIError as error:
            self._report("unknown-name", actor, error)
            return None
        members = {self._spelling(actor, cls, name): kind for name, kind in subject.types.items()}
        if None in members:
            return None
        subject.types = {name: kind for name, kind in members.items() if name}
        stated = {name: self._stated_type(actor, cls, name, model) for name in subject.types}
        causes = Causes()
        if isinstance(actor, HlaObjectPublisher):
            causes = Causes(sends_only_then=False)
        elif isinstance(actor, Publishing):
            own, resolution = self._own, self._federation.resolution
            causes = causes_of(actor.input, resolution, own.stop_time, own.begin_time)
        endpoint = Endpoint(
            federate=self._own.name,
            actor=_plain(actor.name),
            publishes=isinstance(actor, Publishing),
            is_interaction=subject.is_interaction,
            class_name=cls.name,
            instance=_instance(subject),
            members={_plain(name): kind for name, kind in stated.items()},
            subject=subject.describe(),
            subject_of_any_instance=replace(subject, instance=None).describe(),
            send_times=tuple(sorted(causes.send_times)),
            sends_only_then=causes.sends_only_then,
            units=unit_warnings.units_at(actor),
            answers=tuple(sorted(map(_plain, causes.answers))),
            disputed=tuple(_disputed(subject, cls, model)),
        )
        if not isinstance(actor, Subscribing):
            return endpoint
        period = period_of(actor)
        return replace(
            endpoint,
            simulators=receivers.steps_behind(actor, self._federation.resolution),
            scalar_input=receivers.scalar_input_behind(actor),
            period=self._federation.resolution.nearest(period.seconds) if period else 0,
        )

    def split(self, actor: HlaActor, whole: Endpoint) -> Iterator[Endpoint]:
        """An object actor's endpoint as one for each attribute and instance."""
        if not isinstance(actor, HlaObjectPublisher | HlaObjectSubscriber):
            yield whole
            return
        subject, instances = subject_of(actor), list[str | None]([None])
        if isinstance(actor, HlaObjectPublisher):
            whole = replace(whole, hands_over=hands_over(actor), acquires=acquires(actor))
            first = [_plain(each) for each in first_instances(actor)]
            has_others = whole.acquires or sources_of(actor.create) or not first
            instances = [*first, None] if has_others else [*first]
        ranges = sorted(subject.space.ranges.items()) if subject.space else []
        given = self._given.object_class(whole.class_name) if self._given else None
        for member, kind in whole.members.items():
            for instance in instances:
                yield replace(
                    whole,
                    instance=instance,
                    members={member: kind},
                    disputed=(member,) if member in whole.disputed else (),
                    subject=replace(subject, instance=instance).describe(member),
                    subject_of_any_instance=subject.describe(member),
                    space=tuple((name, range_text(ends)) for name, ends in ranges),
                    brings_dimensions=bool(ranges) and not (given and given.dimensions(member)),
                )

    def _generated(self, subject: Subject) -> ObjectModel:
        from rti_protocol.fom.generate import generate

        facts = [(subject.class_name, member, None) for member in (None, *subject.types)]
        return ObjectModel(
            generate(parameters=facts) if subject.is_interaction else generate(facts)
        )

    def _spelling(self, actor: HlaActor, cls: AnyClass, member: str) -> str | None:
        try:
            if isinstance(cls, InteractionClass):
                cls.check_parameters([member])
                return member
            return cls.attribute(member)
        except errors.RTIError as error:
            self._report("unknown-name", actor, error)
            return None

    def _stated_type(
        self, actor: HlaActor, cls: AnyClass, member: str, model: ObjectModel
    ) -> StatedType | None:
        kind, layout = subject_of(actor).types[member], None
        try:
            layout = codec_of(subject_of(actor), cls, member, model).layout
        except errors.RTIError as error:
            if self._types_are_known:
                self._report("type", actor, error)
                return None
        if kind is None:
            return None
        name, definition = None, ""
        if isinstance(kind, str | Mapping) and not cls.data_type(member):
            try:
                name, definition = _as_declared(cls, member, kind)
            except errors.RTIError as error:
                self._report("type", actor, error)
                return None
        text = repr(kind) if isinstance(kind, str | Mapping) else f"the codec {kind.name!r}"
        return StatedType(text, name, definition, layout and repr(layout))

    def _report(self, kind: str, actor: HlaActor, error: Exception) -> None:
        self.found.append(Finding(kind, f"The actor {actor.name!r}: {error}", (self._own.name,)))


def _disputed(subject: Subject, cls: AnyClass, model: ObjectModel) -> Iterator[str]:
    from rti_protocol.encoding import has_disputed_padding

    for member in members_of(subject, cls):
        # A faulty type has a finding of its own.
        with contextlib.suppress(errors.RTIError):
            if has_disputed_padding(codec_of(subject, cls, member, model)):
                yield _plain(member)


def _as_declared(
    cls: AnyClass, member: str, kind: str | Mapping[str, object]
) -> tuple[str | None, str]:
    """The type's name and records in the module that the federate brings when it joins."""
    from rti_protocol.fom.generate import generate

    declarer = next(
        each.name for each in cls.lineage() if member in each.declared or not each.parent
    )
    facts = [(declarer, member, kind)]
    if isinstance(cls, InteractionClass):
        model = ObjectModel(generate(parameters=facts))
        name = model.interaction_class(declarer).data_type(member)
    else:
        model = ObjectModel(generate(facts))
        name = model.object_class(declarer).data_type(member)
    return name and _plain(name), repr(sorted(model.module.data_types.items()))


def _misnamed_instances(publisher: Publishing) -> list[str | None]:
    """The empty name stands for the instances that it creates."""
    if isinstance(publisher, HlaObjectPublisher):
        return ["", *map(_plain, first_instances(publisher))]
    return [_instance(subject_of(publisher))]


def _instance(subject: Subject) -> str | None:
    return subject.instance and _plain(subject.instance)


def _plain(text: str) -> str:
    """A member of the user's `StrEnum` could not be unpickled in the launcher."""
    return "".join(text)
