"""What an rtig's operator may set."""

import dataclasses
import os
from typing import Final, Self

from rti_protocol.durations import seconds_of
from rti_protocol.errors import InvalidArgument

# Setting: its variable, its least and greatest value, and its unit.
_RANGES: Final = {
    "liveness_timeout": ("TICKGATE_LIVENESS_TIMEOUT", 0.5, 86_400, "seconds"),
    "grace": ("TICKGATE_GRACE", 0, 86_400, "seconds"),
    "quota": ("TICKGATE_QUOTA", 1, 2**20, "MiB"),
}


@dataclasses.dataclass(frozen=True)
class Settings:
    """The time-outs and capacities of one rtig. Those that an operator can set are within range."""

    liveness_timeout: float = 12.0
    """Seconds of silence after which each side gives the other up. Clients learn it on joining."""
    grace: float = 2.0
    """Seconds for which a session waits to be resumed after its connection has closed."""
    quota: float = 256.0
    """MiB of messages that may wait for one federate."""
    handshake_timeout: float = 10.0
    """Seconds that a new connection has to complete its handshake."""
    pending_connections: int = 2048
    """The most connections that may be in their handshake at once."""
    sessions: int = 8192
    """The most clients at once."""

    def __post_init__(self) -> None:
        for name, (variable, least, most, unit) in _RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, int | float) or not least <= value <= most:
                raise InvalidArgument(
                    f"--{name.replace('_', '-')} or {variable} is {value!r}. Give a number of "
                    f"{unit} from {least} to {most:,}."
                )

    @classmethod
    def find(cls, **given: float | None) -> Self:
        """What is not given comes from the environment, or else is the default."""
        found: dict[str, object] = {}
        for name, (variable, *_) in _RANGES.items():
            if (value := given.get(name)) is not None:
                found[name] = value
            elif text := os.environ.get(variable):
                try:
                    found[name] = float(text) if name == "quota" else seconds_of(text)
                except ValueError:
                    found[name] = text
        return cls(**found)  # type: ignore[arg-type]
