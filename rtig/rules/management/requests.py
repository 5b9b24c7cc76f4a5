"""The reports that answer each request. Every answer is a pure reading of the federation."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Final

from rti_protocol.fom import text_of
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.fom.module import Module
from rti_protocol.publications import DirectedPair
from rtig.rules.federation import Federation
from rtig.rules.management.attributes import MIM, Subject, as_xml
from rtig.rules.management.counts import LARGEST_COUNT, deletable
from rtig.rules.management.speaker import FEDERATE
from rtig.rules.management.values import ParameterError, Parameters, handles, transport
from rtig.rules.state.member import Member
from rtig.rules.state.tally import DIRECTED, INTERACTIONS, UPDATES, Tally

Reports = Iterator[tuple[str, dict[str, object]] | str]
"""Each is the end of a report's name, with its parameters. A text is a caveat about the others."""

_DEFAULT_RATE: Final = "HLAdefault"
# The values of HLAsynchPointStatus, whose enumerators the editions spell differently.
_MOVING, _WAITING = 2, 3


def _publications(of: Subject, _: Parameters) -> Reports:
    published = of.member.publications
    rows = [_of_class(cls, names) for cls, names in _by_name(published.attributes)]
    yield from _numbered("ObjectClassPublication", rows)
    names = handles(cls.name for cls in published.interactions)
    yield "InteractionPublication", {"HLAinteractionClassList": names}
    yield from _directed("DirectedInteractionPublication", published.directed)


def _subscriptions(of: Subject, _: Parameters) -> Reports:
    subscriptions, rows = of.member.subscriptions, list[dict[str, object]]()
    subscribed, active = subscriptions.ever(), subscriptions.active()
    rates = {hertz: name for name, hertz in sorted(of.federation.model.module.update_rates.items())}
    objects = {cls: names for cls, names in subscribed.items() if isinstance(cls, ObjectClass)}
    for cls, names in _by_name(objects):
        manners: dict[tuple[bool, str], list[str]] = {}
        for name in sorted(names):
            hertz = of.member.rates.hertz(cls, name)
            manner = (name in active.get(cls, ()), rates[hertz] if hertz else _DEFAULT_RATE)
            manners.setdefault(manner, []).append(name)
        for (is_active, rate), alike in manners.items():
            rows.append(_of_class(cls, alike) | {"HLAactive": is_active, "HLAmaxUpdateRate": rate})
    yield from _numbered("ObjectClassSubscription", rows)
    interactions = (cls for cls in subscribed if isinstance(cls, InteractionClass))
    listed = sorted((cls.name.encode(), cls in active) for cls in interactions)
    yield "InteractionSubscription", {"HLAinteractionClassList": listed}
    yield from _directed("DirectedInteractionSubscription", subscriptions.directed)


def _by_name(table: Mapping[ObjectClass, set[str]]) -> list[tuple[ObjectClass, set[str]]]:
    return sorted(table.items(), key=lambda pair: pair[0].name)


def _of_class(cls: ObjectClass, names: Iterable[str]) -> dict[str, object]:
    return {"HLAobjectClass": cls.name.encode(), "HLAattributeList": handles(names)}


def _directed(report: str, pairs: Iterable[DirectedPair]) -> Reports:
    classes: dict[ObjectClass, set[str]] = {}
    for cls, interaction in pairs:
        classes.setdefault(cls, set()).add(interaction.name)
    rows: list[dict[str, object]] = [
        {"HLAobjectClass": cls.name.encode(), "HLAinteractionClassList": handles(names)}
        for cls, names in _by_name(classes)
    ]
    return _numbered(report, rows)


def _numbered(report: str, rows: list[dict[str, object]]) -> Reports:
    """With no rows there is one report all the same, so that the asker need not wait."""
    count = len({row["HLAobjectClass"] for row in rows})
    return ((report, {"HLAnumberOfClasses": count, **row}) for row in rows or [{}])


def _counts(counts: Mapping[str, int]) -> list[tuple[bytes, int]]:
    return [(name.encode(), min(count, LARGEST_COUNT)) for name, count in sorted(counts.items())]


def _deletable(of: Subject, _: Parameters) -> Reports:
    counts = _counts(deletable(of.federation, of.member))
    yield "ObjectInstancesThatCanBeDeleted", {"HLAobjectInstanceCounts": counts}


def _instances(report: str, of: Subject, tally: Tally) -> Reports:
    yield report, {"HLAobjectInstanceCounts": _counts(tally.instances)}
    yield from filter(None, [of.counts.caveat(tally)])


def _messages(report: str, parameter: str, of: Subject, tally: Tally, what: str) -> Reports:
    cls = of.federation.model.interaction_class(f"{FEDERATE}.HLAreport.HLAreport{report}")
    for best_effort in (False, True):
        counts = _counts(tally.by_class(what, best_effort))
        yield report, {"HLAtransportation": transport(cls, best_effort), parameter: counts}
    yield from filter(None, [of.counts.caveat(tally)])


def _instance_information(of: Subject, given: Parameters) -> Reports:
    name = given.name("HLAobjectInstance")
    values: dict[str, object] = {"HLAobjectInstance": name.encode()}
    instance, owned = of.federation.instances.directory.get(name), list[str]()
    if instance and (known := instance.known_by.get(of.member)):
        owned = [each for each, owner in instance.owners.items() if owner is of.member]
        values["HLAregisteredClass"] = instance.registered_class.name.encode()
        values["HLAknownClass"] = known.name.encode()
    yield "ObjectInstanceInformation", values | {"HLAownedInstanceAttributeList": handles(owned)}


def _module_data(federation: Federation, giver: Member | None, given: Parameters) -> Reports:
    modules = list(federation.managed.modules.get(giver, {}).items())
    if not 0 <= (index := given.typed("HLAFOMmoduleIndicator", int)) < len(modules):
        raise ParameterError(
            f"There is no module {index}: HLAFOMmoduleDesignatorList has {len(modules)}, which "
            "count from 0."
        )
    text = text_of(*modules[index])
    yield "FOMmoduleData", {"HLAFOMmoduleIndicator": index, "HLAFOMmoduleData": text}


def _points(federation: Federation, _: Parameters) -> Reports:
    yield "SynchronizationPoints", {"HLAsyncPoints": sorted(federation.synchronization.points)}


def _point_status(federation: Federation, given: Parameters) -> Reports:
    point = federation.synchronization.points.get(label := given.typed("HLAsyncPointName", str))
    statuses = [
        (name.encode(), _WAITING if point and name in point.achieved else _MOVING)
        for name in sorted(point.members if point else ())
    ]
    values = {"HLAsyncPointName": label, "HLAsyncPointFederates": statuses}
    yield "SynchronizationPointStatus", values


def _mim_data(federation: Federation, _: Parameters) -> Reports:
    yield "MIMdata", {"HLAMIMdata": as_xml(Module(), MIM)}


_COUNTS: Final = "HLAinteractionCounts"
ABOUT_A_FEDERATE: Final[dict[str, Callable[[Subject, Parameters], Reports]]] = {
    "HLArequestPublications": _publications,
    "HLArequestSubscriptions": _subscriptions,
    "HLArequestObjectInstancesThatCanBeDeleted": _deletable,
    "HLArequestObjectInstancesUpdated": lambda of, _: _instances(
        "ObjectInstancesUpdated", of, of.counts.sent
    ),
    "HLArequestObjectInstancesReflected": lambda of, _: _instances(
        "ObjectInstancesReflected", of, of.counts.received
    ),
    "HLArequestUpdatesSent": lambda of, _: _messages(
        "UpdatesSent", "HLAupdateCounts", of, of.counts.sent, UPDATES
    ),
    "HLArequestReflectionsReceived": lambda of, _: _messages(
        "ReflectionsReceived", "HLAreflectCounts", of, of.counts.received, UPDATES
    ),
    "HLArequestInteractionsSent": lambda of, _: _messages(
        "InteractionsSent", _COUNTS, of, of.counts.sent, INTERACTIONS
    ),
    "HLArequestInteractionsReceived": lambda of, _: _messages(
        "InteractionsReceived", _COUNTS, of, of.counts.received, INTERACTIONS
    ),
    "HLArequestDirectedInteractionsSent": lambda of, _: _messages(
        "DirectedInteractionsSent", _COUNTS, of, of.counts.sent, DIRECTED
    ),
    "HLArequestDirectedInteractionsReceived": lambda of, _: _messages(
        "DirectedInteractionsReceived", _COUNTS, of, of.counts.received, DIRECTED
    ),
    "HLArequestObjectInstanceInformation": _instance_information,
    "HLArequestFOMmoduleData": lambda of, given: _module_data(of.federation, of.member, given),
}
ABOUT_THE_FEDERATION: Final[dict[str, Callable[[Federation, Parameters], Reports]]] = {
    "HLArequestSynchronizationPoints": _points,
    "HLArequestSynchronizationPointStatus": _point_status,
    "HLArequestFOMmoduleData": lambda federation, given: _module_data(federation, None, given),
    "HLArequestMIMdata": _mim_data,
}
