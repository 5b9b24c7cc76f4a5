"""Which of recording, tracing and replaying a connection does, and in which files."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from federate_sdk.taps import VARIABLES
from federate_sdk.taps.legend import Legend

if TYPE_CHECKING:
    from federate_sdk.taps.player import Player
    from federate_sdk.taps.script import Script
    from federate_sdk.taps.tapped_connection import TappedConnection


@dataclass
class Taps:
    record: Path | None = None
    trace: Path | None = None
    """A folder."""
    replay: "Callable[[], Script] | None" = None
    """Gives each connection what it is to replay. It excludes the other two."""
    legend: Legend = field(default_factory=Legend)
    shared: bool = False
    """Other connections may have been given the same paths."""

    @classmethod
    def from_environment(cls) -> Self:
        record, trace, replay = (
            Path(value).absolute() if (value := os.environ.get(name)) else None
            for name in VARIABLES
        )
        if replay:
            from federate_sdk.taps.playlist import Playlist

            return cls(replay=Playlist.of(replay).next)
        return cls(record, trace, shared=True)

    def tapped_connection(self) -> "TappedConnection":
        from federate_sdk.taps.tapped_connection import TappedConnection

        return TappedConnection(self)

    def replay_connection(self) -> "Player":
        from federate_sdk.taps.player import Player

        assert self.replay is not None
        return Player(self.replay(), self.legend)
