"""The first frame in each direction. Its shape is the same in every release."""

from typing import Final

from rti_protocol import __version__
from rti_protocol.errors import ConnectionFailed, ProtocolError
from rti_protocol.framing import frame, unframe
from rti_protocol.messages import GOODBYE, HELLO, encode, error_from

PROTOCOL: Final = 1


def hello() -> bytes:
    return frame([encode((HELLO, PROTOCOL, __version__))])


def check_hello(data: bytes, *, us: str, peer: str) -> None:
    """Accept the first frame of `peer`, or raise why the two cannot talk."""
    match unframe(data):
        case [[kind, int(protocol), str(release), *_]] if kind == HELLO:
            if protocol != PROTOCOL:
                raise ConnectionFailed(
                    f"Two releases cannot talk: {peer} runs Tickgate {release} (protocol "
                    f"{protocol}) and {us} runs Tickgate {__version__} (protocol {PROTOCOL}). "
                    "Install the same release on both sides."
                )
        case [[kind, name, text]] if kind == GOODBYE:
            raise error_from(name, text)
        case _:
            raise ProtocolError("The first frame is not a Tickgate handshake.")
