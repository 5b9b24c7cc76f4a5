"""An ambassador's link to the rules of its own process."""

from collections.abc import Callable

from federate_sdk.ambassador.connection import Connection
from rti_protocol import errors
from rti_protocol.wire.stream import WINDOW, Stream
from rtig.server.local_client import LocalClient
from rtig.server.server import Server, host_of


class InProcessLink:
    """A `Link` whose other end is a `LocalClient` of the rtig, with no socket between them.

    The frames still pass through a `Stream`, so a standard federate has the flow control and the
    quota of any other. Two parties can stop its reading: the ambassador by `hold`, and the proxy by
    `pause`.
    """

    def __init__(self, server: Server, peer: str, lost: Callable[[errors.RTIError], None]) -> None:
        """`peer` is the standard client's address. `lost` is called if the rtig ends the client."""
        self.connection = Connection()
        # Beside the rules a local grant saves nothing, and each standard call comes alone.
        self.connection.agent.wants_shortcuts = False
        self.connection.attach(self)
        self._gateway = server.gateway
        self._lost = lost
        self._held = False
        self._paused = False
        self._stream = Stream(self)
        self._client = server.enrol(lambda rtig: LocalClient(rtig, self._stream.receive, self._end))
        self._client.outbox.host = lambda: host_of(peer)
        self._stream.attach(self._client.write, 0)

    def write(self, data: bytes) -> None:
        self._stream.send(data)

    def read_within(self, seconds: float) -> bool:
        return False  # Its frames come through the event loop.

    def hold(self, holding: bool) -> None:
        self._held = holding
        self._stream.hold(self._held or self._paused)

    def pause(self, paused: bool) -> None:
        """Stop taking frames from the rules, or go on, as the standard client keeps up or not."""
        if paused != self._paused:
            self._paused = paused
            self.hold(self._held)

    def roster(self) -> frozenset[str]:
        """The federates of the federation file whose run it is in."""
        joined = self._gateway.joined(self._client.outbox)
        return joined[0].roster.names if joined else frozenset()

    def has_switch_on(self, switch: str) -> bool:
        joined = self._gateway.joined(self._client.outbox)
        return joined is not None and joined[0].switches.is_on(joined[1], switch)

    def unpark(self) -> None:
        self._client.outbox.park(0.0)

    def interrupt(self, interrupted: bool) -> None:
        """Tell the rules whether the standard client's connection is broken, and may yet resume."""
        self._client.outbox.interrupted = interrupted

    def leave(self, reason: str) -> None:
        """The federate is gone. What it has sent is still delivered."""
        self.connection.flush()
        self._client.leave(self._stream.sent, reason)

    async def close(self) -> None:
        self.leave("it ended without resigning")

    def frame_received(self, data: bytes) -> None:
        try:
            self.connection.frame_received(data)
        except errors.RTIError as error:
            self._client.refuse(error)

    def signal_received(self, name: str, value: object) -> None:
        raise AssertionError(f"A local client gets no signal but reports, and got {name!r}.")

    def backlog_changed(self) -> None:
        if (congested := self._stream.backlog >= WINDOW) != self.connection.congested:
            self.connection.link_congested(congested)

    def _end(self, error: errors.RTIError) -> None:
        self._lost(error)
        self.connection.link_lost(error)
