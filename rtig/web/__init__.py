"""The rtig's HTTP side: the live page, `/metrics` and `/healthz`.

`http_port` accepts connections, `site` decides what each request gets, `snapshot` and `metrics`
read the rules' state, and `orders` serves the buttons. The page itself is in `static/`. The folder
imports `rtig.server`, `rtig.rules` and `rti_protocol`, and is loaded only when the page is asked
for, since aiohttp is slow to import.
"""

import contextlib
import ipaddress
import ssl
from collections.abc import AsyncIterator
from urllib.parse import quote

from rti_protocol.net.address import Address
from rtig.server.server import Server
from rtig.web.http_port import listen
from rtig.web.site import Site

__all__ = ["login_url", "serve"]


@contextlib.asynccontextmanager
async def serve(
    server: Server, address: Address, tls: ssl.SSLContext | None = None
) -> AsyncIterator[str]:
    """Serve the page of `server`, and yield its URL. Raises `OSError` if it cannot listen."""
    async with listen(address, tls, Site(server, address.host).answer) as taken:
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
        kept, server.gateway.keeps_values = server.gateway.keeps_values, True
        try:
            yield f"{'https' if tls else 'http'}://{Address(host, taken.port)}/"
        finally:
            server.gateway.keeps_values = kept


def login_url(url: str, token: str | None) -> str:
    """A link that opens the page with the token. Browsers send no fragment, so no log gets it."""
    return f"{url}#token={quote(token, safe='')}" if token else url
