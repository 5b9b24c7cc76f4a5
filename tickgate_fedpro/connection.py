"""One TCP or TLS connection: it opens or resumes a session, and then carries its frames."""

from __future__ import annotations

import asyncio
import socket
from typing import TYPE_CHECKING, Final, cast

from rti_protocol import errors
from rti_protocol.net import tcp
from rti_protocol.net.address import Address
from rti_protocol.wire.framing import FRAME_LIMIT
from rti_protocol.wire.stream import BEATS
from rtig.server.connection import LINGER_SECONDS
from tickgate_fedpro.frames import NONE, Frame, FrameReader, FrameType, words
from tickgate_fedpro.session import Session

if TYPE_CHECKING:
    from tickgate_fedpro.port import FedProPort

_VERSION: Final = 1
# The status codes of the answers to NEW_SESSION and to RESUME.
_OK: Final = 0
_UNSUPPORTED_VERSION: Final = 1
_INVALID_SESSION: Final = 1
_TOO_FEW_KEPT: Final = 2
_OTHER_ERROR: Final = 99
# Until it has connected, a client may send this much in all: room for the longest token.
_BYTES_BEFORE_CONNECT: Final = 2**15


def no_session(status: int = _OTHER_ERROR) -> bytes:
    """The frame that refuses a new session."""
    return Frame(0, 0, NONE, FrameType.NEW_SESSION_STATUS, words(status)).pack()


class ClientConnection(asyncio.Protocol):
    """The rtig's end of one connection from a standard client.

    Its first frame opens a session or resumes one, and all later frames go to that session. Until
    the federate's `connect` call has been admitted, the client may send only a few kilobytes.
    """

    transport: asyncio.Transport
    socket: socket.socket

    def __init__(self, port: FedProPort) -> None:
        self.peer = ""
        self.settled = asyncio.Event()
        """Set once it is admitted or closed. Until then the listener counts it as pending."""
        self.closed = asyncio.get_running_loop().create_future()
        self._port = port
        self._quiet_beats = 0
        self._session: Session | None = None
        self._reader = FrameReader(_BYTES_BEFORE_CONNECT)
        self._allowance = _BYTES_BEFORE_CONNECT

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.socket = transport.get_extra_info("socket")
        host, port, *_ = transport.get_extra_info("peername") or ("?", 0)
        self.peer = str(Address(host.removeprefix("::ffff:"), port))
        tcp.keep_alive(self.socket, self._port.server.settings.liveness_timeout)

    def data_received(self, data: bytes) -> None:
        try:
            self._quiet_beats, awaits_answer = 0, False
            for frame in self._reader.feed(data):
                awaits_answer = frame.type == FrameType.CALL
                if self.transport.is_closing():
                    return
                if self._session:
                    self._session.receive(frame)
                else:
                    self._open(frame)
            if not awaits_answer and not self.transport.is_closing():
                tcp.acknowledge(self.socket)  # The C++ client leaves Nagle's algorithm on.
            if not self.settled.is_set():
                self._allowance -= len(data)
                if self._allowance < 0:
                    raise errors.ProtocolError("It sends on without having connected.")
        except errors.RTIError as error:
            self._refuse(error)
        except Exception as fault:
            self._refuse(self._port.server.internal_error(fault))

    def connection_lost(self, exc: Exception | None) -> None:
        self.settled.set()
        self.closed.set_result(None)
        session, self._session = self._session, None
        if session:
            session.interrupted(exc)

    def is_stuck(self) -> bool:
        """Whether half a frame has waited for the liveness time-out. Call it once at each beat."""
        self._quiet_beats += 1
        return self._quiet_beats >= BEATS and self._reader.pending and self.transport.is_reading()

    def mark_admitted(self) -> None:
        """The client has shown the token, or a session's id: lift the limits on what it sends."""
        self._reader.limit = FRAME_LIMIT
        self.settled.set()

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)

    def hold(self, holding: bool) -> None:
        """Stop reading from the client, or go on."""
        if not self.transport.is_closing():
            (self.transport.pause_reading if holding else self.transport.resume_reading)()

    def close(self) -> None:
        """Close after the last frames are written, but do not wait long for the client to read."""
        self._session = None
        self.settled.set()
        self.transport.close()
        abort = asyncio.get_running_loop().call_later(LINGER_SECONDS, self.transport.abort)
        self.closed.add_done_callback(lambda _: abort.cancel())

    def abort(self) -> None:
        self.transport.abort()

    def abandon(self) -> None:
        """Close at once without telling the session, which goes on over another connection."""
        self._session = None
        self.abort()

    def _open(self, frame: Frame) -> None:
        if self._port.server.needs_certificate and not self.transport.get_extra_info("peercert"):
            self.write(no_session())
            raise errors.Unauthorized("It has shown no client certificate.")
        if frame.type == FrameType.RESUME:
            self._resume(frame)
        elif frame.type != FrameType.NEW_SESSION:
            raise errors.ProtocolError(f"Its first frame has type {frame.type}, not 1 or 10.")
        elif (version := frame.words(1)[0]) != _VERSION:
            self.write(no_session(_UNSUPPORTED_VERSION))
            raise errors.ProtocolError(f"It speaks version {version}, and this rtig {_VERSION}.")
        else:
            self._session = session = Session(self._port, self)
            status = Frame(0, session.history.id, NONE, FrameType.NEW_SESSION_STATUS, words(_OK))
            self.write(status.pack())

    def _resume(self, frame: Frame) -> None:
        session, numbers = self._port.sessions.get(frame.session), frame.words(2)
        repeats = session.history.resume(*numbers) if session else None
        status = _INVALID_SESSION if session is None else _TOO_FEW_KEPT if repeats is None else _OK
        last = session.history.last_received if session else NONE
        self.write(
            Frame(NONE, frame.session, last, FrameType.RESUME_STATUS, words(status, last)).pack()
        )
        if session is None or repeats is None:
            self.close()
            self._port.note_refusal(frame.session, self)
            if session:
                session.lose("too many of its messages were lost with its connection")
            return
        self._session = session
        self.mark_admitted()
        for data in repeats:
            self.write(data)
        session.resumed(self)

    def _refuse(self, error: errors.RTIError) -> None:
        self._port.server.log.warn(f"Closing the Federate Protocol connection {self.peer}: {error}")
        if self._session:
            self._session.end(error, f"the rtig refused its message: {error}")
        else:
            self.close()
