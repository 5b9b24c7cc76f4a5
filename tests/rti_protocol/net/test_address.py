import pytest

from rti_protocol.errors import InvalidArgument
from rti_protocol.net.address import resolve_address


@pytest.fixture(autouse=True)
def no_defaults(monkeypatch):
    for name in ("TICKGATE_RTIG", "CERTI_HOST", "CERTI_TCP_PORT"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        ("localhost", "localhost", 60400),
        (" localhost:7 ", "localhost", 7),
        ("::1", "::1", 60400),
        ("[::1]", "::1", 60400),
        ("[::1]:7", "::1", 7),
    ],
)
def test_forms(text, host, port):
    assert resolve_address(text) == (host, port)
    assert resolve_address(str(resolve_address(text))) == (host, port)


@pytest.mark.parametrize(
    "text", ["", ":7", "h:", "h:0", "h:65536", "h:x", "a b", "a..b", "x://h:1", "47311"]
)
def test_a_malformed_address_says_how_to_write_one(text):
    with pytest.raises(InvalidArgument, match="HOST:PORT"):
        resolve_address(text)


def test_the_default_comes_from_our_variable_then_certis(monkeypatch):
    assert resolve_address() == ("127.0.0.1", 60400)
    monkeypatch.setenv("CERTI_TCP_PORT", "5")
    assert resolve_address() == ("127.0.0.1", 5)
    monkeypatch.setenv("CERTI_HOST", "localhost")
    assert resolve_address() == ("localhost", 5)
    monkeypatch.setenv("TICKGATE_RTIG", "127.0.0.2")
    assert resolve_address() == ("127.0.0.2", 60400)
