"""What the rtig asks of the plug-in that serves the Federate Protocol.

That port runs an ambassador for each standard federate, and so is built on the SDK, which the rtig
must not depend on. It is loaded by name, and only when the port is asked for.
"""

import importlib
import ssl
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Protocol

from rti_protocol.net.address import Address
from rtig.server.server import Server


class Port(Protocol):
    """The Federate Protocol's port, while it is being served."""

    address: Address

    async def emptied(self) -> None:
        """Wait until every federate has disconnected."""


def serve(
    server: Server,
    address: Address,
    token: str | None,
    tls: ssl.SSLContext | None = None,
    after: str | None = None,
    fom_dir: Path | None = None,
) -> AbstractAsyncContextManager[Port]:
    """Serve standard federates, whose password is `token`. Raises `OSError` if it cannot listen.

    A federate's `connect` returns only when the federation named `after` has a member. One that
    came sooner would create the federation with settings of its own, and run ahead.

    Stop `server` before leaving the block, or its other federates may be granted time because
    these were cut off first. `fom_dir` has the modules that federates name by URL.
    """

    def is_ready() -> bool:
        if after is None:
            return True
        found = server.gateway.federations.get(after)
        return bool(found and found.roster.names)

    plugin = importlib.import_module("tickgate_fedpro")
    port: AbstractAsyncContextManager[Port] = plugin.serve(
        server, address, token, tls, is_ready, fom_dir
    )
    return port
