"""Gives a federate loop its agenda, and its part in holds."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.graph import actors_of
from federate_sdk.runtime.hold_commands import HoldCommands, OnChange
from federate_sdk.runtime.holding import Attach, RtiHolding
from federate_sdk.runtime.loop import FederateLoop
from federate_sdk.runtime.model_loader import plan_cut
from federate_sdk.taps import chosen

if TYPE_CHECKING:
    from federate_sdk.checkpoints.agenda import Agenda
    from federate_sdk.runtime.driving import DrivenKernel


def agenda_of(federation: FederationSpec, loop: FederateLoop, out: Path) -> Callable[[], "Agenda"]:
    """What gives the agenda, and makes it at the first call."""
    return functools.cache(lambda: _agenda(federation, loop, out))


def follow(federation: FederationSpec, loop: FederateLoop, agenda: Callable[[], "Agenda"]) -> None:
    """Have the loop begin by the agenda, if it needs one from its start."""
    if federation.has_agenda or federation.may_be_saved:
        loop.follow(agenda())


def give_holding(
    federation: FederationSpec,
    loop: FederateLoop,
    out: Path,
    on_change: OnChange,
    attach: Attach | None = None,
) -> tuple[RtiHolding, "DrivenKernel | None"]:
    """Call it before the federate joins. In a `Simulation`, the commands are that one's."""
    agenda, driven = agenda_of(federation, loop, out), None
    if federation.driven_ports:
        from federate_sdk.runtime.driving import DrivenKernel

        driven = DrivenKernel(loop, agenda)
        holding = RtiHolding(loop, driven.command, driven.packed_arrival)
    else:
        is_replay = bool((taps := chosen.get(None)) and taps.replay)
        commands = HoldCommands(federation, loop, agenda, on_change, is_replay=is_replay)
        holding = RtiHolding(loop, commands, attach=attach)
    loop.holding = holding
    follow(federation, loop, agenda)
    return holding, driven


def _agenda(federation: FederationSpec, loop: FederateLoop, out: Path) -> "Agenda":
    from federate_sdk.checkpoints.agenda import ONE_KERNEL, Agenda
    from federate_sdk.checkpoints.programs import models_of

    directors, bindings = loop.directors, loop.bindings
    actors = [actor for director in directors for actor in director.actors]
    if bindings is None:
        return Agenda(federation, ONE_KERNEL, [ONE_KERNEL], actors, directors, None, out)
    parts = models_of(federation)
    if federation.cut_model:
        plan = plan_cut(federation)
        parts = [name for name in parts if name in plan.assignment.values()]
        actors = list({**actors_of(plan.model), **{each.name: each for each in actors}}.values())
    return Agenda(federation, loop.name, parts, actors, directors, bindings, out)
