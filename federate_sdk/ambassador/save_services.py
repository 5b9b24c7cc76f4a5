"""Saving a federation, and restoring it."""

from federate_sdk.ambassador.connection import Connection, Services
from rti_protocol import errors
from rti_protocol.time.logical_time import Time
from rtia.agent import saving
from rtia.callbacks import FederationRestoreStatusResponse, FederationSaveStatusResponse


class SaveServices(Services):
    """The RTI saves what it knows of each federate. A program saves its own state itself."""

    async def request_federation_save(self, label: str, time: Time | None = None) -> None:
        """Have every federate told to save: as soon as it can be, or at the logical `time`.

        A constrained federate is told only while it waits for a grant. A later request replaces
        one that is still pending, and a later save replaces one with the same label.
        """
        clock = self._connection.member().clock
        checked = None if time is None else clock.type.check(time)
        await self._connection.call("request_federation_save", label, checked)

    async def federate_save_begun(self) -> None:
        """Answer `InitiateFederateSave`, before saving the program's own state."""
        await self._connection.call("federate_save_begun", _answering(self._connection))

    async def federate_save_complete(self) -> None:
        """Report the program's state saved. `FederationSaved` comes when all have done so."""
        connection = self._connection
        number, state = _answering(connection), saving.saved_state(connection.joined())
        try:
            await connection.call("federate_save_complete", number, state)
        except errors.MessageTooLarge as error:
            await self.federate_save_not_complete(f"its rtia knows too many instances. {error}")

    async def federate_save_not_complete(self, details: str = "") -> None:
        """Fail the save for all. They get the `details` in `FederationNotSaved`."""
        number = _answering(self._connection)
        await self._connection.call("federate_save_not_complete", number, str(details))

    async def abort_federation_save(self) -> None:
        """End the save that is pending or under way, with the reason SAVE_ABORTED."""
        await self._connection.call("abort_federation_save")

    async def query_federation_save_status(self) -> dict[str, str]:
        """Each federate's status, by its name; also as `FederationSaveStatusResponse`."""
        found: dict[str, str] = await self._connection.call("query_federation_save_status")
        self._connection.notify(FederationSaveStatusResponse(dict(found)))
        return found

    async def request_federation_restore(self, label: str) -> None:
        """Go back to a save. The same federates must have joined as when it was made.

        The answer is `RequestFederationRestoreSucceeded` or `RequestFederationRestoreFailed`.
        """
        await self._connection.call("request_federation_restore", label)

    async def federate_restore_complete(self) -> None:
        """Answer `InitiateFederateRestore`. `FederationRestored` comes when all have done so."""
        if problem := self._connection.joined().save_state.problem:
            await self.federate_restore_not_complete(problem)
        else:
            await self._connection.call("federate_restore_complete", _answering(self._connection))

    async def federate_restore_not_complete(self, details: str = "") -> None:
        """Fail the restore for all. They get the `details` in `FederationNotRestored`."""
        number = _answering(self._connection)
        await self._connection.call("federate_restore_not_complete", number, str(details))

    async def abort_federation_restore(self) -> None:
        """End the restore that is under way, with the reason RESTORE_ABORTED."""
        await self._connection.call("abort_federation_restore")

    async def query_federation_restore_status(self) -> dict[str, str]:
        """Each federate's status, by its name; also as `FederationRestoreStatusResponse`."""
        found = await self._connection.call("query_federation_restore_status")
        statuses = {name: status for name, (_, status) in found.items()}
        after = {name: later for name, (later, _) in found.items()}
        self._connection.notify(FederationRestoreStatusResponse(dict(statuses), after))
        return statuses


def _answering(connection: Connection) -> int:
    """The number of the save or the restore. By answering it, a program shows that it knows."""
    saving.note_seen(member := connection.joined())
    return member.save_state.number
