"""A federate's own link to the rtig beside its sidecar's, so that the sidecar can stand aside.

Passing a frame on costs the sidecar a wake-up each way, which is half of a step. So the federate
sends all its frames on a *direct* link, and the rtig answers there while the federate keeps up.

The sidecar keeps its jobs. Its heartbeats show that the federate is alive, and its leaving that the
federate has died. When the federate computes or is stopped, and frames pile up on the direct link,
the rtig sends the next ones through the sidecar, which takes them.

Invariant: the receiver gets the rtig's frames in order. The rtig ends each run of frames on one
link with a `SWITCH_FRAME`, and what comes early on the other link waits for that.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Final

from rti_protocol import errors
from rti_protocol.wire.framing import SWITCH_FRAME, frame, unframe
from rti_protocol.wire.messages import CALL, DIRECT_LINK, GOODBYE, RETURN, encode, error_from
from rtia.link.outgoing import Link, Receiver
from rtia.link.rtig_link import RtigLink
from rtia.link.sidecar_link import SidecarLink

# The rtig has just answered, so it need not be waited for long.
_OPENING_SECONDS: Final = 2.0
# Once one link is lost, the other has this long to bring its last frames.
_LAST_FRAMES_SECONDS: Final = 0.25


class PairedLink:
    """A `Link` made of a direct link and one through a sidecar. It is lost when either is.

    Open the sidecar's link with `from_sidecar` as its receiver, and then call `pair`.
    """

    write: Callable[[bytes], None]

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._loop = asyncio.get_running_loop()
        self._answer = self._loop.create_future()
        """The first frame from the sidecar, or why none has come."""
        self.from_sidecar, self._from_rtig = _Inlet(self, receiver), _Inlet(self, receiver)
        self._due = self.from_sidecar
        """Where the next frame comes."""
        self._direct: RtigLink | None = None
        self._holding = False
        self._last_wait: asyncio.TimerHandle | None = None

    async def pair(
        self, sidecar: SidecarLink, new_link: Callable[[Receiver], RtigLink], timeout: float
    ) -> None:
        """Ask the rtig for a direct session, and open it.

        If the rtig is too old for that, or a forwarder takes no second connection, all frames
        pass through the sidecar.
        """
        self.from_sidecar.link = self._sidecar = sidecar
        sidecar.write(frame([encode((CALL, 0, DIRECT_LINK, ()))]))
        # The sidecar gives a silent rtig up, and then closes this link.
        kind, *fields = await self._answer
        if kind == GOODBYE:
            raise error_from(*fields)
        self.write = sidecar.write
        if kind == RETURN:
            direct = new_link(self._from_rtig)
            with contextlib.suppress(errors.ConnectionFailed):
                await direct.open(min(timeout, _OPENING_SECONDS), 0, session=fields[1])
                self._from_rtig.link = self._direct = direct
                self.write = direct.write

    def read_within(self, seconds: float) -> bool:
        due = self._due.link
        return due is not None and due.read_within(seconds)

    def hold(self, holding: bool) -> None:
        self._holding = holding
        self._hold_links()

    async def close(self) -> None:
        try:
            if self._direct:
                await self._direct.close()
        finally:
            await self._sidecar.close()
            if self._last_wait:
                self._last_wait.cancel()

    def _take(self, inlet: "_Inlet", data: bytes) -> None:
        """For a frame that is not simply the receiver's next."""
        if not self._answer.done():
            self._answer.set_result(unframe(data)[0])
            return
        inlet.early.append(data)
        self._due.is_open = False
        while self._due.early:
            if (data := self._due.early.popleft()) != SWITCH_FRAME:
                self._receiver.frame_received(data)
            else:
                self._due = self._other(self._due)
        self._due.is_open = True
        self._hold_links()

    def _hold_links(self) -> None:
        for inlet in (self._from_rtig, self.from_sidecar):
            # Noted first, since a link that goes on delivers at once, which may lead here again.
            if inlet.link and inlet.is_held != (self._holding or bool(inlet.early)):
                inlet.is_held = not inlet.is_held
                inlet.link.hold(inlet.is_held)

    def _lose(self, inlet: "_Inlet") -> None:
        if not self._answer.done():
            self._answer.set_result([GOODBYE, type(inlet.error).__name__, str(inlet.error)])
        elif self._direct is None or self._other(inlet).error:
            self._report_loss()
        else:
            self.hold(False)
            self._last_wait = self._loop.call_later(_LAST_FRAMES_SECONDS, self._report_loss)

    def _report_loss(self) -> None:
        # If the sidecar has died, the rtig's goodbye would blame the federate.
        if error := self.from_sidecar.error or self._from_rtig.error:
            self._receiver.link_lost(error)

    def _other(self, inlet: "_Inlet") -> "_Inlet":
        return self._from_rtig if inlet is self.from_sidecar else self.from_sidecar


class _Inlet:
    """The `Receiver` of one of the two links."""

    def __init__(self, pair: PairedLink, receiver: Receiver) -> None:
        self.link: Link | None = None
        self.is_open = False
        """Whether its next frame is the receiver's next."""
        self.is_held = False
        self.early: deque[bytes] = deque()
        """Frames that wait for their turn. Holding the link keeps them few."""
        self.error: errors.RTIError | None = None
        self.link_congested = receiver.link_congested
        self._pair = pair
        self._pass_on = receiver.frame_received

    def frame_received(self, data: bytes) -> None:
        if self.is_open and data != SWITCH_FRAME:
            self._pass_on(data)
        else:
            self._pair._take(self, data)

    def link_lost(self, error: errors.RTIError) -> None:
        self.error = error
        self._pair._lose(self)
