"""The regulators that a kernel asks before the RTI: the wall clock, then those of its model.

All have one interface, that of Ptolemy II's `TimeRegulator`: `propose_time` returns the time that
it is given or an earlier one. The RTI comes last, because a request cannot be withdrawn.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.actors.live import LiveInput
from federate_sdk.bindings.base import Bindings
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.bindings.saves import despite_saves
from federate_sdk.bindings.tracing import live_recorder, replay_connection
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import LIVE_STEP, OVERRUN_THRESHOLD, FederationSpec, key_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.model import TimeRegulator
from federate_sdk.realtime import WallClock
from federate_sdk.regulators.added import AddedRegulator, added_regulators
from federate_sdk.regulators.live_values import LiveValues
from federate_sdk.regulators.pacing import (
    Pacing,
    Position,
    RepeatedPacing,
    ReplayedPacing,
    WallPacing,
)
from rti_protocol import errors

_CLOCKS_LABEL: Final = "tickgate.clocks"


class Setting(NamedTuple):
    """The run that a kernel is part of."""

    federation: FederationSpec
    folder: Path
    """Where the kernel keeps its live values."""


class LocalRegulators:
    """One kernel's chain of them. Each gets what the one before it has returned."""

    def __init__(
        self, pacing: Pacing | None, added: list[AddedRegulator], reached: Callable[[], int]
    ) -> None:
        self.pacing, self._added, self._reached = pacing, added, reached
        self._chain: list[TimeRegulator] = [*([pacing] if pacing else ()), *added]

    async def propose_time(self, time: int) -> int:
        """If that gives no later time than the kernel's, it has waited a little: propose again."""
        for regulator in self._chain:
            if (time := await regulator.propose_time(time)) <= self._reached():
                break
        return time

    async def reach(self, time: int) -> None:
        if self.pacing:
            await self.pacing.reach(time)

    def go_on(self, time: int) -> None:
        for each in filter(None, (self.pacing, *self._added)):
            each.go_on(time)

    def close(self) -> None:
        for each in filter(None, (self.pacing, *self._added)):
            each.close()


def local_regulators(
    directors: list[Director],
    ticks_a_second: float | None,
    position: Position,
    bindings: Bindings | None,
    setting: Setting | None,
) -> LocalRegulators | None:
    """None if the kernel has none. The wall clock starts here."""
    pacing = _pacing(directors, ticks_a_second, position, bindings, setting)
    added = [AddedRegulator(r, directors, position.reached) for r in added_regulators(directors)]
    return LocalRegulators(pacing, added, position.reached) if pacing or added else None


async def meet_the_paced(bindings: Bindings) -> None:
    """Wait until all paced models are initialized, so that their wall clocks start together.

    Each holds the others to its own clock, so one that started earlier would be late for ever.
    """
    federates = bindings.federation.federates.values()
    peers = {each.name for each in federates if each.realtime and not each.is_program}
    replay = replay_connection(bindings.rti)
    if replay.has_call("meet") if replay else bindings.own.realtime and len(peers) > 1:
        with contextlib.suppress(errors.AwaitedFederateLost):  # The next request hears of it.
            rti, names = bindings.rti, peers | {bindings.own.name}
            await despite_saves(rti, lambda: rti.wait_for_federates(names, _CLOCKS_LABEL))


def _may_get_receive_order(federation: FederationSpec, name: str) -> bool:
    """Whether the file shows that a subscriber of this federate may get such values."""
    others = (each for each in federation.federates.values() if each.name != name)
    return (
        not federation.federates[name].constrained
        or federation.fedpro is not None
        or any(each.is_program or not each.regulating for each in others)
    )


def _recorder(bindings: Bindings | None) -> Callable[..., None] | None:
    return live_recorder(bindings.rti) if bindings else None


def _pacing(
    directors: list[Director],
    ticks_a_second: float | None,
    position: Position,
    bindings: Bindings | None,
    setting: Setting | None,
) -> Pacing | None:
    federation, folder = setting or (None, None)
    repeat = federation.repeat if federation else None
    inputs = [actor for each in directors for actor in each.actors if isinstance(actor, LiveInput)]
    entries: dict[Actor, Callable[[Any], None]] = {each: each.output.send for each in inputs}
    subscribers = bindings.entries() if isinstance(bindings, HlaBindings) else {}
    start = position.reached()
    pacing: Pacing
    if replay := bindings and replay_connection(bindings.rti):
        if not replay.has_live_records():
            return None
        pacing = ReplayedPacing(LiveValues(federation, entries | subscribers, None), start, replay)
    elif repeat:
        if not (inputs or (subscribers and bindings and bindings.own.name in repeat.paced)):
            return None
        live = LiveValues(federation, entries | subscribers, folder)
        pacing = RepeatedPacing(live, start, repeat, _recorder(bindings))
    elif ticks_a_second:
        specs = [bindings.own] if bindings else federation.federates.values() if federation else ()
        paced = [each for each in specs if each.realtime]
        threshold = min((each.overrun_threshold for each in paced), default=OVERRUN_THRESHOLD)
        models = (
            [f for f in federation.federates.values() if not f.is_program] if federation else []
        )
        begin = min((each.begin_time for each in models), default=0)
        pacing = WallPacing(
            LiveValues(federation, entries | subscribers, folder),
            WallClock(ticks_a_second, max(start, begin), threshold),
            position,
            min((each.live_step for each in paced), default=LIVE_STEP),
            _recorder(bindings),
            listens=bool(
                subscribers
                and bindings
                and _may_get_receive_order(bindings.federation, bindings.own.name)
            ),
        )
    elif inputs:
        raise BadInput(f"The LiveInput {inputs[0].name!r} needs federation.realtime. Set it.")
    else:
        return None
    if isinstance(bindings, HlaBindings):
        bindings.on_live = lambda actor, value: pacing.receive(key_of(federation, actor), value)
    return pacing
