"""One client of the rtig, as the rules see it: a place to put messages."""

from rti_protocol.messages import CALLBACK, encode


class Session:
    __slots__ = ("_unflushed", "congested", "outbox")

    def __init__(self, unflushed: list["Session"]) -> None:
        self.outbox: list[bytes] = []
        self.congested = False
        """The shell sets this while the client does not read what is written to it."""
        self._unflushed = unflushed

    def send(self, message: bytes) -> None:
        if not self.outbox:
            self._unflushed.append(self)
        self.outbox.append(message)

    def callback(self, name: str, *fields: object) -> None:
        self.send(encode((CALLBACK, name, fields)))
