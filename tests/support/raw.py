"""A client that writes whatever bytes a test gives it."""

import socket

import msgpack

from rti_protocol.net.address import resolve_address
from rti_protocol.wire.framing import FrameReader
from rti_protocol.wire.handshake import ClientHandshake, Opening
from rti_protocol.wire.messages import GOODBYE
from tests.support.commands import PATIENCE


class Raw:
    """A blocking socket to an rtig. `greet` and `open` shake hands, if the test wants that."""

    def __init__(self, address, token=None):
        self.socket = socket.create_connection(resolve_address(address), PATIENCE)
        self.handshake = ClientHandshake(token, "the test", "the rtig")
        self._reader, self._frames = FrameReader(), []

    def read(self):
        while not self._frames:
            data = self.socket.recv(2**16)
            assert data, "The rtig closed the connection without a reason."
            self._frames += self._reader.feed(data)
        return self._frames.pop(0)

    def greet(self):
        self.socket.sendall(self.handshake.hello())
        self.handshake.read_hello(self.read())
        return self

    def open(self, **opening):
        self.greet().socket.sendall(self.handshake.open(Opening(**opening)))
        self.terms = self.handshake.read_terms(self.read())
        return self

    def goodbye_after(self, data=b""):
        """Send `data`, and return the error and the text with which the rtig closes."""
        with self.socket:
            self.socket.sendall(data)
            while True:
                match msgpack.unpackb(self.read()[4:]):
                    case {"goodbye": [error, text]}:
                        return error, text
                    case [[kind, error, text]] if kind == GOODBYE:
                        return error, text
