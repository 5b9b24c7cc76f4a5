"""A receiver's copy is data while it waits, and is encoded once, when it first leaves."""

import pytest

from rti_protocol.time.time_state import TAR
from rtig.rules.state.message import DELIVERED, WITHDRAWN
from tests.support.memory import Network


@pytest.fixture
def sent():
    """A message stamped 5 that waits for two receivers, from a sender that may retract it."""
    network = Network("integer64")
    sender = network.join("sender", 1)
    receivers = [network.join(name, constrained=True) for name in "AB"]
    handle = sender.send(b"x", 5)
    sender.flush()
    network.drain()
    (message,) = network.gateway.federations["f"].history.since(5)
    return sender, receivers, handle, message


def test_receivers_that_get_the_same_share_one_copy_which_the_first_delivery_encodes(sent):
    sender, (a, _), _, message = sent
    (copy,) = set(message.copies.values())
    assert (copy.subject, copy.values, copy.time, copy.encoded) == ("X", {"v": b"x"}, 5, b"")
    for client in (sender, a):
        client.advance(TAR, 5)
    sender.network.drain()
    assert list(message.copies.values()) == [DELIVERED, copy]
    assert copy.encoded


def test_a_retracted_copy_is_withdrawn_and_never_encoded(sent):
    sender, _, handle, message = sent
    (copy,) = set(message.copies.values())
    sender.retract(handle)
    sender.network.drain()
    assert list(message.copies.values()) == [WITHDRAWN, WITHDRAWN]
    assert not copy.encoded
