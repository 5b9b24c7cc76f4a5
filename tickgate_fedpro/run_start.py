"""Takes a standard federate through the start of a federation file's run.

The federates of a file wait for each other at two synchronization points. A standard federate
that the file names knows nothing of them, and is not told. It counts as ready when it first uses
logical time, since by then it has declared, and regulates if it ever will. That call waits here
until the run starts. One that never uses time says that it is ready by achieving `START_LABEL`.
"""

import asyncio
from collections.abc import Callable, Collection
from typing import Final

from federate_sdk.ambassador import Ambassador
from rti_protocol import errors
from rti_protocol.wire.messages import DECLARED_LABEL, START_LABEL
from rtia.callbacks import (
    AnnounceSynchronizationPoint,
    Callback,
    FederateLost,
    FederationSynchronized,
)

_LABELS: Final = (DECLARED_LABEL, START_LABEL)


class RunStart:
    """Achieves the two points of the start for one standard federate, and hides them from it."""

    def __init__(self, rti: Ambassador, roster: Callable[[], Collection[str]]) -> None:
        self._rti = rti
        self._roster = roster
        self.is_waiting = False
        """Whether a call of the federate waits here, and all its later calls behind that."""
        self._open: set[str] = set()
        self._loss: FederateLost | None = None
        self._changed = asyncio.Event()

    @property
    def is_needed(self) -> bool:
        """Whether the federate is in a run that has not started yet."""
        return START_LABEL in self._open

    def consumes(self, callback: Callback) -> bool:
        """Note a callback, and return whether it must be kept from the client.

        Those are the callbacks of the two points, and `FederateLost`, which the standard does not
        have.
        """
        match callback:
            case AnnounceSynchronizationPoint(label) if label in _LABELS:
                self._open.add(label)
            case FederationSynchronized(label) if label in _LABELS:
                self._open.discard(label)
            case FederateLost(name):
                if self.is_needed and name in self._roster():
                    self._loss = callback
            case _:
                return False
        self._changed.set()
        return True

    async def start(self) -> None:
        """Report the federate ready, and wait for the others. Raises if one of them is lost."""
        await self._until(lambda: DECLARED_LABEL in self._open)
        for label in _LABELS:
            await self._rti.synchronization_point_achieved(label)
        await self._until(lambda: not self.is_needed)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if loss := self._loss:
                self._loss = None
                self._open.clear()
                raise errors.RTIinternalError(
                    f"The run cannot start: the federate {loss.name!r} is lost: {loss.reason}"
                )
            self._changed.clear()
            self.is_waiting = True
            try:
                await self._changed.wait()
            finally:
                self.is_waiting = False
