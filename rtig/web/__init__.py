"""The rtig's HTTP side: the live page, `/metrics` and `/healthz`.

`http_port` accepts connections, `site` decides what each request gets, `snapshot` and `metrics`
read the rules' state, `departures` remembers who has left, `launched_run` is what `federate run`
adds, and `orders` serves the buttons. The page itself is in `static/`. The folder imports
`rtig.server`, `rtig.rules` and `rti_protocol`, and is loaded only when the page is asked for,
since aiohttp is slow to import.
"""

import contextlib
import ipaddress
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from urllib.parse import quote

from rti_protocol.net.address import Address
from rtig.server.server import Server
from rtig.web.departures import Departures, Loss
from rtig.web.http_port import accepting, listen
from rtig.web.launched_run import LaunchedRun, Verdict
from rtig.web.paging import Paging
from rtig.web.site import Site

__all__ = [
    "Departures",
    "LaunchedRun",
    "Loss",
    "Paging",
    "Verdict",
    "login_url",
    "serve",
    "serve_run",
]


@contextlib.asynccontextmanager
async def serve(
    server: Server, address: Address, tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve the page of `server`, and yield its URL. Raises `OSError` if it cannot listen."""
    departures = Departures(server.gateway)
    async with listen(address, tls, Site(server, address.host, departures).answer) as taken:
        bound, host = ipaddress.ip_address(taken.host), address.host
        if bound.is_unspecified:  # Browsers refuse to open it.
            host = "127.0.0.1" if bound.version == 4 else "::1"
        if not bound.is_loopback and server.token is None and not server.needs_certificate:
            server.log.warn(
                f"warning: there is no token, so anyone who can reach {taken} can read every "
                "federation on the page. Set TICKGATE_TOKEN, or give --token-file."
            )
        elif not bound.is_loopback and server.token is not None and tls is None:
            server.log.warn(
                f"warning: the page at {taken} has no TLS, so browsers and scrapers send the token "
                "in the clear. Give --tls-cert, or keep the page on loopback behind a tunnel."
            )
        with _remembering(server, departures):
            yield f"{'https' if tls else 'http'}://{Address(host, taken.port)}/"


@contextlib.asynccontextmanager
async def serve_run(
    server: Server, departures: Departures, listener: socket.socket, run: LaunchedRun
) -> AsyncIterator[str]:
    """Serve the page of a launcher's own rtig on its loopback socket, and yield the URL."""
    address = Address(*listener.getsockname()[:2])
    async with accepting(listener, None, Site(server, address.host, departures, run).answer):
        with _remembering(server, departures):
            yield f"http://{address}/"


@contextlib.contextmanager
def _remembering(server: Server, departures: Departures) -> Iterator[None]:
    """Only while there is a page does the rtig keep latest values, and those who have left."""
    gateway = server.gateway
    kept, gateway.keeps_values = gateway.keeps_values, True
    gateway.observers.on_leaving = departures.note
    try:
        yield
    finally:
        gateway.keeps_values, gateway.observers.on_leaving = kept, None


def login_url(url: str, token: str | None) -> str:
    """A link that opens the page with the token. Browsers send no fragment, so no log gets it."""
    return f"{url}#token={quote(token, safe='')}" if token else url
