"""How a connection begins. The first three fields of HELLO are the same in every release.

A federate and its sidecar exchange `[HELLO, protocol, release]`, and that is all. With the rtig:

    client   [HELLO, protocol, release, nonce]
    rtig     [HELLO, protocol, release, nonce]
    client   [OPEN, proof, session, attempt, taken, beats, origin]
    rtig     [OPENED, proof, session, taken, timeout, grace]

A proof is an HMAC of both nonces under the token, or nil where there is no token. So the token
never travels, and a recorded proof is of no use. The client proves first, so that one without the
token gets no proof against which it could try guesses.
"""

import hmac
import os
from typing import Any, Final, NamedTuple

from rti_protocol import __version__
from rti_protocol.errors import ConnectionFailed, ProtocolError, Unauthorized
from rti_protocol.wire.framing import frame, unframe_untrusted
from rti_protocol.wire.messages import GOODBYE, HELLO, OPEN, OPENED, encode, error_from

PROTOCOL: Final = 2

_NONCE_BYTES: Final = 32


class Opening(NamedTuple):
    """The fields of OPEN: the session that a client asks for, and how far it has got in it."""

    session: bytes | None = None
    """The session to resume, or None for a new one."""
    attempt: int = 0
    """Rises with each connection, so that an attempt that was delayed cannot displace a later one.
    """
    taken: int = 0
    """How many bytes of the rtig's frames the client has taken. The rtig repeats the rest."""
    beats: bool = False
    """Whether the client promises heartbeats. An inline link cannot: the model may block its loop.
    """
    origin: str = ""
    """The client's own address. If the rtig sees another one, something relays between them."""


class Terms(NamedTuple):
    """The fields of OPENED: the session that the rtig grants, and its time-outs."""

    session: bytes
    """The secret key with which the client can resume the session."""
    taken: int
    """How many bytes of the client's frames the rtig has taken. The client repeats the rest."""
    timeout: float
    """The seconds of silence after which either side gives the other up."""
    grace: float
    """The seconds for which the session outlives a connection that has closed."""


def hello(*more: object) -> bytes:
    return frame([encode((HELLO, PROTOCOL, __version__, *more))])


def check_hello(data: bytes, *, us: str, peer: str) -> list[Any]:
    """Accept the first frame of `peer` and return its further fields, or raise why not."""
    match _only_message(data):
        case [kind, int(protocol), str(release), *more] if kind == HELLO:
            if protocol != PROTOCOL:
                raise ConnectionFailed(
                    f"Two releases cannot talk: {peer} runs Tickgate {release} (protocol "
                    f"{protocol}) and {us} runs Tickgate {__version__} (protocol {PROTOCOL}). "
                    "Install the same release on both sides."
                )
            return more
    raise ProtocolError("The first frame is not a Tickgate handshake.")


class _Handshake:
    """One side of one connection's handshake. `us` and `peer` name the sides in error messages.

    Its nonce is fresh, so a handshake object must not serve a second connection.
    """

    def __init__(self, token: str | None, us: str, peer: str) -> None:
        self._token = token
        self._us, self._peer = us, peer
        self._nonce = os.urandom(_NONCE_BYTES)
        self._peer_nonce = b""

    def hello(self) -> bytes:
        return hello(self._nonce)

    @property
    def greeted(self) -> bool:
        """Whether the peer's HELLO has been read."""
        return bool(self._peer_nonce)

    def read_hello(self, data: bytes) -> None:
        match check_hello(data, us=self._us, peer=self._peer):
            case [bytes(nonce)] if len(nonce) == _NONCE_BYTES:
                self._peer_nonce = nonce
            case _:
                raise ProtocolError(f"A handshake with the rtig has {_NONCE_BYTES} random bytes.")

    def _prove(self, kind: int) -> bytes | None:
        return self._digest(kind, self._nonce + self._peer_nonce)

    def _is_proved(self, kind: int, proof: object) -> bool:
        expected = self._digest(kind, self._peer_nonce + self._nonce)
        return expected is None or (type(proof) is bytes and hmac.compare_digest(proof, expected))

    def _digest(self, kind: int, nonces: bytes) -> bytes | None:
        if self._token is None:
            return None
        # The kind keeps either side's proof from serving as the other's.
        return hmac.digest(self._token.encode(), b"tickgate %d " % kind + nonces, "sha256")


class ClientHandshake(_Handshake):
    """The client's side: `hello`, `read_hello`, `open` and `read_terms`, in that order."""

    def open(self, opening: Opening) -> bytes:
        return frame([encode((OPEN, self._prove(OPEN), *opening))])

    def read_terms(self, data: bytes) -> Terms:
        match _only_message(data):
            case [kind, proof, bytes(session), int(taken), float(timeout), float(grace)] if (
                kind == OPENED and timeout > 0
            ):
                if not self._is_proved(OPENED, proof):
                    raise Unauthorized(
                        f"A token is set here, but {self._peer} does not know it, and may be an "
                        "impostor. Start the rtig with the token, or unset TICKGATE_TOKEN here."
                    )
                return Terms(session, taken, timeout, grace)
        raise ProtocolError("The handshake is not answered with a session.")


class ServerHandshake(_Handshake):
    """The rtig's side: `read_hello`, `hello`, `read_opening` and `opened`, in that order."""

    def read_opening(self, data: bytes) -> Opening:
        match _only_message(data):
            case [
                kind,
                proof,
                bytes() | None as session,
                int(attempt),
                int(taken),
                bool(beats),
                str(origin),
            ] if kind == OPEN:
                if not self._is_proved(OPEN, proof):
                    cause = "needs a token" if proof is None else "has another token"
                    raise Unauthorized(
                        f"The rtig {cause}. Set TICKGATE_TOKEN to the one that it was started "
                        "with, or TICKGATE_TOKEN_FILE to a file that holds it."
                    )
                return Opening(session, attempt, taken, beats, origin)
        raise ProtocolError("The second frame does not open a session.")

    def opened(self, terms: Terms) -> bytes:
        return frame([encode((OPENED, self._prove(OPENED), *terms))])


def _only_message(data: bytes) -> object:
    """The frame's one message, or None if it has another number. A GOODBYE raises its error."""
    match unframe_untrusted(data):
        case [[kind, str(name), str(text)]] if kind == GOODBYE:
            raise error_from(name, text)
        case [message]:
            return message
    return None
