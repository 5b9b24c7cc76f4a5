"""The bindings of a kernel that has no peers, and has joined an rtig only to take its orders."""

from federate_sdk.bindings.base import Bindings
from federate_sdk.federation_file.spec import FederationSpec
from rtia.callbacks import Callback


class UnboundBindings(Bindings):
    """They publish nothing and subscribe to nothing."""

    def __init__(self, federation: FederationSpec, name: str) -> None:
        super().__init__(federation, name, {}, "integer64")

    async def complete(self) -> None:
        return

    async def send(self) -> None:
        return

    async def _declare(self) -> None:
        return

    def _receive(self, callback: Callback) -> None:
        return
