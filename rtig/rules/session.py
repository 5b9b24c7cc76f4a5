"""One client of the rtig, as the rules see it: a place to put messages."""

from rti_protocol.errors import RTIError
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.messages import CALLBACK, encode


class Session:
    __slots__ = (
        "_pressed",
        "_unflushed",
        "awaited",
        "backlog",
        "congested",
        "interrupted",
        "modules",
        "outbox",
        "unread_answers",
    )

    def __init__(self, unflushed: list["Session"], pressed: set["Session"]) -> None:
        self.outbox: list[bytes] = []
        self.congested = False
        """The shell sets this while the client does not take what is written to it."""
        self.interrupted = False
        """And this, while it has no connection: it will soon be back, or lost."""
        self.backlog = 0
        """And this, to the bytes that it has yet to take."""
        self.unread_answers = 0
        """The bytes that its own frames have added since it became congested."""
        self.awaited: set[Session] = set()
        """The slow receivers for which its further frames wait."""
        self.modules: dict[tuple[tuple[str, bytes], ...], Module | ObjectModel | RTIError] = {}
        """The object models in its next calls that are already read."""
        self._unflushed = unflushed
        self._pressed = pressed

    def send(self, message: bytes) -> None:
        if not self.outbox:
            self._unflushed.append(self)
        self.outbox.append(message)

    def callback(self, name: str, *fields: object) -> None:
        self.send(encode((CALLBACK, name, fields)))

    def press(self) -> None:
        """Note that more has been added to a large pile of messages for this client."""
        self._pressed.add(self)
