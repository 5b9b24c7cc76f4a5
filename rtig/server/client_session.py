"""A client's session with the rtig, across the connections that carry it.

Its federate is lost when

1. its link says that it has gone, as a sidecar does for a federate that is killed;
2. its own process closes the connection, which only dying makes it do;
3. the connection breaks in another way, and is not resumed within the grace;
4. it is silent for the liveness time-out. For a sidecar that means no heartbeat. A link in the
   federate's process stops whenever the model computes, so there it means that the host's kernel
   no longer answers.
"""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING, Final

from rti_protocol import errors
from rti_protocol.names import quoted
from rti_protocol.net import awake, tcp
from rti_protocol.wire.framing import FRAME_LIMIT, frame, unframe_untrusted
from rti_protocol.wire.handshake import Opening, Terms
from rti_protocol.wire.messages import CALL, DIRECT_LINK, RETURN, Message, encode
from rti_protocol.wire.stream import BEATS, WINDOW, Stream, signal
from rtig.rules.state.outbox import Outbox
from rtig.server.connection import Connection

if TYPE_CHECKING:
    from rtig.server.direct_session import DirectSession
    from rtig.server.server import Server

# After this much of the event loop's time, a session lets the others go first.
_TIME_SLICE_SECONDS: Final = 0.005
# A long frame is applied so many messages at a time, with a look at the clock in between.
_BATCH: Final = 32
# A frame up to this size cannot hold an object model that takes long to read.
_SMALL_FRAME: Final = 2**15
# An honest link stops reading from its federate when the stream's window is full. So when the
# federate has gone, the link has no more than this left to send.
_MOST_BYTES_AFTER_LEAVING: Final = FRAME_LIMIT + 2 * WINDOW
_ASKS_FOR_DIRECT_LINK: Final = [[CALL, 0, DIRECT_LINK, []]]
_UNRESIGNED: Final = "it ended without resigning"


class ClientSession:
    """The rtig's side of one client's stream: it applies the frames, and notices a loss.

    It takes no frames while it has used up its time slice, while an object model is being read for
    it, or while backpressure makes it wait for a slow receiver.

    Invariant: its messages reach the rules exactly once and in order. When its federate has gone or
    is lost, all whole frames that have arrived are applied before the federation is told.
    """

    def __init__(self, server: Server, outbox: Outbox | None = None) -> None:
        self.key = os.urandom(16)
        """Names the session to whoever resumes it, so it must not be guessable."""
        self.outbox = outbox or server.gateway.open()
        """This client as the rules know it: where they put their messages for it."""
        self.stream = Stream(self)
        self.direct: DirectSession | None = None
        """If this is a sidecar's session: the one that its federate has beside it, if any."""
        self.connection: Connection | None = None
        self.attempt = 0
        """The number of the connection last attached. One with a lower number is out of date."""
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._sends_heartbeats = False
        self._is_direct = False
        """Whether only the death of the client's process can close the connection in good order."""
        self._grace_timer: awake.Timer | None = None
        self._unapplied: list[Message] = []
        """The messages of a frame that are still to be applied, last message first."""
        self._seconds_used = 0.0
        self._suspended = False
        """Whether it waits for its next time slice, or for an object model to be read."""
        self._departure: tuple[float, str] | None = None
        """Once its federate has gone: up to which byte to take frames, and why it went."""
        self._ended = False

    def terms(self) -> Terms:
        """The answer to a new connection's handshake. The client repeats what is not taken."""
        settings = self._server.settings
        seconds = float(settings.liveness_timeout), float(settings.grace)
        return Terms(self.key, self.stream.rewind(), *seconds)

    def attach(self, connection: Connection, opening: Opening) -> None:
        """Go on over this connection, in place of any other."""
        self.outbox.interrupted = False
        self._sends_heartbeats = opening.beats
        # A relay may close a connection of a live client. So may the client itself, if this is an
        # attempt to resume and it times out.
        self._is_direct = opening.origin == connection.peer and opening.session is None
        self._use(connection, opening)

    def send(self, data: bytes) -> None:
        """Send the client a frame."""
        if self.direct is None:
            self.stream.send(data)
        else:
            self.direct.send_either_way(data)

    def interrupted(self, error: Exception | None, *, orderly: bool) -> None:
        """Its connection has closed: `orderly` if the peer closed it, and nothing reset it."""
        self.connection, self.outbox.interrupted = None, True
        self._detach()
        if isinstance(error, TimeoutError):
            self._lose("its host stopped answering")
        elif orderly and self._is_direct:
            self._lose(_UNRESIGNED)
        else:
            grace = self._server.settings.grace
            reason = f"{_UNRESIGNED}, or its link was cut for more than {grace:g} s"
            self._grace_timer = awake.Timer(grace, lambda: self._lose(reason))

    def beat(self) -> None:
        """Once in each heartbeat interval: judge the client's silence, and send a heartbeat."""
        if self.direct:
            self.direct.beat()
        if (connection := self.connection) is None:
            return
        timeout = self._server.settings.liveness_timeout
        connection.silent_beats += 1
        if connection.silent_beats >= BEATS and self._sends_heartbeats:
            self._lose(f"its sidecar was silent for {timeout:g} s")
        elif (
            connection.silent_beats >= BEATS and connection.reader.pending and not self._is_joined()
        ):
            self.refuse(errors.ProtocolError(f"Half a frame came, then nothing for {timeout:g} s."))
        elif (
            connection.silent_beats > 2
            and tcp.host_silence(connection.socket) > timeout - timeout / BEATS
        ):
            self._lose(f"its host was silent for {timeout:g} s")
        elif not connection.transport.get_write_buffer_size():
            self.stream.beat()

    def frame_received(self, data: bytes) -> None:
        began = perf_counter()
        messages = unframe_untrusted(data)
        if self.stream.taken == len(data) and messages == _ASKS_FOR_DIRECT_LINK:
            self._open_direct_session()
        elif len(data) > _SMALL_FRAME and (
            read := self._server.gateway.reading(self.outbox, messages)
        ):
            self._unapplied = messages[::-1]
            self._suspend()
            self._server.reader.submit(read, self._continue)
        elif len(messages) > _BATCH:
            self._unapplied = messages[::-1]
            self._apply_rest(began)
        else:
            self._server.gateway.receive(self.outbox, messages)
            self._after_applying(began)

    def signal_received(self, name: str, value: object) -> None:
        if name != "leave" or type(value) is not int:
            raise errors.ProtocolError(f"The signal {quoted(name, 40)} is unknown or malformed.")
        self._departure = self._departure or (
            min(value, self.stream.received + _MOST_BYTES_AFTER_LEAVING),
            _UNRESIGNED,
        )
        self.proceed()

    def backlog_changed(self) -> None:
        backlog = self.stream.backlog + (self.direct.stream.backlog if self.direct else 0)
        self.outbox.backlog = backlog
        self.outbox.congested = backlog >= WINDOW
        if backlog < WINDOW:
            self.outbox.unread_answers = 0
        self._server.review_soon()

    def proceed(self) -> None:
        """Take frames again, unless there is still a reason to wait."""
        self._guarded(self._take_frames)
        if self.direct:
            self.direct.proceed()

    def refuse(self, error: errors.RTIError) -> None:
        """End the session because of something that its client sent."""
        if not self._ended:
            self._server.log.warn(f"Closing a connection: {error}")
            self.end(error, f"the rtig refused its message: {str(error)[:1000]}")

    def end(self, error: errors.RTIError, reason: str) -> None:
        """End the session at once. The client is told `error`, and its federation `reason`."""
        if self._ended:
            return
        error = type(error)(str(error)[:1000])
        if self.direct:
            self.direct._say_goodbye(error)
        self._say_goodbye(error)
        self._server.remove(self, error, reason)

    def _say_goodbye(self, error: errors.RTIError) -> None:
        self._ended = True
        self.stream.hold(True)
        self.stream.rewind()
        self._unapplied = []
        connection, self.connection = self.connection, None
        self._detach()
        if connection:
            connection.close(signal("goodbye", (type(error).__name__, str(error))))
        self._server.disown(self, error)
        # Free the old stream's frames at once. It and this session refer to each other, so they
        # would otherwise wait for the garbage collector.
        self.stream = Stream(self)

    def _use(self, connection: Connection, opening: Opening) -> None:
        self._detach()
        self.connection, self.attempt = connection, opening.attempt
        tcp.keep_alive(connection.socket, self._server.settings.liveness_timeout)
        self.stream.attach(connection.write, opening.taken)

    def _open_direct_session(self) -> None:
        if not self._sends_heartbeats:
            raise errors.ProtocolError("Only a sidecar's session can have a direct link beside it.")
        self.direct = self._server.add_direct_session(self)
        self.stream.send(frame([encode((RETURN, 0, self.direct.key))]))

    def _take_frames(self) -> None:
        if not self._suspended and self._unapplied:
            self._apply_rest(perf_counter())
        self.stream.hold(self._must_wait())
        self._end_if_departed()

    def _apply_rest(self, began: float) -> None:
        rest = self._unapplied
        while rest and perf_counter() - began < _TIME_SLICE_SECONDS:
            messages = rest[: -_BATCH - 1 : -1]
            del rest[-_BATCH:]
            self._server.gateway.receive(self.outbox, messages)
        self._after_applying(began)

    def _after_applying(self, began: float) -> None:
        """Write what the messages have caused, and decide whether the next frame must wait."""
        self._server.flush(self)
        self._seconds_used += perf_counter() - began
        if self._seconds_used > _TIME_SLICE_SECONDS or self._unapplied:
            self._suspend()
            self._loop.call_soon(self._continue)
        elif self.outbox.awaited and self._must_wait():
            self.stream.hold(True)
        elif self._departure:
            self._end_if_departed()

    def _must_wait(self) -> bool:
        # Backpressure spares a federate that has gone: it has little left to send, and its peers
        # are not told of the loss until all of that is applied.
        return self._ended or self._suspended or bool(self.outbox.awaited and not self._departure)

    def _suspend(self) -> None:
        self._suspended = True
        self.stream.hold(True)

    def _continue(self) -> None:
        self._suspended, self._seconds_used = False, 0.0
        self.proceed()

    def _lose(self, reason: str) -> None:
        """Give the client up. The session ends once the frames that have come are applied."""
        if self._ended:
            return
        self._server.disown(self, _given_up(reason))
        self._detach()
        self._departure = (self.stream.received, reason)
        if self.direct:
            self.direct.depart(reason, at_once=True)
        self.proceed()

    def _end_if_departed(self) -> None:
        if self._departure and not self._suspended and self.stream.taken >= self._departure[0]:
            if self.direct:
                self.direct.depart(self._departure[1], at_once=False)
            else:
                self.end(_given_up(self._departure[1]), self._departure[1])

    def _detach(self) -> None:
        self.stream.detach()
        if self._grace_timer:
            self._grace_timer.cancel()
        if self.connection:
            self.connection.abort()
        self.connection = self._grace_timer = None

    def _is_joined(self) -> bool:
        return self._server.gateway.joined(self.outbox) is not None

    def _guarded(self, action: Callable[[], None]) -> None:
        """Whatever goes wrong on this client's behalf ends this client alone."""
        if self._ended:
            return
        try:
            action()
        except errors.RTIError as error:
            self.refuse(error)
        except Exception as fault:
            self.refuse(self._server.internal_error(fault))


def _given_up(reason: str) -> errors.ConnectionLost:
    return errors.ConnectionLost(
        f"The rtig has given this federate up: {reason}. Connect and join again. The rtig's "
        "--grace and --liveness-timeout say how long it waits."
    )
