"""Tokens, TLS, and the addresses on which an rtig can be reached."""

import socket

import psutil
import pytest
import trustme

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.net.address import Address
from rti_protocol.wire.handshake import Opening
from rtig.server.server import Server
from rtig.settings import Settings
from tests.support.commands import finish, run, serving
from tests.support.federation import Federation, in_both_modes
from tests.support.proxy import Proxy
from tests.support.raw import Raw
from tests.support.rtia_modes import long_with

TOKEN = "correct horse"


@pytest.fixture(scope="module")
def guarded():
    with serving(TICKGATE_TOKEN=TOKEN) as rtig:
        yield rtig.address


@pytest.fixture(scope="module")
def pems(tmp_path_factory):
    folder, ours, theirs = tmp_path_factory.mktemp("tls"), trustme.CA(), trustme.CA()
    blobs = {
        "ca": ours.cert_pem,
        "other_ca": theirs.cert_pem,
        "rtig": ours.issue_cert("localhost").private_key_and_cert_chain_pem,
        "client": ours.issue_cert("alice").private_key_and_cert_chain_pem,
        "untrusted": theirs.issue_cert("mallory").private_key_and_cert_chain_pem,
    }
    for name, blob in blobs.items():
        blob.write_to_path(folder / name)
    return {name: str(folder / name) for name in blobs}


@pytest.fixture(scope="module")
def mutual(pems):
    with serving(
        flags=["--tls-cert", pems["rtig"]], TICKGATE_RTIG_TLS_CLIENT_CA=pems["ca"]
    ) as rtig:
        yield rtig.address


async def exchange(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.send("plain words")
    assert await b.got() == ["plain words"]
    return a, b


async def test_the_token_admits_and_never_travels_or_shows(guarded, rtia):
    with Proxy(guarded) as proxy:
        async with Federation(proxy.address, rtia, token=TOKEN) as federation:
            await exchange(federation)
            assert TOKEN not in str([each.cmdline() for each in psutil.Process().children()])
    assert b"plain words" in proxy.seen
    assert TOKEN.encode() not in proxy.seen


@pytest.mark.parametrize(("token", "cause"), [(None, "needs a token"), ("guess", "another token")])
async def test_without_the_token_there_is_no_way_in(guarded, rtia, token, cause):
    with pytest.raises(errors.Unauthorized, match=cause):
        await hla.connect(guarded, rtia, token=token, wait=600).__aenter__()


async def test_an_rtig_that_does_not_know_the_token_is_not_trusted(rtig, rtia):
    with pytest.raises(errors.Unauthorized, match="impostor"):
        await hla.connect(rtig, rtia, token=TOKEN).__aenter__()


def test_status_needs_the_token_too(guarded, tmp_path):
    (file := tmp_path / "token").write_text(f"{TOKEN}\n")
    assert "TICKGATE_TOKEN" in run("rtig", "status", guarded, status=1).stderr
    run("rtig", "status", guarded, "--token-file", file)
    run("rtig", "status", guarded, TICKGATE_TOKEN_FILE=str(file))


def test_resuming_needs_a_fresh_proof(guarded):
    victim = Raw(guarded, TOKEN).open()
    resume = Opening(victim.terms.session, attempt=1)
    thief = Raw(guarded).greet()
    assert thief.goodbye_after(thief.handshake.open(resume))[0] == "Unauthorized"
    replayer = Raw(guarded)
    replayer.handshake = victim.handshake
    recorded = victim.handshake.hello() + victim.handshake.open(resume)
    assert replayer.goodbye_after(recorded)[0] == "Unauthorized"
    owner = Raw(guarded, TOKEN).open(session=victim.terms.session, attempt=1)
    with victim.socket, owner.socket:
        assert owner.terms.session == victim.terms.session


@pytest.mark.parametrize(
    ("flags", "env", "complaint"),
    [
        (["--token-file", "/dev/null"], {}, "is empty"),
        ([], {"TICKGATE_TOKEN_FILE": "absent"}, "absent cannot be read"),
        (["--tls-cert", "/dev/null"], {}, "PEM"),
        (["--tls-client-ca", "ca.pem"], {}, "--tls-cert"),
        ([], {"TICKGATE_LIVENESS_TIMEOUT": "soon"}, "number of seconds"),
    ],
)
def test_a_faulty_setting_stops_the_rtig_before_it_listens(flags, env, complaint):
    assert complaint in run("rtig", "--port", 0, *flags, status=2, **env).stderr


@pytest.mark.parametrize("token", ["", TOKEN])
def test_listening_beyond_loopback_with_no_token_is_warned_of(token):
    with serving(flags=["--host", "0.0.0.0"], TICKGATE_TOKEN=token) as rtig:
        assert rtig.address.startswith("0.0.0.0:")
        rtig.terminate()
        assert ("there is no token" in rtig.stdout.read()) == (not token)
        finish(rtig)


async def test_mutual_tls_from_the_environment_hides_the_bytes_and_resumes(
    mutual, pems, rtia, monkeypatch
):
    monkeypatch.setenv("TICKGATE_TLS_CA", pems["ca"])
    monkeypatch.setenv("TICKGATE_TLS_CERT", pems["client"])
    with Proxy(mutual) as proxy:
        async with Federation(proxy.address.replace("127.0.0.1", "localhost"), rtia) as federation:
            a, b = await exchange(federation)
            proxy.cut()
            await a.send("again")
            assert await b.got() == ["again"]
    assert b"plain words" not in proxy.seen


@pytest.mark.parametrize(
    ("tls", "error", "complaint"),
    [
        ({}, errors.Unauthorized, "only TLS"),
        ({"tls_ca": "ca", "tls_name": "localhost"}, errors.Unauthorized, "client certificate"),
        ({"tls_ca": "ca", "tls_cert": "client"}, errors.ConnectionFailed, "mismatch"),
        ({"tls_ca": "other_ca", "tls_name": "localhost"}, errors.ConnectionFailed, "not accepted"),
        (
            {"tls_ca": "ca", "tls_cert": "untrusted", "tls_name": "localhost"},
            errors.ConnectionFailed,
            "trusts this client's certificate",
        ),
    ],
)
async def test_tls_refusals_name_their_cause(mutual, pems, tls, error, complaint):
    access = {key: pems.get(value, value) for key, value in tls.items()}

    async def scenario(rtia):
        with pytest.raises(error, match=complaint):
            await hla.connect(mutual, rtia, **access).__aenter__()

    await in_both_modes(scenario)


def test_status_speaks_tls_and_never_falls_back(mutual, rtig, pems):
    flags = ("--tls-ca", pems["ca"], "--tls-cert", pems["client"], "--tls-name", "localhost")
    run("rtig", "status", mutual, *flags)
    assert "--tls-cert" in run("rtig", "status", rtig, *flags, status=1).stderr


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.skipif(not has_ipv6(), reason="this machine has no IPv6 loopback")
@long_with("inline")
async def test_ipv6(rtia):
    with serving(flags=["--host", "::1"]) as rtig:
        async with Federation(rtig.address, rtia) as federation:
            await exchange(federation)


async def test_an_embedded_server_takes_its_token_and_settings_as_arguments():
    server = Server(TOKEN, Settings(sessions=1))
    address = str(await server.listen(Address("localhost", 0)))
    try:
        async with hla.connect(address, "inline", token=TOKEN):
            with pytest.raises(errors.ConnectionFailed, match="its limit"):
                await hla.connect(address, "inline", token=TOKEN).__aenter__()
    finally:
        await server.stop()
