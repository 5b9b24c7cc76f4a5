"""How a federate's times and values read to a person."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import INTERACTION
from rtia.agent.membership import Membership

if TYPE_CHECKING:
    from federate_sdk.kernel.resolution import Resolution

Decoder = Callable[[bytes], object]


@dataclass
class DisplayFormat:
    resolution: "Resolution | None" = None
    """With one, whole-number times are ticks, and read as seconds."""
    decoders: dict[tuple[str | None, str], Decoder] = field(default_factory=dict)
    """By class, or None for any, and member. They go before the object model's types."""
    subjects: dict[str, str] = field(default_factory=dict)
    """What the user calls a class that Tickgate has made up."""
    exact: bool = False
    """A stamp is the time of the event itself, as across a cut."""

    def time(self, time: Time | None) -> str:
        """Of a superdense time, only the tick."""
        if isinstance(time, list | tuple):
            time = time[0]
        if self.resolution and isinstance(time, int):
            return f"{'-' * (time < 0)}{self.resolution.text(abs(time))}"
        return "" if time is None else repr(time)

    def full_time(self, time: Time) -> str:
        if isinstance(time, list | tuple):
            return f"{self.time(time)} [microstep {time[1]}, depth {time[2]}]"
        return self.time(time)

    def subject(self, name: str) -> str:
        return self.subjects.get(name.rpartition(".")[2], name) if self.subjects else name

    def values(
        self, member: Membership | None, kind: int, subject: str, values: Mapping[str, bytes]
    ) -> dict[str, Any]:
        """Decoded where the type is known and fits, and otherwise as they are."""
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
