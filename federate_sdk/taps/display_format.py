"""How a trace and a replay's report show a federate's times, names and values."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import INTERACTION
from rtia.agent.membership import Membership

Decoder = Callable[[bytes], object]


class TickLength(Protocol):
    """What a display needs of the kernel's `Resolution`."""

    def text(self, ticks: int, /) -> str:
        """So many ticks, in seconds."""


@dataclass
class DisplayFormat:
    """Turns times and messages, as they are on the wire, into what the user wrote.

    The defaults suit a hand-written federate. For a model, the runtime fills in what it knows.
    """

    resolution: TickLength | None = None
    """With one, whole-number times are ticks, and read as seconds."""
    decoders: dict[tuple[str | None, str], Decoder] = field(default_factory=dict)
    """By class (None for any) and member ("*" for any). They override the object model's types."""
    subjects: dict[str, str] = field(default_factory=dict)
    """What the user calls a class that Tickgate has made up."""
    exact: bool = False
    """A stamp is the time of the event itself, as across a cut."""

    def time(self, time: Time | None) -> str:
        """A time as text. Of a superdense time it shows only the tick."""
        if isinstance(time, list | tuple):
            time = time[0]
        if self.resolution and isinstance(time, int):
            return f"{'-' * (time < 0)}{self.resolution.text(abs(time))}"
        return "" if time is None else repr(time)

    def full_time(self, time: Time) -> str:
        """Like `time`, with the microstep and the depth of a superdense time."""
        if isinstance(time, list | tuple):
            return f"{self.time(time)} [microstep {time[1]}, depth {time[2]}]"
        return self.time(time)

    def subject(self, name: str) -> str:
        """The name to show for a message's instance or interaction class."""
        return self.subjects.get(name.rpartition(".")[2], name) if self.subjects else name

    def values(
        self, member: Membership | None, kind: int, subject: str, values: Mapping[str, bytes]
    ) -> dict[str, Any]:
        """A message's values: decoded where the type is known and fits, and else as bytes."""
        decoded: dict[str, Any] = dict(values)
        for name, data in values.items():
            # The bytes are anyone's, and looking at them must not end a run.
            with contextlib.suppress(Exception):
                if member and (decode := self._decoder(member, kind, subject, name)):
                    decoded[name] = decode(data)
        return decoded

    def _decoder(self, member: Membership, kind: int, subject: str, name: str) -> Decoder | None:
        model = member.model
        cls: ObjectClass | InteractionClass
        cls = (
            model.interaction_class(subject)
            if kind == INTERACTION
            else member.instance(subject).cls
        )
        for owner in (*(each.name for each in cls.lineage()), None):
            if decode := self.decoders.get((owner, name)) or self.decoders.get((owner, "*")):
                return decode
        declared = model.parameter_codec if kind == INTERACTION else model.attribute_codec
        return codec.decode if (codec := declared(cls.name, name)) else None
