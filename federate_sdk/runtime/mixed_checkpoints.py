"""A model's share in the checkpoints of a federation that also has programs.

Such a checkpoint is made at a hold. The rtig saves the federation by the standard's services, and
the first model keeps that save in its part. A resumed run starts as any other, restores that save,
and goes on as after the hold.
"""

from typing import TYPE_CHECKING, Any

import msgpack

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.bindings import saves
from federate_sdk.bindings.feeds import feed_of
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.failures import BadInput, Failure
from federate_sdk.regulators.hla import HlaRegulator
from federate_sdk.runtime.loop import FederateLoop
from rti_protocol import errors
from rtia.callbacks import (
    Callback,
    FederateLost,
    FederationNotRestored,
    FederationRestoreBegun,
    HoldCallback,
    InitiateFederateSave,
)

if TYPE_CHECKING:
    from federate_sdk.checkpoints.agenda import Agenda


def packed_state(loop: FederateLoop, save: bytes | None) -> bytes:
    """What the model has at a hold beside its actors, with the rtig's `save` if it keeps that."""
    bindings, regulator = _parts(loop)
    arrived = [(feed.subscriber.name, *arrival) for feed, arrival in bindings.arrived]
    state = {"regulator": regulator.save_state(), "arrived": arrived, "save": save}
    data: bytes = msgpack.packb(state)
    return data


async def restore(loop: FederateLoop, agenda: "Agenda") -> None:
    """Once the run has started: take the federation back to the checkpoint."""
    bindings, regulator = _parts(loop)
    federation, connection = bindings.federation, connection_of(bindings.rti)
    assert federation.resume
    state: dict[str, Any] = msgpack.unpackb(agenda.rti_state)
    cannot = f"Cannot resume from {federation.resume.checkpoint}"
    save, label = state["save"], federation.resolution.text(federation.resume.time)
    taken: list[Callback] = []
    while FederationRestoreBegun() not in taken:
        # The messages that come before are of programs that have not gone back yet.
        for callback in taken:
            if isinstance(callback, FederateLost | HoldCallback | InitiateFederateSave):
                await bindings.take(callback)
        try:
            if save is not None:
                await connection.call("restore_checkpoint", label, save)
                save = None
        except errors.SaveInProgress:
            pass  # A program has asked for it, and this model has been told, and will fail it.
        except errors.InvalidArgument as error:
            raise BadInput(f"{cannot}: {error}") from None
        taken = await connection.tick(None)
    outcome = await saves.answer(bindings.rti, agrees=True)
    if isinstance(outcome, FederationNotRestored):
        raise Failure(f"{cannot}: {outcome.details}")
    subscribers = {each.name: each for each in bindings.entries()}
    bindings.arrived[:] = [
        (feed_of(subscribers[name]), (source, values))  # type: ignore[arg-type]
        for name, source, values in state["arrived"]
    ]
    regulator.restore_state(state["regulator"], federation.resume.time)


def _parts(loop: FederateLoop) -> tuple[HlaBindings, HlaRegulator]:
    """A cut has no checkpoints beside programs, so each model is one of its own."""
    assert isinstance(loop.bindings, HlaBindings)
    assert isinstance(loop.regulator, HlaRegulator)
    return loop.bindings, loop.regulator
