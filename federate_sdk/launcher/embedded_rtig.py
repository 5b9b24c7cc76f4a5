"""The rtig of a run: one that this process serves, with its ports, or one that the user named."""

import asyncio
import contextlib
import dataclasses
import secrets
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Final, NamedTuple

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.progress import Display
from federate_sdk.results.control_file import Contact
from rti_protocol import errors
from rti_protocol.names import counted
from rti_protocol.net.access import Credentials, find_token
from rti_protocol.net.address import DEFAULT_HOST, Address, describe_os_error
from rtia.link.rtig_link import LAUNCHER_VARIABLE
from rtig import fedpro
from rtig.server.server import Server

if TYPE_CHECKING:
    from federate_sdk.launcher.live_page import LivePage

# After resigning, a standard federate still destroys the federation and disconnects.
_DISCONNECT_SECONDS: Final = 2.0


class RunRtig(NamedTuple):
    """How the federates and the observer of a run reach its rtig."""

    federation: FederationSpec
    """The run's, with the number of the Federate Protocol port filled in."""
    address: str
    credentials: Credentials
    environment: dict[str, str]
    """The environment variables that a federate needs beyond this process's own."""
    page: str | None = None
    """The URL of the live page."""
    fedpro_notice: str | None = None
    """The line that tells the user where standard federates join."""

    @property
    def contact(self) -> Contact:
        token = self.credentials.token if self.federation.has_own_rtig else None
        return Contact(self.address, self.federation.name, token)

    def announce(self, display: Display) -> None:
        federates = counted(len(self.federation.federates), "federate")
        display.announce(f"Running {self.federation.name}: {federates}, rtig at {self.address}.")
        if self.page:
            display.notice(f"Live page: {self.page}")
        if self.fedpro_notice:
            (display.notice if self.federation.outside else display.announce)(self.fedpro_notice)


async def open_rtig(
    stack: contextlib.AsyncExitStack,
    federation: FederationSpec,
    address: str | None,
    live_page: "LivePage | None",
    host: str = DEFAULT_HOST,
) -> RunRtig:
    """Serve an rtig on `host`, unless `address` names one. `stack` closes what this opens."""
    if address is not None:
        return RunRtig(federation, address, Credentials.find(), {})
    # Other users of this machine can reach a loopback port too, so the rtig always has a token. A
    # standard federate cannot learn a random one: it needs a password only if the user chose it.
    password = None if federation.fedpro is None else chosen_token()
    credentials = Credentials(token := password or secrets.token_urlsafe())
    server, fedpro_notice = Server(token), None
    federation = dataclasses.replace(federation, has_own_rtig=True)
    address = str(await server.listen(Address(host, 0)))
    stack.push_async_callback(server.stop)
    if federation.fedpro is not None:
        port = await stack.enter_async_context(_fedpro_port(server, federation, password))
        federation = dataclasses.replace(federation, fedpro=port)
        needs = "the token as their password" if password else "no password"
        fedpro_notice = f"Standard federates join at {DEFAULT_HOST}:{port}, with {needs}."
    page = await stack.enter_async_context(live_page.serving(server)) if live_page else None
    environment = credentials.environment() | {LAUNCHER_VARIABLE: address}
    return RunRtig(federation, address, credentials, environment, page, fedpro_notice)


@contextlib.asynccontextmanager
async def _fedpro_port(
    server: Server, federation: FederationSpec, password: str | None
) -> AsyncIterator[int]:
    """Serve the Federate Protocol on loopback, and stop `server` at the end."""
    after = None if federation.only_programs else federation.name
    address = Address(DEFAULT_HOST, federation.fedpro or 0)
    async with contextlib.AsyncExitStack() as stack:
        try:
            port = await stack.enter_async_context(
                fedpro.serve(server, address, password, None, after)
            )
        except OSError as error:
            raise BadInput(
                f"{federation.path}: federation.fedpro: cannot listen on {address}: "
                f"{describe_os_error(error)}. Choose another port; 0 picks a free one."
            ) from None
        stack.push_async_callback(server.stop)
        yield port.address.port
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(port.emptied(), _DISCONNECT_SECONDS)


def chosen_token() -> str | None:
    """The one that the user has set in the environment."""
    try:
        return find_token()
    except errors.InvalidArgument as error:
        raise BadInput(str(error)) from None
