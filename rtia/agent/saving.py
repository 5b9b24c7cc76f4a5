"""A federate's side of a save and of a restore: what it is told, and what its rtia saves.

The rtia's own state goes to the rtig with the federate's answer, and comes back for a restore. So a
new process can take over the federate's time, instances, regions and pending requests.
"""

from typing import Any, Final

import msgpack

from rti_protocol import errors
from rti_protocol.saved_state import CLOCK, MALFORMED, Layout, ReadState, common_values, to_plain
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import FQR
from rtia import callbacks
from rtia.agent.meetings import Meeting, Meetings
from rtia.agent.membership import KnownInstance, Membership
from rtia.agent.own_regions import OwnRegion, Regions
from rtia.agent.save_state import SaveState

BEGINNINGS: Final = frozenset({"InitiateFederateSave", "FederationRestoreBegun"})
"""Each is handed over alone, so that no call is refused on account of a callback not yet seen."""
CALLBACKS: Final = frozenset(each.__name__ for each in callbacks.SaveCallback.__subclasses__())

LAYOUTS: Final = (
    Layout(
        "membership",
        Membership,
        saved="name horizon published published_interactions instances acquiring "
        "interaction_overrides least_sent serial _inherited_serial _withdrawals "
        "published_directed defaults",
        defaults={"published_directed": set, "defaults": dict},
        parts="clock regions meetings",
        transient="federation model is_superdense refusal save_state",
    ),
    CLOCK,
    Layout("known instance", KnownInstance, saved="cls owned in_doubt"),
    Layout("regions", Regions, saved="own _federate", transient="_model"),
    Layout("region", OwnRegion, saved="dimensions ranges committed"),
    Layout("meetings", Meetings, saved="unfinished _count _losses"),
    Layout("meeting", Meeting, saved="peers broken reached"),
)
"""As in rtig/rules/saves/layouts.py, and held to the classes by the same test."""


def saved_state(member: Membership) -> bytes:
    data: bytes = msgpack.packb(to_plain([member], LAYOUTS, common_values(member.model)))
    return data


def apply(member: Membership, name: str, fields: list[Any]) -> callbacks.Callback:
    """Build one of the `CALLBACKS`, and apply it to the federate's state."""
    state = member.save_state
    match name:
        case "InitiateFederateSave":
            label, time, state.number = fields
            fields = [label, as_time(time)]
            _begin(member, errors.SaveInProgress, "FederationSaved or FederationNotSaved")
        case "FederationRestoreBegun":
            _begin(member, errors.RestoreInProgress, "FederationRestored or FederationNotRestored")
        case "InitiateFederateRestore":
            *fields, state.number, data = fields
            _read(member, data)
        case _:
            member.refusal, member.save_state = None, SaveState(state.is_relayed)
            if name == "FederationRestored" and state.read:
                state.read.install()
                if member.clock.request is FQR:
                    member.save_state.restored_flush = member.clock.requested
    callback: callbacks.Callback = getattr(callbacks, name)(*fields)
    return callback


def note_seen(member: Membership) -> None:
    """The program has seen the save or the restore begin, if one has."""
    member.refusal = member.save_state.refusal


def _begin(member: Membership, refusal: type[errors.RTIError], outcomes: str) -> None:
    verb = "saved" if refusal is errors.SaveInProgress else "restored"
    text = f"{member.name!r} is being {verb}. Answer that, and call tick() until {outcomes}."
    member.save_state.refusal = lambda: refusal(text)
    if not member.save_state.is_relayed:
        note_seen(member)


def _read(member: Membership, data: bytes) -> None:
    try:
        values = common_values(member.model)
        member.save_state.read = ReadState(msgpack.unpackb(data), [member], LAYOUTS, values)
    except MALFORMED as error:
        member.save_state.problem = (
            f"its rtia cannot read the state that it was saved with ({error!s:.200}). Use the "
            "release of Tickgate that made the save, or a later one."
        )
