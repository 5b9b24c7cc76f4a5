"""The status that the rtig reports of its federations, and how to say it in a sentence.

The federates' `waiting_for` lists form a graph. A *root* is a federate that waits for nobody, so it
is where a chain of waits ends and the one to look at. Waits with no root contain a cycle.
"""

import itertools
from collections import deque
from typing import Final, NotRequired, TypedDict

from rti_protocol.names import counted, request_name

RUN_IS_ENDING: Final = "The run is ending."
"""The refusal of an order that comes too late."""
FEDERATE_IS_LOST: Final = "A federate was lost meanwhile"

_LONGEST_CHAIN: Final = 4
_MOST_NAMES: Final = 6
_RELEASE: Final = "Have the owner answer RequestAttributeOwnershipRelease while it waits"
_SAVE_VERBS: Final = {"saving": "save", "restoring": "restore"}
_ANSWER_SAVES: Final = (
    "Have every federate answer InitiateFederateSave and InitiateFederateRestore. A constrained "
    "one is told to save only while it waits for a grant"
)


class FederateStatus(TypedDict):
    """One federate at one moment.

    Logical times are in seconds in the run of a federation file, and otherwise in the federation's
    own unit.
    """

    name: str
    time: float
    lookahead: float | None
    state: str
    """One of "computing", "advancing", "synchronizing", "sending", "acquiring", "saving",
    "restoring" or "paused"."""
    request: str | None
    """What it has asked for: an advance such as "TAR(5)", synchronization points, or instances.
    While it is saving or restoring, the label."""
    galt: float | None
    queued: int
    """The time-stamp-ordered messages that wait for it at the rtig."""
    held: int
    """The other messages that wait there, for its next advance."""
    backlog: int
    """The bytes sent to it that it is not known to have taken."""
    shed: int
    """How many best-effort messages for it were dropped because it was behind."""
    seconds: float
    """For how long it has been in its state, in wall time."""
    parked: bool
    """It waits in `tick()` with no time-out and nothing else to do: only a callback moves it."""
    waiting_for: list[str]


class HoldStatus(TypedDict):
    """Whether a federation runs, and how far it has come. Times are as in `FederateStatus`."""

    state: str
    """Either "running" or "paused"."""
    time: float
    """Of the pause, or else of the federate that is furthest behind."""
    holds_at: float | None
    """The time that no federate passes until it is told to."""
    waiting_for: list[str]
    """Those that an order waits for, since they have yet to get there."""
    not_held: list[str]
    """The unconstrained programs, which go on whatever the others do."""


class FederationStatus(TypedDict):
    """One federation at one moment, with its federates in the order of their names."""

    name: str
    federates: list[FederateStatus]
    hold: NotRequired[HoldStatus]
    """Only while it is paused, or on its way to a hold."""


class FederateStatistics(TypedDict):
    """What the rtig has counted for one federate since it joined."""

    time: float
    requests: dict[str, int]
    """By kind: "TAR", "TARA", "NER", "NERA" and "FQR"."""
    grants: int
    updates: int
    interactions: int
    deletes: int
    bytes_sent: int
    """The bytes of its values, their names, and its tags."""
    reflections: int
    interactions_received: int
    received_from: dict[str, int]
    """The messages delivered to it, by sender."""
    computing_seconds: float
    """From each grant to the next request, the way there and back included."""
    blocked_seconds: float
    """From each request to its grant."""
    blocked_by: dict[str, float]
    """The blocked seconds, by the federate whose step ended the wait, or that held that one up."""


_Federates = dict[str, FederateStatus]


def show_request(federate: FederateStatus) -> str | None:
    """The request as people read it. The `request` field itself keeps the standard's names."""
    request = federate["request"]
    return request_name(request) if request and federate["state"] == "advancing" else request


def explain_pause(federation: FederationStatus) -> str | None:
    """None unless it is paused. No wait is then a stall."""
    hold = federation.get("hold")
    if hold is None or hold["state"] != "paused":
        return None
    return "; ".join([f"paused at {hold['time']}", *explain_not_held(hold["not_held"])])


def explain_not_held(names: list[str]) -> list[str]:
    """One clause, or with no names none."""
    verb = "is" if len(names) == 1 else "are"
    return [f"{few(names)} {verb} unconstrained, and not held"] if names else []


def explain_wait(federation: FederationStatus, name: str | None = None) -> str | None:
    """Follow the waits from the federate `name`, or from the first that waits, to their root."""
    federates = _by_name(federation)
    waiters = [n for n, each in federates.items() if each["waiting_for"] and name in (None, n)]
    if not waiters:
        return None
    paths = _paths(federates, waiters[0])
    for current, path in paths.items():
        if absent := [n for n in federates[current]["waiting_for"] if n not in federates]:
            return f"{_chain(federates, [*path, few(absent)])} to join"
    if roots := [federates[n] for n in paths if not federates[n]["waiting_for"]]:
        root = max(roots, key=lambda each: each["seconds"])
        return f"{_chain(federates, paths[root['name']])}, which {_activity(root)}"
    return f"{_chain(federates, _until_repeated(federates, waiters[0]))}: they wait for each other"


def explain_standstill(federate: FederateStatus) -> str:
    """For a federate that waits for nobody, and for which nobody waits."""
    queued = federate["queued"] + federate["held"]
    messages = f", with {counted(queued, 'message')} queued for it" if queued else ""
    return f"{federate['name']} {_activity(federate)}{messages}"


def explain_save(federation: FederationStatus) -> str | None:
    """The save or the restore that is under way, and who has yet to answer."""
    told = [each for each in federation["federates"] if each["state"] in _SAVE_VERBS]
    if not told:
        return None
    late = {name for each in told for name in each["waiting_for"]}
    late = late or {each["name"] for each in told}
    what = f"{_SAVE_VERBS[told[0]['state']]} {told[0]['request']!r}"
    return f"the {what} is under way, and waits for {few(sorted(late))}"


def explain_cycle(federation: FederationStatus) -> str | None:
    """A cycle of waits, with the remedy. Its members may yet break it, unless they are parked."""
    federates = _by_name(federation)
    stuck = _with_no_root(federates)
    if not stuck:
        return None
    walk = _until_repeated(stuck, next(iter(stuck)))
    cycle = walk[walk.index(walk[-1]) :]
    steps = [f"{a} waits {_place(stuck[a])} {b}" for a, b in itertools.pairwise(cycle)]
    if any(stuck[name]["state"] in _SAVE_VERBS for name in cycle):
        remedy = _ANSWER_SAVES
    elif any(stuck[name]["state"] == "synchronizing" for name in cycle):
        remedy = (
            "Have every federate achieve the same points in the same order, and each before it "
            "asks for a time that a federate waiting at the point has not reached"
        )
    elif any(stuck[name]["state"] == "acquiring" for name in cycle):
        remedy = _RELEASE
    else:
        remedy = "Have them call tick() between their sends"
    return f"{'; '.join(steps)}. {remedy}"


def explain_deadlock(federation: FederationStatus) -> str | None:
    """Why nothing can happen any more, with the remedy; None unless that is certain."""
    federates = _by_name(federation)
    awaited = {name for each in federates.values() for name in each["waiting_for"]}
    if not federates or awaited - federates.keys():
        return None
    if (hold := federation.get("hold")) and hold["time"] == hold["holds_at"]:
        return None
    if not all(each["parked"] for each in federates.values()):
        return None
    if cycle := explain_cycle(federation):
        return cycle
    if saver := next((each for each in federates.values() if each["state"] in _SAVE_VERBS), None):
        waits = explain_wait(federation) or f"{saver['name']} {_activity(saver)}"
        return f"{waits}. {_ANSWER_SAVES}"
    acquirers = (n for n, each in federates.items() if each["state"] == "acquiring")
    for name in acquirers:
        owners = (federates[n] for n in federates[name]["waiting_for"])
        if any(not each["waiting_for"] for each in owners):
            return f"{explain_wait(federation, name)}. {_RELEASE}"
    if sentence := explain_wait(federation):
        return (
            f"{sentence}, for a callback that only those waiting for it could cause. Have it "
            "request a time advance, achieve its synchronization point or resign"
        )
    return (
        f"{few(list(federates))} wait{'s' if len(federates) == 1 else ''} in tick() with no "
        "request pending, and nobody is left to send. Request a time advance, or resign"
    )


def _by_name(federation: FederationStatus) -> _Federates:
    return {each["name"]: each for each in federation["federates"]}


def _paths(federates: _Federates, start: str) -> dict[str, list[str]]:
    """The shortest chain of waits to each joined federate that `start` depends on."""
    paths, frontier = {start: [start]}, deque([start])
    while frontier:
        current = frontier.popleft()
        for name in federates[current]["waiting_for"]:
            if name in federates and name not in paths:
                paths[name] = [*paths[current], name]
                frontier.append(name)
    return paths


def _with_no_root(federates: _Federates) -> _Federates:
    """The federates from which the waits can be followed for ever, without reaching a root."""
    stuck = federates
    while True:
        left = {n: f for n, f in stuck.items() if not stuck.keys().isdisjoint(f["waiting_for"])}
        if len(left) == len(stuck):
            return left
        stuck = left


def _until_repeated(federates: _Federates, start: str) -> list[str]:
    """Follow the first wait of each federate from `start`, until one comes a second time."""
    walk = [start]
    while walk[-1] not in walk[:-1]:
        walk.append(next(n for n in federates[walk[-1]]["waiting_for"] if n in federates))
    return walk


def _chain(federates: _Federates, names: list[str]) -> str:
    """The waits along a path, as in: A waits for B, which waits for C."""
    first, *awaited = names
    if len(awaited) > _LONGEST_CHAIN:
        return f"{first} waits, through {len(awaited) - 1} others, for {awaited[-1]}"
    named = ("acquiring", *_SAVE_VERBS)
    links = (
        f"waits {_place(federates[a]) if federates[a]['state'] in named else 'for'} {b}"
        for a, b in itertools.pairwise(names)
    )
    return f"{first} {', which '.join(links)}"


def _activity(federate: FederateStatus) -> str:
    time, seconds = _show_time(federate["time"]), show_seconds(federate["seconds"])
    if verb := _SAVE_VERBS.get(federate["state"]):
        label = federate["request"]
        return f"has been told to {verb} {label!r} and has not called federate_{verb}_complete"
    if federate["parked"]:
        return f"has been at {time} for {seconds} and waits in tick() with no request pending"
    return f"has been computing at {time} for {seconds}"


def _place(federate: FederateStatus) -> str:
    """The words between "waits" and the name of the one awaited."""
    if federate["state"] == "synchronizing":
        return f"at the synchronization point {federate['request']!r} for"
    if federate["state"] in _SAVE_VERBS:
        return f"in the {_SAVE_VERBS[federate['state']]} {federate['request']!r} for"
    if federate["state"] == "acquiring":
        return f"to acquire {federate['request']} from"
    return "to send for" if federate["state"] == "sending" else f"in {show_request(federate)} for"


def few(names: list[str]) -> str:
    """The first few names, unquoted, and how many more there are."""
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _show_time(time: object) -> str:
    """With two decimals, unless it has more."""
    if isinstance(time, float) and abs(time) < 1e15 and round(time, 2) == time:
        return f"{time:.2f}"
    return str(time)


def show_seconds(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 1 else f"{seconds:,.0f} s"
