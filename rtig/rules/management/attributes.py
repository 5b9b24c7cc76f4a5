"""The value of every attribute of the two management objects, and when it is sent unasked."""

import functools
import math
from collections.abc import Callable
from typing import Final, NamedTuple

from rti_protocol import __version__
from rti_protocol.fom.management import with_management
from rti_protocol.fom.module import XML_2025, Module
from rti_protocol.fom.switches import OF_A_FEDERATE, OF_THE_FEDERATION
from rti_protocol.services import TIME_NAMES
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import DELETE, INTERACTION, UPDATE
from rtig.rules.federation import Federation
from rtig.rules.management.counts import Counts, deletable, received
from rtig.rules.management.values import RESIGN_ENUMERATORS, handles, time_bytes
from rtig.rules.state.member import Member
from rtig.rules.state.tally import DIRECTED, Tally

MIM: Final = "HLAstandardMIM"
CURRENT_FDD: Final = "HLAcurrentFDD"
"""It changes with the object model. It is costly to write, so it is in no table below."""

_VERSION: Final = f"Tickgate {__version__}"
_STATES: Final = {"saving": "FederateSaveInProgress", "restoring": "FederateRestoreInProgress"}


class Subject(NamedTuple):
    """The federate that a value or a report is about."""

    federation: Federation
    member: Member
    counts: Counts


def as_xml(module: Module, name: str) -> str:
    from rti_protocol.fom.xml_writer import write_xml

    edition = (XML_2025,) if module.format == XML_2025 else ()
    return write_xml(with_management(module), name, *edition).decode()


def _time(of: Subject, time: Time | None) -> bytes:
    return time_bytes(of.federation.time_type, time)


def _state(of: Subject) -> str:
    activity = of.federation.saves.activity(of.member)
    return _STATES[activity[0]] if activity else "ActiveFederate"


def _lits(of: Subject) -> bytes:
    # Not by `query_lits`, which would take grant windows back.
    galt = of.federation.time.coupling.galt(of.member)
    stamps = (stamp for stamp, _ in of.member.inbox.queued())
    least = min((*stamps, math.inf if galt is None else galt))
    return _time(of, least if least < math.inf else None)


def _own_switch(switch: str, of: Subject) -> bool:
    return of.federation.switches.is_on(of.member, switch)


def _common_switch(switch: str, federation: Federation) -> bool:
    return federation.switches.is_on_for_all(switch)


def _save_name(save: tuple[str, Time | None] | None) -> str:
    return save[0] if save else ""


def _save_time(federation: Federation, save: tuple[str, Time | None] | None) -> bytes:
    return time_bytes(federation.time_type, save[1] if save else None)


_OfFederate = dict[str, Callable[[Subject], object]]
_OfFederation = dict[str, Callable[[Federation], object]]

_STATIC: Final[_OfFederate] = {
    "HLAfederateHandle": lambda of: of.member.name.encode(),
    "HLAfederateName": lambda of: of.member.name,
    "HLAfederateType": lambda of: of.member.type_name,
    "HLAfederateHost": lambda of: of.member.outbox.host(),
    "HLARTIversion": lambda _: _VERSION,
    "HLAFOMmoduleDesignatorList": lambda of: [*of.federation.managed.modules.get(of.member, ())],
    "HLAreportServiceFile": lambda _: "",
}
FEDERATE_CONDITIONAL: Final[_OfFederate] = {
    "HLAtimeConstrained": lambda of: of.member.clock.constraint is ON,
    "HLAtimeRegulating": lambda of: of.member.clock.regulation is ON,
    "HLAasynchronousDelivery": lambda of: of.member.clock.asynchronous,
    "HLAfederateState": _state,
    "HLAtimeManagerState": lambda of: "TimeAdvancing" if of.member.clock.request else "TimeGranted",
    "HLAautomaticResignAction": lambda of: RESIGN_ENUMERATORS[
        of.federation.switches.resign_directives[of.member]
    ],
    **{f"HLA{switch}": functools.partial(_own_switch, switch) for switch in OF_A_FEDERATE},
}
PERIODIC: Final[_OfFederate] = {
    "HLAlogicalTime": lambda of: _time(of, of.member.clock.time),
    "HLAlookahead": lambda of: _time(
        of, of.member.clock.lookahead if of.member.clock.regulation is ON else None
    ),
    "HLAGALT": lambda of: _time(of, of.federation.time.coupling.galt(of.member)),
    "HLALITS": _lits,
    "HLAROlength": lambda of: sum(map(of.member.inbox.is_waiting, set(of.member.inbox.held))),
    "HLATSOlength": lambda of: len({message for _, message in of.member.inbox.queued()}),
    "HLAreflectionsReceived": lambda of: received(of.member, UPDATE),
    "HLAupdatesSent": lambda of: of.member.counters.sent[UPDATE],
    "HLAinteractionsReceived": lambda of: received(of.member, INTERACTION),
    "HLAinteractionsSent": lambda of: of.member.counters.sent[INTERACTION],
    "HLAdirectedInteractionsReceived": lambda of: of.counts.received.total(DIRECTED),
    "HLAdirectedInteractionsSent": lambda of: of.counts.sent.total(DIRECTED),
    "HLAobjectInstancesThatCanBeDeleted": lambda of: deletable(of.federation, of.member).total(),
    "HLAobjectInstancesUpdated": lambda of: of.counts.sent.instances.total(),
    "HLAobjectInstancesReflected": lambda of: of.counts.received.instances.total(),
    "HLAobjectInstancesDeleted": lambda of: of.member.counters.sent[DELETE],
    "HLAobjectInstancesRemoved": lambda of: received(of.member, DELETE),
    "HLAobjectInstancesRegistered": lambda of: of.member.counters.registered,
    "HLAobjectInstancesDiscovered": lambda of: of.member.counters.discovered,
    "HLAtimeGrantedTime": lambda of: of.counts.milliseconds("granted"),
    "HLAtimeAdvancingTime": lambda of: of.counts.milliseconds("advancing"),
}
OF_A_MEMBER: Final = _STATIC | FEDERATE_CONDITIONAL | PERIODIC
TALLIED: Final[dict[str, Callable[[Counts], Tally]]] = {
    "HLAdirectedInteractionsReceived": lambda counts: counts.received,
    "HLAdirectedInteractionsSent": lambda counts: counts.sent,
    "HLAobjectInstancesUpdated": lambda counts: counts.sent,
    "HLAobjectInstancesReflected": lambda counts: counts.received,
}
"""Those that come from a tally, which may have begun late."""

FEDERATION_CONDITIONAL: Final[_OfFederation] = {
    "HLAfederatesInFederation": lambda f: handles(f.members),
    "HLAFOMmoduleDesignatorList": lambda f: [*f.managed.modules.get(None, ())],
    "HLAlastSaveName": lambda f: _save_name(f.saves.last_save),
    "HLAlastSaveTime": lambda f: _save_time(f, f.saves.last_save),
    "HLAnextSaveName": lambda f: _save_name(f.saves.next_save),
    "HLAnextSaveTime": lambda f: _save_time(f, f.saves.next_save),
    **{f"HLA{switch}": functools.partial(_common_switch, switch) for switch in OF_THE_FEDERATION},
}
OF_A_FEDERATION: Final[_OfFederation] = {
    "HLAfederationName": lambda f: f.name,
    "HLARTIversion": lambda _: _VERSION,
    "HLAMIMdesignator": lambda _: MIM,
    "HLAtimeImplementationName": lambda f: TIME_NAMES.get(f.time_type.name, f.time_type.name),
    **FEDERATION_CONDITIONAL,
}
