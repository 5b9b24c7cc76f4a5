"""One client of the rtig, as the rules see it."""

from collections.abc import Callable

from rti_protocol.errors import RTIError
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.wire.messages import CALLBACK, encode


class Outbox:
    """The messages for one client, and the state of the link that will carry them.

    It also stands for the client, joined or not, in every call of the `Gateway`. While it holds
    messages it is in the gateway's `unflushed`. The server keeps `congested`, `interrupted` and
    `backlog` up to date.
    """

    __slots__ = (
        "_callbacks",
        "_grown",
        "_parked",
        "_unflushed",
        "awaited",
        "backlog",
        "congested",
        "host",
        "interrupted",
        "messages",
        "modules",
        "unread_answers",
        "withheld",
        "withheld_bytes",
    )

    def __init__(self, unflushed: list["Outbox"], grown: dict["Outbox", None]) -> None:
        self.messages: list[bytes] = []
        """Encoded, in order. The server sends them as one frame, and clears the list."""
        self.congested = False
        """The client does not take what is written to it."""
        self.interrupted = False
        """The client has no connection. It will soon be back, or lost."""
        self.host: Callable[[], str] = str
        """Gives the address of the client's machine, if the server knows it."""
        self.backlog = 0
        """The bytes written to the client that it has yet to take."""
        self.unread_answers = 0
        """The bytes of answers to its own frames since it became congested."""
        self.awaited: set[Outbox] = set()
        """The slow receivers for which its further frames wait."""
        self.modules: dict[tuple[tuple[str, bytes], ...], Module | ObjectModel | RTIError] = {}
        """The object models in its next calls, if `Gateway.reading` has read them ahead."""
        self.withheld: list[bytes] | None = None
        """While the client is being saved or restored: the callbacks that must wait for that."""
        self.withheld_bytes = 0
        self._unflushed = unflushed
        self._grown = grown
        self._callbacks = 0
        self._parked = (-1, 0.0)
        """The count of callbacks at the last `park`, and until when that holds."""

    def send(self, message: bytes) -> None:
        if self.withheld is not None:
            self.withheld.append(message)
            self.withheld_bytes += len(message)
            return
        if not self.messages:
            self._unflushed.append(self)
        self.messages.append(message)
        self._callbacks += 1

    def answer(self, message: bytes) -> None:
        """Send the answer to a call. Unlike a callback, it leaves a parked client parked."""
        if not self.messages:
            self._unflushed.append(self)
        self.messages.append(message)

    def withhold(self) -> None:
        """Let only answers through, until `release`."""
        self.withheld, self.withheld_bytes = [], 0

    def release(self, name: str, *fields: object) -> None:
        """Send this callback, and then those that were withheld."""
        withheld, self.withheld = self.withheld or [], None
        self.callback(name, *fields)
        for message in withheld:
            self.send(message)

    def park(self, until: float) -> None:
        """The client says that, until this wall time, only a callback can move it.

        A callback may be on its way. So this counts only when the client says it a second time,
        with no callback sent in between: the first answer came behind all earlier callbacks.
        """
        self._parked = (self._callbacks, until if self._parked[0] == self._callbacks else 0.0)

    def is_parked(self, now: float) -> bool:
        return self._parked[0] == self._callbacks and now < self._parked[1]

    def callback(self, name: str, *fields: object) -> None:
        self.send(encode((CALLBACK, name, fields)))

    def note_growth(self) -> None:
        """Have backpressure look at this client, whose large backlog has grown."""
        self._grown[self] = None
