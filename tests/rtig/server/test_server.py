"""The rtig as a process: its command, its handshake, and clients that misbehave."""

import json
import signal

import pytest
from click.testing import CliRunner

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.wire import messages
from rti_protocol.wire.framing import frame
from rti_protocol.wire.handshake import PROTOCOL
from rti_protocol.wire.messages import encode
from rtig.cli import main
from tests.support.commands import finish, free_port, run, serving
from tests.support.federation import Federation
from tests.support.raw import Raw


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
async def test_it_stops_cleanly_and_every_wait_ends(rtia, number):
    with serving() as rtig:
        federation = Federation(rtig.address, rtia)
        async with federation.stack:
            a, b = await federation.both(1)
            await b.time_advance_request(10)
            await federation.settle()
            rtig.send_signal(number)
            for call in (b.tick(), a.tick(), a.query_galt(), a.send("x", 5)):
                with pytest.raises(errors.ConnectionLost, match="rtig was stopped"):
                    await call
        assert finish(rtig) == ""


def test_a_port_in_use_is_named(rtig):
    result = run("rtig", "--port", rtig.rpartition(":")[2], status=1)
    assert rtig in result.stderr
    assert "--port" in result.stderr


@pytest.mark.parametrize("flag", ["--port", "--host", "--token-file", "--tls-cert", "--grace"])
def test_status_warns_that_it_ignores_the_servers_flags(rtig, flag):
    result = CliRunner().invoke(main, [flag, "1", "status", rtig])
    assert result.exit_code == 0
    assert f"{flag} before `status` is for starting an rtig" in result.output


def test_status_takes_the_servers_variables_and_the_log_flags(rtig):
    result = CliRunner().invoke(main, ["-q", "status", rtig], env={"TICKGATE_RTIG_TLS_CERT": "x"})
    assert result.exit_code == 0 and "Warning" not in result.output


@pytest.mark.parametrize("host", ["127.0.0.1:5000", "[::1]:5000"])
def test_a_host_with_a_port_is_refused(host):
    result = CliRunner().invoke(main, ["--host", host])
    assert result.exit_code == 2
    assert "has a port. Give that as --port." in result.output


def test_a_client_of_another_release_is_told_both_releases(rtig):
    error, text = Raw(rtig).goodbye_after(frame([encode((messages.HELLO, 99, "7.0.0"))]))
    assert error == "ConnectionFailed"
    assert "7.0.0 (protocol 99)" in text
    assert f"{hla.__version__} (protocol {PROTOCOL})" in text


def test_a_client_of_another_protocol_is_refused(rtig):
    assert Raw(rtig).goodbye_after(b"GET / HTTP/1.1\r\n\r\n")[0] == "ProtocolError"


@pytest.mark.parametrize(
    ("lie", "error"),
    [
        (
            (messages.INTERACTION, "X", {}, b"", 0.5, messages.TIMESTAMP, False, 1),
            "InvalidLogicalTime",
        ),
        (
            (messages.INTERACTION, "Chat", {}, b"", None, 0, False, None),
            "InteractionClassNotPublished",
        ),
        ((messages.UPDATE, "p", {"a": b""}, b"", None, 0, False, None), "AttributeNotOwned"),
        ((messages.DELETE, "p", {}, b"", None, 0, False, None), "DeletePrivilegeNotHeld"),
        ((messages.INTERACTION, "X", {"v": 1}, b"", None, 0, False, None), "ProtocolError"),
        ((messages.ADVANCE, 0, float("nan")), "InvalidLogicalTime"),
        ((messages.ADVANCE, 77, 1.0), "ProtocolError"),
        ((messages.GRANT, 1.0), "ProtocolError"),
        ((messages.CALL, 1), "ProtocolError"),
        ("text", "ProtocolError"),
    ],
)
async def test_a_client_that_lies_is_dropped_and_the_others_go_on(rtig, lie, error):
    federation = Federation(rtig, "inline")
    async with federation.stack:
        honest = await federation.join("honest", constrained=True)
        await honest.publish_object_class_attributes("P", ["a"])
        await honest.register_object_instance("P", "p")
        calls = [
            ("join_federation_execution", ["liar", federation.name, {}]),
            ("publish_interaction_class", ["X"]),
            ("subscribe_object_class_attributes", ["P", ["a"], None, None]),
            ("enable_time_regulation", [1]),
        ]
        setup = frame([encode((messages.CALL, n, *call)) for n, call in enumerate(calls)])
        assert Raw(rtig).open().goodbye_after(setup + frame([encode(lie)]))[0] == error
        await honest.time_advance_request(10)
        assert await honest.got() == ["lost liar", "grant 10"]


async def test_s2_status_shows_who_holds_the_others_up(federation):
    a, b, c = await federation.both(1, "ABC")
    await a.time_advance_request(10)
    await b.time_advance_request(10)
    assert await a.got() == await b.got() == []

    found = json.loads(run("rtig", "status", federation.address, "--json").stdout)["federations"]
    (federates,) = [each["federates"] for each in found if each["name"] == federation.name]
    assert [
        (f["name"], f["time"], f["lookahead"], f["state"], f["waiting_for"]) for f in federates
    ] == [
        ("A", 0, 1, "advancing", ["C"]),
        ("B", 0, 1, "advancing", ["C"]),
        ("C", 0, 1, "computing", []),
    ]
    table = run("rtig", "status", TICKGATE_RTIG=federation.address).stdout
    assert f"{federation.name}: A waits for C, which has been computing at 0" in table

    await c.time_advance_request(10)
    assert await a.got() == await b.got() == await c.got() == ["grant 10"]


def test_status_without_an_rtig_names_the_address():
    address = f"127.0.0.1:{free_port()}"
    assert address in run("rtig", "status", address, status=1).stderr
