"""Federation management."""

import asyncio
from collections.abc import Iterable, Mapping
from typing import Any, Final

from federate_sdk.ambassador.connection import Connection, Services, connection_of
from federate_sdk.fom_search import FomName, read_foms, script_folders
from rti_protocol import errors
from rti_protocol.names import printable
from rtia.agent.membership import as_names, as_tag
from rtia.callbacks import ReportFederationExecutionMembers, ReportFederationExecutions

_RETRY_SECONDS: Final = 0.05


class FederationServices(Services):
    """Creating, joining and leaving a federation, and its synchronization points."""

    async def create_federation_execution(
        self,
        federation: str,
        fom: FomName | Iterable[FomName],
        time: str = "float64",
        *,
        coupling: str = "standard",
    ) -> None:
        """Create a federation from one object model file, or a list of modules.

        `time` is `"float64"`, `"integer64"` or `"superdense"`. A file is looked for beside the
        running script, in the current folder, in `TICKGATE_FOM_PATH` and `CERTI_FOM_PATH`, then
        among those that ship. With `coupling="declared"`, a federate waits only for those whose
        publications can reach its subscriptions, and not for every regulating federate.
        """
        arguments = [federation, read_foms(fom, script_folders()), time]
        if coupling != "standard":
            arguments.append(coupling)
        warnings = await self._connection.call("create_federation_execution", *arguments)
        self._warn_of_model(warnings or ())

    def _warn_of_model(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            self._connection.warn(f"Warning: {printable(text)}")

    async def destroy_federation_execution(self, federation: str) -> None:
        """Destroy a federation that has no members."""
        await self._connection.call("destroy_federation_execution", federation)

    async def list_federation_executions(self) -> dict[str, str]:
        """The rtig's federations with their time types; also as `ReportFederationExecutions`."""
        found: dict[str, str] = await self._connection.call("list_federation_executions")
        self._connection.notify(ReportFederationExecutions(dict(found)))
        return found

    async def list_federation_execution_members(self, federation: str) -> list[str]:
        """The names of its members; also as `ReportFederationExecutionMembers`."""
        found: list[str] = await self._connection.call(
            "list_federation_execution_members", federation
        )
        self._connection.notify(ReportFederationExecutionMembers(federation, list(found)))
        return found

    async def join_federation_execution(
        self,
        name: str,
        federation: str,
        additional_fom_modules: FomName | Iterable[FomName] = (),
        *,
        federate_type: str | None = None,
    ) -> str:
        """Join at time 0, neither regulating nor constrained. Returns `name`.

        The modules are merged into the federation's object model, for all its members. In a
        restore, federates of one `federate_type` can take each other's place. With no type, a
        federate must have the name that it was saved under.
        """
        modules = read_foms(additional_fom_modules or (), script_folders())
        self._warn_of_model(await join_with_modules(self, name, federation, modules, federate_type))
        return name

    async def resign_federation_execution(
        self, action: str = "CANCEL_THEN_DELETE_THEN_DIVEST"
    ) -> None:
        """Leave the federation. What was sent is still delivered."""
        agent, member = self._connection.agent, self._connection.joined()
        # At once, so that no other task sends behind the resignation.
        agent.membership = None
        try:
            await self._connection.call(
                "resign_federation_execution", str(action), then=lambda _: agent.mailbox.clear()
            )
        except errors.RTIError:
            agent.membership = member
            raise

    async def register_federation_synchronization_point(
        self, label: str, tag: bytes = b"", synchronization_set: Iterable[str] | None = None
    ) -> None:
        """Open a point for the federates named, or for all, late joiners included."""
        names = as_names(synchronization_set or ())
        await self._connection.call(
            "register_federation_synchronization_point", label, as_tag(tag), names
        )

    async def synchronization_point_achieved(self, label: str, success: bool = True) -> None:
        """Report this federate ready. `FederationSynchronized` comes when all members are."""
        await self._connection.call("synchronization_point_achieved", label, bool(success))


async def join_with_modules(
    rti: Services,
    name: str,
    federation: str,
    modules: Mapping[str, bytes],
    federate_type: str | None = None,
) -> list[str]:
    """`join_federation_execution`, given the modules' contents. Returns their warnings."""
    typed = () if federate_type is None else (federate_type,)
    return await _join(
        connection_of(rti), "join_federation_execution", name, federation, modules, *typed
    )


async def join_run(
    rti: Services, name: str, federation: str, modules: Mapping[str, bytes], *run: object
) -> None:
    """Join the run of a federation file. The first federate to do so creates the federation.

    `modules` has the content of each object model file. `run` is the remaining arguments of the
    rtig's `join_run` service, which describe the file.
    """
    await _join(connection_of(rti), "join_run", name, federation, modules, *run)


async def _join(
    connection: Connection, service: str, name: str, federation: str, *arguments: object
) -> list[str]:
    warnings: list[str] = []

    def joined(answer: list[Any]) -> None:
        connection.agent.join(name, federation, answer[:2])
        warnings.extend(answer[2] if answer[2:] else ())
        connection.agent.accept_shortcuts()

    while True:
        try:
            await connection.call(service, name, federation, *arguments, then=joined)
            return warnings
        except errors.FederateNameInDoubt:
            # The name's holder has lost its link. Within the rtig's grace period it either
            # resumes or is given up, and so these attempts end.
            await asyncio.sleep(_RETRY_SECONDS)
