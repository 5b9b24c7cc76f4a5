"""How one connection's replay went."""

from dataclasses import dataclass

from rti_protocol.names import counted


@dataclass
class ReplayOutcome:
    """How far one connection's replay came, and the first way in which it differed.

    It is plain data, since it may come as JSON from a program's own process.
    """

    sends: int = 0
    requests: int = 0
    """How many of each were compared with the recording."""
    time: str | None = None
    """The time of the last grant, as it is shown."""
    difference: str | None = None
    """The first difference, in words."""
    damage: str | None = None
    """What is wrong with the file, if the replay came so far."""
    broken_off: str | None = None
    """Why the recording ends early, if the replay came so far."""
    stopped: bool = False
    """The federate asked for more than the recording could answer."""

    def when(self) -> str:
        return f"after the grant of time {self.time}" if self.time else "before the first grant"

    def describe_agreement(self) -> str:
        outputs = f"{counted(self.sends, 'send')} and {counted(self.requests, 'request')}"
        ending = f"\nIt ends {self.when()}. {self.broken_off}" if self.broken_off else ""
        return f"No difference from the recording in {outputs}.{ending}"

    def __str__(self) -> str:
        return "\n".join(filter(None, [self.difference or self.describe_agreement(), self.damage]))
