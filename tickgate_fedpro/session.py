"""One standard federate's session, across the connections that carry it.

Its federate is lost when

1. it ends the session without resigning;
2. its connection breaks, and is not resumed within the grace;
3. its host no longer answers. Silence alone is no sign: a client beats only once a minute, and
   not at all at a breakpoint.
"""

from __future__ import annotations

import asyncio
from collections import deque
from typing import TYPE_CHECKING, Final

from rti_protocol import errors
from rti_protocol.net import tcp
from rti_protocol.wire.stream import BEATS, WINDOW
from tickgate_fedpro.frame_history import FrameHistory
from tickgate_fedpro.frames import Frame, FrameType, words
from tickgate_fedpro.proxy import Proxy

if TYPE_CHECKING:
    from tickgate_fedpro.connection import ClientConnection
    from tickgate_fedpro.port import FedProPort

_UNRESIGNED: Final = "it ended without resigning"
# The memory of a waiting call, beside its payload.
_CALL_WEIGHT: Final = 256
# A client that does not wait for its answers lets the others go first after so many calls.
_CALLS_PER_TURN: Final = 32


class Session:
    """Serves one client's calls in order, and decides when its federate is lost.

    It has at most one connection at a time. While it has none, what it sends is only kept in
    `history`, to be repeated after a resume.
    """

    def __init__(self, port: FedProPort, connection: ClientConnection) -> None:
        self.history = FrameHistory()
        self.connection: ClientConnection | None = connection
        self._port = port
        self._settings = port.server.settings
        self._proxy = Proxy(port, self)
        self._calls: deque[Frame] = deque()
        """The first is being served. They are answered in the order of their coming."""
        self._call_weight = 0
        self._called = asyncio.Event()
        self._answer_bytes = 0
        """The size of the answers given since the client last had room. The quota bounds it."""
        self._grace: asyncio.TimerHandle | None = None
        self._ended = False
        self._serving = asyncio.create_task(self._serve())

    @property
    def has_room(self) -> bool:
        """Whether the client has confirmed enough for further callbacks to be sent."""
        return self.history.unconfirmed_bytes < WINDOW

    def is_heard(self) -> bool:
        """Whether the client has a connection, and that is being read."""
        return self.connection is not None and self._call_weight <= WINDOW

    def admit(self) -> None:
        """Its federate has shown the token, so from here on the session may be resumed."""
        self._port.sessions[self.history.id] = self
        if self.connection:
            self.connection.mark_admitted()

    def receive(self, frame: Frame) -> None:
        if not self.history.receive(frame):
            return
        if frame.type in (FrameType.CALL, FrameType.TERMINATE):
            self._calls.append(frame)
            self._add_call_weight(len(frame.payload) + _CALL_WEIGHT)
            self._called.set()
        elif frame.type == FrameType.CALLBACK_RESPONSE:
            self._proxy.handled(frame.words(1)[0])
        elif frame.type != FrameType.HEARTBEAT:
            raise errors.ProtocolError(f"A client may not send a frame of type {frame.type} here.")
        elif self.connection and self.connection.transport.get_write_buffer_size() < WINDOW:
            self._send(FrameType.HEARTBEAT_RESPONSE, words(frame.number))
        self._proxy.update_backpressure()

    def call_back(self, payload: bytes) -> int:
        """Send a callback, and return the number of its frame."""
        self._send(FrameType.CALLBACK, payload)
        return self.history.last_sent

    def interrupted(self, error: Exception | None) -> None:
        """The connection has broken. Unless the federate is lost already, the grace begins."""
        self.connection = None
        if self.history.id not in self._port.sessions:
            self.lose("it never connected")
        elif isinstance(error, TimeoutError):
            self.lose("its host stopped answering")
        else:
            grace = self._settings.grace
            reason = f"{_UNRESIGNED}, or its link was cut for more than {grace:g} s"
            self._grace = asyncio.get_running_loop().call_later(grace, self.lose, reason)
            self._proxy.interrupt(True)

    def resumed(self, connection: ClientConnection) -> None:
        """Go on over this connection, which has repeated what the client lacked."""
        if self._grace:
            self._grace.cancel()
        if self.connection:
            self.connection.abandon()
        self.connection = connection
        connection.hold(self._call_weight > WINDOW)
        self._proxy.interrupt(False)
        self._proxy.update_backpressure()

    def beat(self) -> None:
        """The periodic check of liveness."""
        timeout = self._settings.liveness_timeout
        if self.connection and tcp.host_silence(self.connection.socket) > timeout - timeout / BEATS:
            self.lose(f"its host was silent for {timeout:g} s")
        elif self.connection and self.connection.is_stuck() and not self._proxy.is_joined:
            self.lose(f"half a frame came, then nothing for {timeout:g} s")

    def lose(self, reason: str) -> None:
        self.end(errors.ConnectionLost(f"The rtig has given this federate up: {reason}."), reason)

    def end(self, error: errors.RTIError | None, reason: str) -> None:
        """Tell the client `error`, and its federation `reason`."""
        if self._ended:
            return
        self._ended = True
        self._serving.cancel()
        self._port.sessions.pop(self.history.id, None)
        if self._grace:
            self._grace.cancel()
        if error:
            # A client waits for an answer without any time-out.
            refusal = self._proxy.refusal(errors.NotConnected(str(error)), 0)
            for call in self._calls:
                if call.type == FrameType.CALL:
                    self._send(FrameType.CALL_RESPONSE, words(call.number) + refusal)
        self._proxy.end(error, reason)
        if self.connection:
            self.connection.close()
            self._port.closing(self.connection)
        # They refer to each other, and the frames must not wait for the garbage collector.
        self.connection, self.history, self._calls = None, FrameHistory(), deque()

    async def _serve(self) -> None:
        try:
            while True:
                await self._called.wait()
                for _ in range(min(len(self._calls), _CALLS_PER_TURN)):
                    await self._serve_first()
                if self._calls:
                    await asyncio.sleep(0)
                else:
                    self._called.clear()
        except errors.QuotaExceeded as error:
            self.end(error, f"the rtig refused its message: {error}")
        except Exception as fault:
            self.end(self._port.server.internal_error(fault), "the rtig failed on its message")

    async def _serve_first(self) -> None:
        call = self._calls[0]
        if call.type == FrameType.TERMINATE:
            self._send(FrameType.TERMINATED, b"")
            self.end(None, _UNRESIGNED)
            raise asyncio.CancelledError
        answer = await self._proxy.call(call.payload)
        self._calls.popleft()
        self._add_call_weight(-len(call.payload) - _CALL_WEIGHT)
        self._answer_bytes = 0 if self.has_room else self._answer_bytes + len(answer) + _CALL_WEIGHT
        self._send(FrameType.CALL_RESPONSE, words(call.number) + answer)
        if self._answer_bytes > self._settings.quota * 2**20:
            raise errors.QuotaExceeded(
                f"More than {self._settings.quota:g} MiB of answers are unread. Read them between "
                "calls, or raise the rtig's --quota."
            )

    def _add_call_weight(self, change: int) -> None:
        """Count the memory of the waiting calls. Above `WINDOW`, the connection is not read."""
        was_heavy = self._call_weight > WINDOW
        self._call_weight += change
        if self.connection and (self._call_weight > WINDOW) != was_heavy:
            self.connection.hold(not was_heavy)

    def _send(self, kind: FrameType, payload: bytes) -> None:
        data = self.history.send(kind, payload)
        if self.connection:
            self.connection.write(data)
