"""One client of the rtig, as the rules see it: a place to put messages."""

from rti_protocol.errors import RTIError
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.wire.messages import CALLBACK, encode


class Outbox:
    __slots__ = (
        "_callbacks",
        "_grown",
        "_parked",
        "_unflushed",
        "awaited",
        "backlog",
        "congested",
        "interrupted",
        "messages",
        "modules",
        "unread_answers",
    )

    def __init__(self, unflushed: list["Outbox"], grown: set["Outbox"]) -> None:
        self.messages: list[bytes] = []
        self.congested = False
        """The shell sets this while the client does not take what is written to it."""
        self.interrupted = False
        """And this, while it has no connection: it will soon be back, or lost."""
        self.backlog = 0
        """And this, to the bytes that it has yet to take."""
        self.unread_answers = 0
        """The bytes that its own frames have added since it became congested."""
        self.awaited: set[Outbox] = set()
        """The slow receivers for which its further frames wait."""
        self.modules: dict[tuple[tuple[str, bytes], ...], Module | ObjectModel | RTIError] = {}
        """The object models in its next calls that are already read."""
        self._unflushed = unflushed
        self._grown = grown
        self._callbacks = 0
        self._parked = (-1, 0.0)
        """The count of callbacks at the last `park`, and until when that holds."""

    def send(self, message: bytes) -> None:
        if not self.messages:
            self._unflushed.append(self)
        self.messages.append(message)
        self._callbacks += 1

    def answer(self, message: bytes) -> None:
        self.send(message)
        self._callbacks -= 1

    def park(self, until: float) -> None:
        """The client says that only a callback can move it.

        One may be on its way. So this counts only when said again after the answer, which came
        behind all callbacks, and with none sent in between.
        """
        self._parked = (self._callbacks, until if self._parked[0] == self._callbacks else 0.0)

    def is_parked(self, now: float) -> bool:
        return self._parked[0] == self._callbacks and now < self._parked[1]

    def callback(self, name: str, *fields: object) -> None:
        self.send(encode((CALLBACK, name, fields)))

    def note_growth(self) -> None:
        """Note that more has been added to a large pile of messages for this client."""
        self._grown.add(self)

    outbox = property(lambda self: self.messages)  # HANDOFF: .outbox -> .messages


Session = Outbox  # HANDOFF: Session -> Outbox
