"""An rtig for one test."""

import asyncio
import concurrent.futures
import contextlib
import secrets
import threading
from collections.abc import Iterator

from rti_protocol.diagnostics.status import FederationStatus
from rti_protocol.net import event_loop
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import DEFAULT_HOST, Address, resolve_address
from rtig.server.server import Server
from rtig.status_command import fetch_status

__all__ = ["Rtig"]


class Rtig:
    """A running rtig. Return one from a `tickgate_rtig` fixture of your own, to use that instead.

    With no `token`, the credentials come from the environment.
    """

    def __init__(self, address: str, token: str | None = None) -> None:
        self.address = address
        self._credentials = Credentials(token) if token else Credentials.find()

    @property
    def environment(self) -> dict[str, str]:
        """The variables with which a federate finds this rtig, and is let in."""
        return self._credentials.environment() | {"TICKGATE_RTIG": self.address}

    def status(self) -> list[FederationStatus]:
        """The federations, as in `rtig status --json`."""
        return fetch_status(resolve_address(self.address), self._credentials)


class _OwnRtig(Rtig):
    """The plugin's rtig. It serves from a thread, so it starts at once and ends with pytest."""

    def __init__(self) -> None:
        # Other users of this machine can reach a loopback port too.
        token = secrets.token_urlsafe()
        self._stopping = asyncio.Event()
        self._listening = concurrent.futures.Future[str]()
        self._thread = threading.Thread(
            target=event_loop.run, args=(self._serve(token),), name="tickgate rtig", daemon=True
        )
        self._thread.start()
        super().__init__(self._listening.result(), token)

    async def _serve(self, token: str) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            server = Server(token)
            self._listening.set_result(str(await server.listen(Address(DEFAULT_HOST, 0))))
        except Exception as error:
            self._listening.set_exception(error)
            return
        await self._stopping.wait()
        await server.stop()

    def _stop(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has already ended.
            self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()


def stop_if_own(rtig: Rtig) -> None:
    """Stop an rtig that the plugin has started. One that others have started is theirs to stop."""
    if isinstance(rtig, _OwnRtig):
        rtig._stop()


@contextlib.contextmanager
def serving() -> Iterator[Rtig]:
    """An rtig on a free loopback port, with a token of its own."""
    rtig = _OwnRtig()
    try:
        yield rtig
    finally:
        stop_if_own(rtig)
