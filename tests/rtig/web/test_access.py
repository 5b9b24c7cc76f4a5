"""Who may read the rtig's page, and what its port does with careless clients."""

import contextlib
import itertools
import json
import signal
import socket
import ssl
from urllib.parse import urlsplit

import psutil
import pytest
import trustme

from rti_protocol.net.address import Address
from rtig import web
from rtig.server.server import Server
from rtig.settings import Settings
from rtig.web import http_port, login_url, site
from tests.support.commands import PATIENCE, finish, run, serving
from tests.support.federation import Federation
from tests.support.web import PageBackend, get, samples

TOKEN = "correct horse"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def url():
    with PageBackend().served() as backend:
        yield backend.url


def connect(url):
    return socket.create_connection(("127.0.0.1", urlsplit(url).port), PATIENCE)


@pytest.mark.parametrize("path", ["/state", "/metrics"])
def test_data_needs_the_token(path):
    with PageBackend().served(TOKEN) as backend:
        backend.join("classified")
        for wrong in ("", "Bearer", "Bearer correct", f"Basic {TOKEN}", "Bearer \xff"):
            reply = get(backend.url, path, Authorization=wrong)
            assert (reply.status, "classified" in reply.text) == (401, False)
        assert "classified" in get(backend.url, path, **BEARER).text
        assert get(backend.url, f"{path}?token=correct+horse").status == 200
        assert get(backend.url, f"{path}?token=horse").status == 401
        assert get(backend.url, "/healthz")[:2] == (200, "ok\n")
        assert "classified" not in get(backend.url, "/").text


def test_the_login_link_keeps_the_token_in_its_fragment():
    assert login_url("http://h:1/", "a&b #") == "http://h:1/#token=a%26b%20%23"
    assert login_url("http://h:1/", None) == "http://h:1/"


def test_without_a_token_only_the_rtigs_own_names_are_answered(url):
    for host in ("localhost:80", "LOCALHOST.", "127.0.0.1:1", "[::1]:80", "[::1]"):
        assert get(url, "/state", Host=host).status == 200
    for host in ("other.test", "localhost.other.test:80", "127.0.0.1.other.test", ""):
        for path in ("/", "/state", "/metrics"):
            assert get(url, path, Host=host).status == 403
    assert get(url, "/healthz", Host="other.test").status == 200


def test_with_a_token_a_scraper_may_use_any_name():
    with PageBackend().served(TOKEN) as backend:
        assert get(backend.url, "/metrics", Host="rtig.test", **BEARER).status == 200
        assert get(backend.url, "/metrics", Host="rtig.test").status == 401


def test_its_data_is_read_only_and_it_has_only_its_own_files(url):
    for method in ("POST", "PUT", "DELETE", "OPTIONS"):
        assert get(url, "/state", method).status == 405
    for path in ("/site.py", "/../site.py", "/%2e%2e/site.py", "/static/main.js"):
        assert get(url, path).status == 404
    assert get(url, "/main.js", "HEAD")[:2] == (200, "")
    for offset in ("-1", "x", "%C2%B2", "9" * 5000):
        reply = get(url, f"/state?instance_offset={offset}")
        assert (reply.status, reply.text[-29:]) == (400, "Give a whole number, from 0.\n")


def test_every_answer_has_the_strict_policy(url):
    for path in ("/", "/icon.svg", "/state", "/metrics", "/healthz", "/none"):
        headers = get(url, path).headers
        policy = headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'") and "unsafe" not in policy
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert headers["Cache-Control"] == "no-store"
        assert "Access-Control-Allow-Origin" not in headers


def test_idle_connections_neither_keep_a_reader_out_nor_hold_the_stop(monkeypatch):
    monkeypatch.setattr(http_port, "LIFETIME_SECONDS", 10 * PATIENCE)
    with contextlib.ExitStack() as stack, PageBackend().served() as backend:
        idle = [
            stack.enter_context(connect(backend.url)) for _ in range(http_port.CONNECTION_LIMIT)
        ]
        assert get(backend.url, "/healthz").status == 200
        assert idle[0].recv(1) == b""


def test_a_request_that_never_ends_is_dropped(url, monkeypatch):
    monkeypatch.setattr(http_port, "LIFETIME_SECONDS", 0.1)
    with connect(url) as sock, contextlib.suppress(ConnectionError):
        sock.sendall(b"GET / HT")
        assert sock.recv(1) == b""


def test_a_malformed_request_is_refused_and_not_logged(url, caplog):
    with connect(url) as sock:
        sock.sendall(b"GET /state?token=secret HTTP/9\0\r\n\r\n")
        assert b" 400 " in sock.recv(100)
    assert caplog.records == []


def test_a_fault_fails_one_request(url, monkeypatch, caplog):
    monkeypatch.setattr(site.Snapshots, "state", lambda *_: 1 / 0)
    assert (get(url, "/state").status, get(url, "/metrics").status) == (500, 200)
    assert "ZeroDivisionError" in caplog.text


def test_the_page_demands_the_rtigs_tls_and_client_certificate():
    authority = trustme.CA()
    ours, theirs = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.issue_cert("127.0.0.1").configure_cert(ours)
    for context in (ours, theirs):
        authority.configure_trust(context)
    ours.verify_mode = ssl.CERT_REQUIRED
    with PageBackend().served(tls=ours) as backend:
        assert backend.url.startswith("https://127.0.0.1:")
        for tls in (None, theirs):
            with pytest.raises(OSError):
                get(backend.url, "/state", tls=tls)
        authority.issue_cert("client").configure_cert(theirs)
        assert get(backend.url, "/state", tls=theirs).status == 200


@pytest.mark.parametrize(
    ("bound", "token", "secure", "warning"),
    [
        ("127.0.0.1", None, False, None),
        ("127.0.0.1", TOKEN, False, None),
        ("0.0.0.0", None, True, "there is no token"),
        ("0.0.0.0", TOKEN, False, "has no TLS"),
        ("0.0.0.0", TOKEN, True, None),
    ],
)
async def test_an_exposed_page_warns(bound, token, secure, warning, monkeypatch, caplog):
    monkeypatch.setattr(web, "listen", lambda address, *_: contextlib.nullcontext(address))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER) if secure else None
    async with web.serve(Server(token, Settings(), tls), Address(bound, 80), tls) as url:
        assert url.endswith("://127.0.0.1:80/")
    assert warning in caplog.text if warning else caplog.text == ""


def test_an_rtig_without_the_page_imports_none_of_it():
    with serving(PYTHONPROFILEIMPORTTIME="1") as rtig:
        imports = "".join(itertools.takewhile(lambda line: "listening" not in line, rtig.stdout))
        rtig.send_signal(signal.SIGTERM)
        imports += finish(rtig)
    assert "rtig.server.server" in imports
    assert [name for name in ("aiohttp", "prometheus", "rtig.web") if name in imports] == []


def test_a_port_that_is_taken_is_explained(url):
    said = run("rtig", "--port", 0, "--http", urlsplit(url).port, status=1).stderr
    assert "Choose another --http" in said


async def test_the_command_serves_real_federates_on_loopback_and_stops_cleanly():
    with serving(flags=("--http", 0), TICKGATE_TOKEN=TOKEN) as rtig:
        url = rtig.stdout.readline().removeprefix("rtig page at ").strip()
        assert {c.laddr.ip for c in psutil.Process(rtig.pid).net_connections()} == {"127.0.0.1"}
        for rtia in ("inline", "sidecar"):
            async with Federation(rtig.address, rtia, token=TOKEN) as federation:
                a, b = await federation.both(1)
                await b.publish_object_class_attributes("P", ["a"])
                await b.register_object_instance("P", "p")
                await b.update_attribute_values("p", {"a": b"hello"}, time=1)
                await a.time_advance_request(5)
                await federation.settle()
                path = f"/state?federation={federation.name.replace(' ', '+')}"
                state = json.loads(get(url, path, **BEARER).text)["federation"]
                assert state["sentence"].startswith("A waits for B, which has been computing")
                assert state["instances"]["rows"][0]["values"][0]["text"] == "hello"
                found = samples(get(url, "/metrics", **BEARER).text)
                assert found["federate_waiting_for", "A", federation.name] == 1
        with connect(url):
            rtig.send_signal(signal.SIGTERM)
            assert finish(rtig) == ""


def test_an_order_needs_the_token_in_its_header_and_the_rtigs_own_page(url):
    pause = "/control?federation=f&order=pause"
    assert get(url, pause, "POST").status == 403
    assert not json.loads(get(url, "/state").text)["takes_orders"]
    with PageBackend().served(TOKEN) as backend:
        backend.join("a")
        assert get(backend.url, pause, **BEARER).status == 405
        assert get(backend.url, f"{pause}&token=correct+horse", "POST").status == 401
        asked = get(backend.url, pause, "OPTIONS", Origin="http://other.test")
        assert asked.status == 405 and "Access-Control-Allow-Origin" not in asked.headers
        other_site = {"Sec-Fetch-Site": "same-site"}
        assert get(backend.url, pause, "POST", **BEARER, **other_site).status == 403
        for order in ("stop", "change", "step&seconds=-1", "step"):
            reply = get(backend.url, f"/control?federation=f&order={order}", "POST", **BEARER)
            assert reply.status == 400
        assert not backend.federation.orders.is_busy
        assert get(backend.url, pause, "POST", **BEARER).status == 200
        assert backend.federation.orders.status()["state"] == "paused"
