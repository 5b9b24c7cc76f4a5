"""What one federate subscribes to."""

from collections.abc import Iterable
from typing import Final

from rti_protocol.fom.model import InteractionClass, ObjectClass

AnyClass = ObjectClass | InteractionClass

WHOLE: Final = ("",)
"""An interaction class is subscribed to as a whole: as if it had this one attribute."""


class Subscriptions:
    def __init__(self) -> None:
        self.current: dict[AnyClass, set[str]] = {}

    def add(self, cls: AnyClass, names: Iterable[str]) -> None:
        if names:
            self.current.setdefault(cls, set()).update(names)

    def remove(self, cls: AnyClass, names: Iterable[str]) -> None:
        if cls in self.current:
            self.current[cls].difference_update(names)
            if not self.current[cls]:
                del self.current[cls]
