"""The rtig as a process: its stop, its handshake, and clients that misbehave."""

import signal

import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.wire import messages
from rti_protocol.wire.framing import frame
from rti_protocol.wire.handshake import PROTOCOL
from rti_protocol.wire.messages import encode
from tests.support.commands import finish, serving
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
