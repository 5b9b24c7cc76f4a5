"""Sessions, their connections, and the limits of both."""

import asyncio
import contextlib
import ssl
import struct
import sys

import pytest
import trustme

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from rti_protocol.net.access import server_tls
from rti_protocol.net.address import Address, resolve_address
from rti_protocol.wire.stream import WINDOW
from rtig import fedpro
from rtig.server.server import Server
from rtig.settings import Settings
from tests.support.commands import PATIENCE, read_until, run
from tests.support.federation import brief
from tests.support.proxy import Proxy
from tests.support.standard import (
    HEADER,
    NONE,
    Refused,
    Standard,
    StandardFederation,
    frame,
    password,
    read_frame,
    serving_both,
)
from tickgate_fedpro import frames
from tickgate_fedpro.frame_history import FrameHistory

TOKEN = "correct horse"
NEW_SESSION = frame(1, struct.pack(">I", 1))


@pytest.fixture(scope="module")
def impatient():
    with serving_both("--grace", 0.2, "--quota", 1, "--liveness-timeout", 0.5) as process:
        yield process


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    authority, pem = trustme.CA(), tmp_path_factory.mktemp("tls") / "rtig.pem"
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(pem)
    with serving_both("--tls-cert", pem, TICKGATE_TOKEN=TOKEN) as process:
        authority.configure_trust(tls := ssl.create_default_context())
        process.tls = tls
        yield process


async def answers(address, data, tls=None):
    """The type and payload of each frame that comes before the rtig closes the connection."""
    reader, writer = await asyncio.open_connection(
        *resolve_address(address), ssl=tls, server_hostname="localhost" if tls else None
    )
    writer.write(data)
    found = []
    async with asyncio.timeout(PATIENCE):
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, OSError):
            while True:
                kind, _, _, payload = await read_frame(reader)
                found.append((kind, payload))
    return found


async def reason_of_loss(federate):
    while (callback := await federate.raw_callback())[0] != 1:
        pass
    return callback[1][1][0].decode()


def test_the_port_is_loaded_only_when_asked_for():
    code = "import sys, rtig.cli, rtig.server.server; print([m for m in sys.modules if 'sdk' in m])"
    assert run(sys.executable, "-c", code).stdout == "[]\n"


def test_a_port_in_use_is_named(both):
    told = run("rtig", "--port", 0, "--fedpro", both.standard, status=1).stderr
    assert both.standard in told and "--fedpro" in told


async def test_a_heartbeat_is_answered(federation):
    a = await federation.connect()
    number = a.rti.send(3)
    kind, _, payload = await a.frames.get()
    assert (kind, payload) == (4, struct.pack(">I", number))


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
async def test_resumes_in_mid_run_lose_and_double_nothing(both, seed):
    async def walk(federate):
        seen = []
        for now in range(1, 101):
            await asyncio.gather(*(federate.send(f"{now}.{n}", now) for n in range(3)))
            seen += map(brief, (await federate.advance(now)).callbacks)
        return seen

    async with StandardFederation(both) as federation:
        with Proxy(both.standard, seed, cuts=25) as proxy:
            federation.standard = proxy.address
            federates = await federation.both(1)
            expected = [f"{now}.{n}@{now}" for now in range(1, 101) for n in range(3)]
            assert await asyncio.gather(*map(walk, federates)) == [expected] * 2
            assert proxy.cuts == 25 and all(each.resumes for each in federates)
            await federation.stack.aclose()


def test_numbers_begin_again_after_the_last():
    history = FrameHistory()
    history.last_sent = history.last_received = history._last_heard = NONE - 2
    sent = [history.send(frames.FrameType.CALLBACK, b"") for _ in range(3)]
    assert [HEADER.unpack(each)[1] for each in sent] == [NONE - 1, 0, 1]
    calls = [frames.Frame(number, history.id, NONE, 20, b"") for number in (NONE - 1, 0, NONE - 1)]
    assert list(map(history.receive, calls)) == [True, True, False]
    assert history.resume(NONE - 1, 1) == sent[1:]
    assert history.resume(NONE - 2, 1) is history.resume(0, 2) is None


async def test_s13_a_crash_frees_the_others_and_its_session_cannot_be_resumed(impatient):
    async with StandardFederation(impatient, mixed=True) as federation:
        a, b = await federation.both(1)
        await a.publish_object_class_attributes("P", ["a"])
        await b.subscribe_object_class_attributes("P", ["a"])
        await a.register_object_instance("P", "a1")
        await a.send("last words", 5)
        await b.time_advance_request(10)
        a.kill()
        assert sorted(map(brief, await b.until())) == sorted(
            ["discover a1:P", "last words@5", "lost A", "remove a1", "grant 10"]
        )
        resume = frame(10, struct.pack(">II", NONE, NONE), NONE, a.id)
        assert await answers(impatient.standard, resume) == [(11, struct.pack(">II", 1, NONE))]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", []),
        (bytes(24), []),
        (frame(20, b"\x0a\0"), []),
        (frame(1), []),
        (frame(10, b"\0"), []),
        (frame(1, struct.pack(">I", 2)), [(2, struct.pack(">I", 1))]),
        (NEW_SESSION + struct.pack(">I", 2**20), [(2, bytes(4))]),
        (NEW_SESSION + frame(3, number=1, session=7), [(2, bytes(4))]),
    ],
    ids=["http", "zeros", "call", "short", "short resume", "version", "large", "other session"],
)
async def test_a_bad_beginning_closes_that_connection_alone(both, federation, data, expected):
    a = await federation.join("A")
    assert await answers(both.standard, data) == expected
    assert await a.query_logical_time() == 0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda a: frame(22, b"", a.sent + 1, a.id), "type 22"),
        (lambda a: frame(23, b"\0", a.sent + 1, a.id), "too short"),
        (lambda a: frame(3, b"", NONE, a.id), "no sequence number"),
        (lambda a: frame(3, b"", a.sent + 1, a.id, confirmed=10**6), "never sent"),
        (lambda a: struct.pack(">I", 2**31), "claims 2,147,483,648 bytes"),
    ],
)
async def test_a_bad_frame_in_mid_run_loses_its_sender_who_is_told_why(mixed, make, cause):
    a, b = await mixed.both(1)
    await b.time_advance_request(10)
    a.write(make(a))
    assert cause in await reason_of_loss(a)
    lost, grant = await b.until()
    assert (lost.name, grant.time) == ("A", 10) and cause in lost.reason


async def test_a_federate_that_reads_nothing_holds_its_sender_back(impatient):
    async def send_all():
        for number in range(count):
            await sender.send_interaction("Chat", {"v": bytes(2**18)}, str(number).encode())

    count = 6 * WINDOW // 2**18
    async with StandardFederation(impatient, mixed=True) as federation:
        slow, sender = await federation.join("slow"), await federation.join("sender")
        sending = asyncio.create_task(send_all())
        watcher = await federation.stack.enter_async_context(
            hla.connect(impatient.address, "inline")
        )
        async with asyncio.timeout(PATIENCE):
            while not any(
                each["state"] == "sending" and each["waiting_for"] == ["slow"]
                for status in await connection_of(watcher).call("status", False)
                for each in status["federates"]
            ):
                pass
            assert not sending.done() and slow.frames.qsize() <= WINDOW // 2**18
            tags = []
            while len(tags) < count:
                tags += [int(each.tag) for each in await slow.tick()]
            await sending
        assert tags == list(range(count))


async def test_answers_that_are_never_confirmed_count_against_the_quota(impatient):
    async with StandardFederation(impatient) as federation:
        a = await federation.join("A")
        a.rti.confirms = False
        with pytest.raises((errors.NotConnected, ConnectionError)):
            for _ in range(100):
                await a.call(125, ("x" * 2**18,))
        assert "--quota" in await reason_of_loss(a)


async def test_s14_a_silent_member_is_kept_and_a_non_member_with_half_a_frame_is_not(impatient):
    async with StandardFederation(impatient) as federation:
        member, non_member = await federation.join("A"), await federation.connect()
        non_member.write(struct.pack(">I", 2**20))
        assert "half a frame" in await reason_of_loss(non_member)
        assert await member.query_logical_time() == 0


async def test_the_limit_of_clients_and_the_demand_for_a_certificate_hold_here_too(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own")
    authority.cert_pem.write_to_path(tmp_path / "ca")
    authority.configure_trust(tls)
    demanding = server_tls(str(tmp_path / "own"), None, str(tmp_path / "ca"))
    server = Server(None, Settings(sessions=1), demanding)
    await server.listen(Address("127.0.0.1", 0))
    async with fedpro.serve(server, Address("127.0.0.1", 0), None, demanding) as port:
        assert await answers(str(port.address), NEW_SESSION, tls) == [(2, struct.pack(">I", 99))]
        authority.issue_cert("alice").configure_cert(tls)
        async with Standard(str(port.address), tls) as a, Standard(str(port.address), tls) as b:
            await a.call(1)
            with pytest.raises(errors.ConnectionFailed, match="its limit"):
                await b.call(1)
        await server.stop()


async def test_a_stopped_rtig_says_so():
    with serving_both() as rtig:
        async with StandardFederation(rtig) as federation:
            a = await federation.join("A")
            rtig.terminate()
            assert "stopped" in await reason_of_loss(a)
        assert rtig.wait(PATIENCE) == 0


async def test_the_token_is_the_password_over_tls(guarded):
    async with StandardFederation(guarded, tls=guarded.tls, credentials=password(TOKEN)) as both:
        a, b = await both.join("A"), await both.join("B")
        await a.send("in private")
        assert await b.got() == ["in private"]
    async with Standard(guarded.standard, guarded.tls) as rti:
        for number, *arguments in ((1,), (2, password("guess")), (2, ("HLAnoCredentials", b""))):
            with pytest.raises(errors.Unauthorized, match="HLAplainTextPassword"):
                await rti.call(number, *arguments)
        with pytest.raises(errors.NotConnected):
            await rti.call(13)
        with pytest.raises(errors.Unauthorized, match="Too many"):
            await rti.call(2, password(TOKEN))


async def test_hla_evolved_has_the_password_among_its_settings(guarded):
    async with Standard(guarded.standard, guarded.tls) as rti:
        with pytest.raises(errors.ConnectionFailed, match=r"^ConnectionFailed.*password=TOKEN"):
            await rti.call(3, ("", "", "API.version=IEEE 1516-2010"))
        await rti.call(3, ("", "", f"API.version=IEEE 1516-2010\npassword={TOKEN}"))
        with pytest.raises(Refused, match="AlreadyConnected"):
            await rti.call(1)


async def test_a_federate_in_the_clear_is_refused_and_the_log_says_why(guarded):
    assert await answers(guarded.standard, NEW_SESSION) == [(2, struct.pack(">I", 99))]
    read_until(guarded, "connect.protocol=tls")
