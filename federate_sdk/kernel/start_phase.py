"""The start phase: microsteps of time 0 below 0, in which actors agree on how to start.

Only actors of ours use it, on wires of their own, so no other actor and no recorder sees it. Their
inputs are delayed, and they send nothing at microstep -1: microstep 0 stays free of events.

HLA time has no negative microsteps. So in a model that has a start phase, a piece of a cut adds the
phase's length to every microstep but 0.
"""

from collections.abc import Iterable
from typing import Any

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Output


def reserve(model: Model, length: int) -> None:
    """Let the phase have the microsteps above `-length`. Before the model is cut."""
    model._start_length = length


def leave_out(model: Model) -> None:
    """For the replay of a recording from before there was one. The model is not complete yet."""
    model._may_have_start_phase = False


def is_allowed(model: Model) -> bool:
    return model._may_have_start_phase


def length_of(model: Model) -> int:
    return model._start_length


def take_part(actor: Actor, microsteps: Iterable[int], outputs: Iterable[Output[Any]]) -> None:
    """Have the actor woken at these microsteps, and free to send on these outputs.

    Call it from `initialize`.
    """
    director = actor._director
    for output in outputs:
        output._taken = director._earliest
    for microstep in microsteps:
        director.schedule_at(0, microstep, actor, actor._wake)
