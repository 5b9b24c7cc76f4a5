"""How a model answers the save and restore services."""

import logging
from collections.abc import Awaitable, Callable
from typing import Final, TypeVar

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from rti_protocol import errors
from rtia.callbacks import (
    Callback,
    FederationNotRestored,
    FederationNotSaved,
    FederationRestored,
    FederationSaved,
    SaveCallback,
)

_ONLY_BY_CHECKPOINT: Final = (
    "it is a model, which is saved and restored only with the checkpoints of its run. Give "
    "`federate run` a checkpoint option or --resume, and the programs take part in those."
)
_OUTCOMES: Final = (FederationSaved, FederationNotSaved, FederationRestored, FederationNotRestored)

T = TypeVar("T")

log = logging.getLogger("tickgate.federate")


async def answer(rti: Ambassador, *, agrees: bool) -> Callback:
    """See the save or restore that has begun through, and return its outcome.

    All other callbacks are kept for the next `tick`.
    """
    connection, others = connection_of(rti), list[Callback]()
    member = connection.joined()
    assert member.refusal
    is_save, is_answered = isinstance(member.refusal(), errors.SaveInProgress), False
    while True:
        if member.save_state.number and not is_answered:
            is_answered = True
            await _report(rti, is_save, agrees)
        taken = await connection.tick(None)
        others += [each for each in taken if not isinstance(each, SaveCallback)]
        if outcome := next((each for each in taken if isinstance(each, _OUTCOMES)), None):
            connection.agent.give_back(others)
            return outcome


async def despite_saves(rti: Ambassador, wait: Callable[[], Awaitable[T]]) -> T:
    """Repeat a wait that a program's save or restore interrupts, once the model has failed that."""
    while True:
        try:
            return await wait()
        except (errors.SaveInProgress, errors.RestoreInProgress):
            await answer(rti, agrees=False)


async def _report(rti: Ambassador, is_save: bool, agrees: bool) -> None:
    if not agrees:
        what = "save" if is_save else "restore"
        log.warning("Warning: a %s fails at this federate: %s", what, _ONLY_BY_CHECKPOINT)
    if is_save:
        await rti.federate_save_begun()
        await (
            rti.federate_save_complete()
            if agrees
            else rti.federate_save_not_complete(_ONLY_BY_CHECKPOINT)
        )
    elif agrees:
        await rti.federate_restore_complete()
    else:
        await rti.federate_restore_not_complete(_ONLY_BY_CHECKPOINT)
