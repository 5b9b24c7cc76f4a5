"""The rtig's page in front of a federation in memory, whose wall clock the test sets."""

import asyncio
import concurrent.futures
import contextlib
import http.client
import json
import threading
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from prometheus_client.parser import text_string_to_metric_families

from rti_protocol.net import event_loop
from rti_protocol.net.address import Address
from rti_protocol.time.time_state import TAR
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP, UPDATE
from rtig import web
from rtig.server.server import Server
from rtig.settings import Settings
from tests.support.commands import PATIENCE
from tests.support.memory import Network

ODD_NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    'it\'s "quoted" \\',
    "two\nlines\r",
    "\x1b[31mred\x07",
    "\\x1b[31mred\\x07",
    "\u202egnp.exe",
    "__proto__",
]


class Reply(NamedTuple):
    """An HTTP response, read to its end."""

    status: int
    text: str
    headers: http.client.HTTPMessage


def get(url, path, method="GET", tls=None, **headers):
    where = urlsplit(url).netloc
    if tls:
        connection = http.client.HTTPSConnection(where, timeout=PATIENCE, context=tls)
    else:
        connection = http.client.HTTPConnection(where, timeout=PATIENCE)
    with contextlib.closing(connection):
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return Reply(response.status, response.read().decode(), response.headers)


def samples(text):
    """Metrics as {(name, label values in the order of their names): value}."""
    found = [
        ((s.name.removeprefix("tickgate_"), *(v for _, v in sorted(s.labels.items()))), s.value)
        for family in text_string_to_metric_families(text)
        for s in family.samples
    ]
    assert len(dict(found)) == len(found), "Prometheus refuses a series that occurs twice."
    return dict(found)


class PageBackend(Network):
    """A federation in memory, whose page is served by a thread of its own.

    While a browser polls the page, change the federation only inside `paused`.
    """

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.federation = self.gateway.federations["f"]
        self.federation.sending.keeps_values = True

    @contextlib.contextmanager
    def served(self, token=None, tls=None, host="127.0.0.1"):
        server, ready = Server(token, Settings(), tls), concurrent.futures.Future()
        server.gateway = self.gateway

        async def serve():
            stop = asyncio.Event()
            async with web.serve(server, Address(host, 0), tls) as url:
                ready.set_result((url, asyncio.get_running_loop(), stop))
                await stop.wait()

        thread = threading.Thread(target=lambda: event_loop.run(serve()), daemon=True)
        thread.start()
        self.url, self._loop, stop = ready.result(PATIENCE)
        try:
            yield self
        finally:
            self._loop.call_soon_threadsafe(stop.set)
            thread.join(PATIENCE)
        assert not thread.is_alive()

    @contextlib.contextmanager
    def paused(self):
        turn = threading.Barrier(2, timeout=PATIENCE)
        self._loop.call_soon_threadsafe(lambda: (turn.wait(), turn.wait()))
        turn.wait()
        try:
            yield
            self.drain()
        finally:
            turn.wait()

    def state(self, **query):
        reply = get(self.url, f"/state?{urlencode(query)}")
        assert reply.status == 200, reply.text
        return json.loads(reply.text, parse_constant=lambda word: 1 / 0)["federation"]

    def metrics(self):
        return samples(get(self.url, "/metrics").text)

    def stall(self, *names, seconds=41):
        """All ask for time 10 but the last, who sends one message and goes on computing."""
        *waiters, slow = clients = [self.join(name, 1, constrained=True) for name in names]
        slow.send(b"x", 1)
        slow.flush()
        for client in waiters:
            client.advance(TAR, 10)
        self.drain()
        self.now += seconds
        return clients

    def lose(self, client, reason):
        self.drain()
        self.gateway.close(client.outbox, reason)
        self.collect()
        self.drain()

    def update(self, client, cls, name, values, time=None):
        client.ask("publish_object_class_attributes", cls, list(values))
        if name not in [each.name for each in self.federation.instances.live()]:
            client.ask("register_object_instance", cls, name)
        order, serial = (RECEIVE, None) if time is None else (TIMESTAMP, self.frames)
        message = [UPDATE, name, values, b"", time, order, False, serial]
        self.gateway.receive(client.outbox, [message])
        self.collect()
        self.drain()
