"""What each path answers, and to whom."""

import asyncio
import hashlib
import hmac
import ipaddress
import json
import re
import time
from collections.abc import Callable
from importlib import resources
from typing import Final
from urllib.parse import unquote

from aiohttp import web

from rti_protocol import plots
from rtig.server.server import Server
from rtig.web import metrics
from rtig.web.departures import Departures
from rtig.web.http_port import LIFETIME_SECONDS
from rtig.web.launched_run import LaunchedRun
from rtig.web.orders import give_order
from rtig.web.snapshot import Selection, Snapshots

_POLICY: Final = (
    "default-src 'none'; style-src 'self'{}; script-src 'self'{}; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS: Final = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Server": "rtig",
    "X-Content-Type-Options": "nosniff",
}
_TYPES: Final = {
    "css": "text/css",
    "html": "text/html",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_PAUSE_FACTOR: Final = 9
"""After a read of the rules' state, no other begins for this many times as long as it took."""
_LONGEST_PAUSE_SECONDS: Final = 5.0


class Site:
    """Answers the HTTP requests of one rtig.

    Invariant: no request gets a federation's data without the token and the client certificate that
    the rtig itself demands, and none gives an order without a token.
    """

    def __init__(
        self, server: Server, host: str, departures: Departures, run: LaunchedRun | None = None
    ) -> None:
        self._server, self._departures, self._run = server, departures, run
        self._snapshots = Snapshots(server.gateway, departures, run)
        digests = [f" {each}" for each in run.report_digests] if run else ["", ""]
        self._headers = _HEADERS | {"Content-Security-Policy": _POLICY.format(*digests)}
        self._names = {"localhost", host.lower().removesuffix(".")}
        # The static files hold no data, so they need no token: the page itself asks for it.
        self._files = {
            f"/{file.name}": (file.read_bytes(), kind)
            for file in (resources.files("rtig.web") / "static").iterdir()
            if (kind := _TYPES.get(file.name.rpartition(".")[2]))
        }
        self._files["/"] = self._files.pop("/index.html")
        self._files["/plots.js"] = plots.script().encode(), _TYPES["js"]
        self._files["/plots.css"] = plots.style().encode(), _TYPES["css"]
        self._one_reader = asyncio.Lock()
        self._next_read_at = 0.0

    async def answer(self, request: web.BaseRequest) -> web.Response:
        try:
            response = await self._route(request)
        except Exception as fault:
            self._server.log.warn("A fault in the rtig fails one request for its page", fault)
            response = _text(500, "The rtig failed on this request. Its log has the cause.")
        response.headers.update(self._headers)
        response.force_close()
        return response

    async def _route(self, request: web.BaseRequest) -> web.Response:
        allowed = ("POST",) if request.path == "/control" else ("GET", "HEAD")
        if request.method not in allowed:
            return _text(405, f"Use {allowed[0]} for this path.", {"Allow": ", ".join(allowed)})
        if request.path == "/healthz":
            return _text(200, "ok")
        if not self._is_our_name(request):
            return _text(
                403,
                "An rtig with no token answers only to its IP address, to localhost and to the "
                "host given in --http. Use one of those, or set TICKGATE_TOKEN.",
            )
        if self._run and request.path == "/":
            self._run.note_opening()
        if file := self._files.get(request.path):
            return web.Response(body=file[0], content_type=file[1], charset="utf-8")
        of_a_run = ("/end", "/report", "/confirm") if self._run else ()
        if request.path not in ("/state", "/metrics", "/control", *of_a_run):
            return _text(404, "There is no such page. The rtig has /, /metrics and /healthz.")
        if self._server.needs_certificate and not request.get_extra_info("peercert"):
            return _text(403, "The rtig needs a client certificate from its --tls-client-ca.")
        if not self._has_token(request):
            return self._ask_for_token()
        if self._run and request.path in of_a_run:
            return await _answer_for(self._run, request.path)
        if request.path == "/control":
            return await self._control(request)
        gateway, has_token = self._server.gateway, self._server.token is not None
        if request.path == "/metrics":
            body = await self._read_throttled(lambda: metrics.exposition(gateway, self._departures))
            return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})
        try:
            selection = Selection.parse(request.query)
        except ValueError as error:
            return _text(400, str(error))
        body = await self._read_throttled(
            lambda: json.dumps(
                self._snapshots.state(selection) | {"takes_orders": has_token}
            ).encode()
        )
        return web.Response(body=body, content_type="application/json")

    def _ask_for_token(self) -> web.Response:
        """The page's form shows the second line."""
        where = "It is the value of TICKGATE_TOKEN, or is in the rtig's --token-file."
        if self._run:
            where = "It is in the link that federate run printed after 'Live page:'."
            where += " The value of TICKGATE_TOKEN works too." * (len(self._run.tokens) > 1)
        return _text(
            401,
            f"The token is missing or wrong. Send it as 'Authorization: Bearer TOKEN'.\n{where}",
            {"WWW-Authenticate": 'Bearer realm="rtig"'},
        )

    async def _control(self, request: web.BaseRequest) -> web.Response:
        """Another site's page can send a form or a link here, but no `Authorization` header.

        A browser would first ask whether it may, and no answer of ours allows it.
        """
        if self._server.token is None:
            return _text(403, "An rtig with no token takes no orders here. Set TICKGATE_TOKEN.")
        if request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            return _text(403, "Orders are taken only from the rtig's own page.")
        return _text(*await give_order(self._server, request.query))

    async def _read_throttled(self, read: Callable[[], bytes]) -> bytes:
        """Read the rules' state. That pauses them, so all readers share a tenth of the time."""
        if self._run and self._run.verdict:
            return read()
        async with self._one_reader:
            await asyncio.sleep(self._next_read_at - time.monotonic())
            began = time.thread_time()
            try:
                return read()
            finally:
                pause = min((time.thread_time() - began) * _PAUSE_FACTOR, _LONGEST_PAUSE_SECONDS)
                self._next_read_at = time.monotonic() + pause

    def _has_token(self, request: web.BaseRequest) -> bool:
        if self._server.token is None:
            return True
        scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
        offers = [offered] if scheme.lower() == "bearer" else []
        if not offers and request.method != "POST":
            # In a query, "+" stands for a space. But a token that was pasted in has its own.
            raw = re.search("(?:^|&)token=([^&]*)", request.raw_path.partition("?")[2])
            offers = [request.query.get("token", ""), unquote(raw[1]) if raw else ""]
        return any(
            hmac.compare_digest(_digest(offer.strip()), _digest(token))
            for offer in offers
            for token in (self._run.tokens if self._run else [self._server.token])
        )

    def _is_our_name(self, request: web.BaseRequest) -> bool:
        """Whether the request's Host may be answered. This is the defence against DNS rebinding.

        A web site can point its own name at this address, and so have a browser read the page. With
        a token or TLS that fails anyway: the site lacks the token, and the certificate lacks its
        name.
        """
        if self._server.token is not None or request.secure:
            return True
        host = re.sub(r":\d*$", "", request.headers.get("Host", "localhost")).lower()
        try:
            ipaddress.ip_address(host.removeprefix("[").removesuffix("]"))
        except ValueError:
            return host.removesuffix(".") in self._names
        return True


async def _answer_for(run: LaunchedRun, path: str) -> web.Response:
    if path == "/end":
        return web.Response(status=200 if await run.has_ended(0.8 * LIFETIME_SECONDS) else 204)
    if path == "/confirm":
        run.confirm()
        return web.Response(status=204)
    if (report := run.report()) is None:
        return _text(404, "The run has no report yet.")
    return web.Response(body=report, content_type="text/html", charset="utf-8")


def _digest(token: str) -> bytes:
    """Digests have one length, so a comparison does not even give away the token's."""
    return hashlib.sha256(token.encode("utf-8", "surrogatepass")).digest()


def _text(status: int, text: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.Response(status=status, text=text + "\n", headers=headers)
