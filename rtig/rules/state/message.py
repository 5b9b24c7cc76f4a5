"""An update, interaction or delete on its way, and each receiver's copy of it."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING, Final, NamedTuple

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import BUNDLE, RECEIVE, encode, with_field

if TYPE_CHECKING:
    from rtig.rules.state.inbox import Inbox
    from rtig.rules.state.instance import Instance
    from rtig.rules.state.region import RegionMatches

MESSAGE_OVERHEAD: Final = 768
"""Roughly the bytes of memory that a message takes beside its values."""
SHARED_WEIGHT: Final = 512
"""The part of that overhead which all receivers share, and which no inbox is charged for."""


class Copy:
    """A message as a receiver is to get it, after its subscriptions have been applied.

    All receivers that get the same share one `Copy`, so it is never edited: an inbox replaces it
    with another.
    """

    __slots__ = ("encoded", "extra", "order", "subject", "time", "values")

    def __init__(
        self,
        subject: str,
        values: dict[str, bytes],
        time: Time | None,
        order: int,
        extra: object = None,
    ) -> None:
        self.subject = subject
        """The instance's name, or the interaction class as which the message is received."""
        self.values = values
        self.time = time
        self.order = order
        self.extra = extra
        """Its ninth field on the wire, if it has one: an instance's name, or conveyed regions."""
        self.encoded = b""
        """A cache, which the first delivery fills. It is no part of the state."""

    def in_receive_order(self) -> Copy:
        return Copy(self.subject, self.values, self.time, RECEIVE, self.extra)


class CopyEnd(Enum):
    """What became of a copy that waits no longer. Its contents are not kept."""

    DELIVERED = auto()
    WITHDRAWN = auto()
    """It was taken out of the inbox, or taken back with a RequestRetraction."""


DELIVERED: Final = CopyEnd.DELIVERED
WITHDRAWN: Final = CopyEnd.WITHDRAWN


class Bundle(NamedTuple):
    """Updates of the same attributes of several instances, as a BUNDLE lists them."""

    subjects: list[str]
    names: list[str]
    values: list[bytes]


class RoutedMessage:
    """One send of an update, interaction or delete, shared by all its receivers."""

    __slots__ = (
        *(
            "best_effort",
            "bundle",
            "copies",
            "count",
            "instance",
            "interaction_class",
            "kind",
            "matches",
        ),
        *("number", "order", "origin", "sender", "serial", "tag", "time", "values", "weight"),
    )

    def __init__(
        self,
        kind: int,
        sender: str,
        origin: int,
        number: int,
        copies: dict[Inbox, Copy | CopyEnd],
        values: dict[str, bytes],
        tag: bytes = b"",
        time: Time | None = None,
        order: int = RECEIVE,
        best_effort: bool = False,
        serial: int | None = None,
        weight: int = SHARED_WEIGHT,
    ) -> None:
        self.kind = kind
        self.sender = sender
        self.origin = origin
        """The sender's `Member.number`, which tells it from others that have had its name."""
        self.number = number
        """Rises with every message of the federation, and so gives each sender's send order."""
        self.copies = copies
        """For each receiver, its copy while that waits, and afterwards the outcome. Only the
        `inbox` module touches this."""
        self.values = values
        self.tag = tag
        self.time = time
        self.order = order
        """The order in which it was sent. A copy may have a weaker one."""
        self.best_effort = best_effort
        self.serial = serial
        """The sender's own number for a time-stamp-ordered send, by which it may retract it."""
        self.weight = weight
        """Roughly the bytes of memory that it takes."""
        self.instance: Instance | None = None
        self.interaction_class: InteractionClass | None = None
        """A directed interaction has this and an instance. If that was gone, it has neither."""
        self.matches: RegionMatches | None = None
        self.bundle: Bundle | None = None
        """Set while it stands for several updates. It then has no instance and no values of its
        own, and every receiver gets it whole."""
        self.count = 1
        """How many updates it stands for."""

    @property
    def stamp(self) -> Time:
        assert self.time is not None
        return self.time

    @property
    def is_directed(self) -> bool:
        return self.instance is not None and self.interaction_class is not None

    def concerns(self, cls: ObjectClass | InteractionClass) -> bool:
        """Whether an ordinary subscription to `cls` bears on it."""
        if self.is_directed:
            return False
        sent = self.instance.registered_class if self.instance else self.interaction_class
        return sent is not None and any(each is cls for each in sent.lineage())

    def encode(self, copy: Copy) -> bytes:
        """Encode a copy for the wire, and cache that for the other receivers who share it."""
        if self.bundle is None:
            copy.encoded = encode(
                (
                    self.kind,
                    copy.subject,
                    copy.values,
                    self.tag,
                    copy.time,
                    copy.order,
                    self.sender,
                    self.serial,
                )
            )
            if copy.extra is not None:
                copy.encoded = with_field(copy.encoded, copy.extra)
        else:
            copy.encoded = encode((BUNDLE, *self.bundle, copy.time, self.serial, self.sender))
        return copy.encoded
