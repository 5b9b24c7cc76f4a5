"""Builds one federate's model, and describes it. The only part that runs the user's code."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from federate_sdk.actors import Recorder
from federate_sdk.actors.hla import HlaActor, Publishing, Subject, Subscribing, subject_of
from federate_sdk.actors.recorder import place_of
from federate_sdk.bindings.endpoints import AnyClass, codec_of
from federate_sdk.checks import receivers, times, unwired
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint, InspectedFederate, StatedType
from federate_sdk.checks.send_times import Causes, causes_of
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.file_names import file_name_problems
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.runtime import unit_warnings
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
    actors = list(actors_of(build_model(federation, name)).values())
    found = list(_actor_findings(federation, name, actors))
    found += _agenda_findings(federation, name, actors, actors)
    try:
        by_depth(actors)
    except ModelError as error:
        found.append(Finding("model", str(error), (name,)))
    reader = _EndpointReader(federation, name)
    read = {actor: reader.read(actor) for actor in actors if isinstance(actor, HlaActor)}
    misnamed = [a for a, endpoint in read.items() if not endpoint and isinstance(a, Publishing)]
    return InspectedFederate(
        endpoints=tuple(filter(None, read.values())),
        findings=(*found, *reader.found),
        actors=len(actors),
        misnamed=tuple(_instance(subject_of(each)) for each in misnamed),
    )


def inspect_part(federation: FederationSpec, plan: "Plan", name: str) -> InspectedFederate:
    """A cut's federates match by construction, so they have no endpoints to compare."""
    part = [actor for each, actor in actors_of(plan.model).items() if plan.assignment[each] == name]
    found = list(_actor_findings(federation, name, part))
    found += _agenda_findings(federation, name, actors_of(plan.model).values(), part)
    return InspectedFederate((), tuple(found), len(part))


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
        if isinstance(actor, Publishing):
            causes = causes_of(actor.input, self._federation.resolution, self._own.stop_time)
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
        )
        if not isinstance(actor, Subscribing):
            return endpoint
        return replace(
            endpoint,
            simulators=receivers.steps_behind(actor, self._federation.resolution),
            scalar_input=receivers.scalar_input_behind(actor),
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


def _instance(subject: Subject) -> str | None:
    return subject.instance and _plain(subject.instance)


def _plain(text: str) -> str:
    """A member of the user's `StrEnum` could not be unpickled in the launcher."""
    return "".join(text)
