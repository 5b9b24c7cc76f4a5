"""Types on which the federates disagree."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Final

from federate_sdk.bindings.endpoints import AnyClass
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint, StatedType
from rti_protocol.fom.model import ObjectClass

_MOST_NAMED: Final = 3


def disagreements(flow: DataFlow) -> Iterator[Finding]:
    # A subscriber to a superclass gets the same bytes, so a member must have one type in its whole
    # family: the highest class that declares it, and all the subclasses of that.
    families: dict[tuple[AnyClass, str], list[Endpoint]] = defaultdict(list)
    for each in flow.endpoints:
        for member in each.members:
            if declarer := _highest_declarer(flow.class_of(each), member):
                families[declarer, member].append(each)
    for (declarer, member), endpoints in families.items():
        stated = {each: kind for each in endpoints if (kind := each.members[member])}
        declared = {(kind.name, kind.definition) for kind in stated.values() if kind.name}
        in_files = _in_files(flow, declarer, member) if stated else {}
        layouts = {kind.layout for kind in stated.values() if kind.layout}
        subject = f"{declarer.name}.{member}"
        if declared and max(len(declared | {(name, "") for name in in_files}), len(layouts)) > 1:
            claims = [f"{name!r} in {cls} of the object model" for name, cls in in_files.items()]
            text = (
                f"{subject} has the type {', and '.join([*claims, *_claims(stated)])}. State one "
                "type, in one place: the others take it from there."
            )
            yield Finding("type", text)
        elif stated and not (declared or in_files):
            yield from _of_codecs(subject, stated, [e for e in endpoints if e not in stated])


def _of_codecs(
    subject: str, stated: dict[Endpoint, StatedType], silent: list[Endpoint]
) -> Iterator[Finding]:
    """Codecs that differ. Only a warning: a codec is not in the object model, so a run goes on."""
    from rti_protocol.encoding import codec_for

    default = StatedType("'double' by default", None, "", repr(codec_for("double").layout))
    kinds = stated | dict.fromkeys(silent, default)
    if len({kind.layout for kind in kinds.values()}) > 1:
        text = (
            f"{subject} has {', and '.join(_claims(kinds))}, which lay it out differently. Give "
            "all its publishers and subscribers the same `type`."
        )
        yield Finding("type", text, is_error=False)


def _claims(stated: dict[Endpoint, StatedType]) -> Iterator[str]:
    """For each stated type, a phrase that names it and the actors that state it."""
    places = defaultdict(list)
    for endpoint, kind in stated.items():
        places[kind.text, kind.name].append(f"{endpoint.actor!r} of {endpoint.federate!r}")
    for (text, _), actors in places.items():
        more = f" and {len(actors) - _MOST_NAMED} more" if len(actors) > _MOST_NAMED else ""
        yield f"{text} in the actor {', '.join(actors[:_MOST_NAMED])}{more}"


def _highest_declarer(cls: AnyClass, member: str) -> AnyClass | None:
    declarers: list[AnyClass] = [each for each in cls.lineage() if member in each.declared]
    return declarers[-1] if declarers else None


def _in_files(flow: DataFlow, declarer: AnyClass, member: str) -> dict[str, str]:
    """The types that the files give the member in this family, each with a class that has it."""
    model = flow.model
    classes: Iterable[AnyClass] = (
        model.object_classes if isinstance(declarer, ObjectClass) else model.interaction_classes
    ).values()
    return {
        name: each.name
        for each in classes
        if member in each.declared
        and (name := each.data_type(member))
        and declarer in list(each.lineage())
    }
