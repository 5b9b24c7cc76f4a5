"""What actors have asked for and is still to come: reading it, and putting it back on resuming.

After an instant, that is only firings and put-off sends. All else in a calendar has come from
outside the director, and whoever sent it keeps it.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappush
from typing import Any, NamedTuple

from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.director import Director, Event
from federate_sdk.kernel.ports import Input, Output, Port
from federate_sdk.kernel.traits import Traits, declare

_OF_ACTORS = ("name", "woken", "_model", "_director", "_inputs", "_outputs")
declare(Actor, Traits(rebuilt=(*_OF_ACTORS, "_depth", "_ready", "_stop")))
declare(Port, Traits(rebuilt=("_actor", "_name", "_many")))
declare(Input, Traits(rebuilt=("_delayed", "_events", "_sources", "_needs_copy")))
_OF_WIRES = ("_wires", "_early_receivers", "_delay", "_delay_ticks")
declare(Output, Traits(rebuilt=(*_OF_WIRES, "_taken", "_Output__has_warned")))


class Pending(NamedTuple):
    """A firing, or with an `output` a send that is put off."""

    time: int
    wakes: bool = False
    """Whether the firing sets `woken`."""
    output: Output[Any] | None = None
    value: Any = None


def pending_of(director: Director) -> dict[Actor, dict[int, Pending]]:
    """What is due after the director's time, for each actor: by sequence number, in order."""
    found: dict[Actor, dict[int, Pending]] = defaultdict(dict)
    for event in sorted((*director._calendar, *director._aside.values())):
        is_live = event[0] > director.time and event[2] not in director._cancelled
        if is_live and (pending := _as_pending(event)):
            found[event[3]][event[2]] = pending
    return found


def put_back(actor: Actor, pending: Pending) -> Event:
    """Ask for it again. A send also goes across the cut again."""
    director = actor._director
    if pending.output is not None:
        _tell_early(pending)
        return director.schedule(pending.time, actor, pending.output._emit, pending.value)
    if pending.wakes:
        return director.schedule(pending.time, actor, actor._wake)
    return director.schedule(pending.time, actor, director.make_ready, actor)


def cancel_firings(actor: Actor) -> None:
    """For an actor that keeps no handles of them."""
    director = actor._director
    for event in (*director._calendar, *director._aside.values()):
        if event[3] is actor and event[4] == actor._wake and event[2] not in director._cancelled:
            director.cancel(event)


def number_of(handle: Firing | Event) -> int | None:
    """The sequence number of the event that a handle stands for, unless it is cancelled."""
    event = handle._event if isinstance(handle, Firing) else handle
    return None if event is None else event[2]


def firing_for(actor: Actor, event: Event | None) -> Firing:
    """With no event, it is a firing that is past."""
    return Firing(actor._director, event)


def stop_of(actor: Actor) -> float:
    """The last tick at which the actor fires."""
    return actor._stop


def hand_in(port: Input[Any], time: int, microstep: int, wire: int, value: object) -> None:
    """Have the input's actor see the value in its firing of that time and microstep."""
    port._actor._director.schedule_at(time, microstep, port._actor, port._receive, wire, value)


@contextlib.contextmanager
def alone(actor: Actor, *, goes_on: bool) -> Iterator[None]:
    """Initialize the actor, with its director to itself. Its sends reach nobody.

    If it `goes_on`, what it has pending at the end stays so. Otherwise that is dropped.
    """
    director = actor._director
    others = director._calendar, director._cancelled, director._aside, director.on_stop
    wiring = [(port, port._wires, port._early_receivers) for port in actor._outputs]
    director._calendar, director._cancelled, director._aside = [], set(), {}
    director.on_stop = lambda time, reason: None
    director.time, director.microstep = director.now = (0, 0)
    try:
        for port in actor._outputs:
            port._early_receivers = []
        # What is sent here waits in the calendar, and a DEVS model wants to see its wires.
        director.begin(actor)
        for port in actor._outputs:
            port._wires = []
        yield
        left = sorted((*director._calendar, *director._aside.values())) if goes_on else []
        left = [e for e in left if e[2] not in director._cancelled and e[0] > director.time]
    finally:
        director._calendar, director._cancelled, director._aside, director.on_stop = others
        for port, wires, receivers in wiring:
            port._wires, port._early_receivers = wires, receivers
    # The very same events, since the actor may hold handles of them.
    for event in left:
        if pending := _as_pending(event):
            _tell_early(pending)
        if event[0] <= actor._stop:
            heappush(director._calendar, event)
        else:
            director._set_aside(event)


def resume_at(director: Director, time: int) -> None:
    director.time, director.microstep = director.now = (time, 0)
    director.resumed_at = time


def adopt(actor: Actor) -> None:
    """Count the actor as initialized, so that it is wrapped up, without calling anything."""
    actor._director._initialized.append(actor)


def _as_pending(event: Event) -> Pending | None:
    time, _, _, actor, action, arguments = event
    owner, function = getattr(action, "__self__", None), getattr(action, "__func__", None)
    if function is Actor._wake or function is Director.make_ready:
        return Pending(time, function is Actor._wake)
    if function is Output._emit and any(owner is port for port in actor._outputs):
        return Pending(time, False, owner, arguments[0])
    return None


def _tell_early(pending: Pending) -> None:
    if pending.output is not None:
        for receiver in pending.output._early_receivers:
            receiver(pending.time, pending.value)
