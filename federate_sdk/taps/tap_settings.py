"""Which of recording, tracing and replaying a connection does, and in which files."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from federate_sdk.taps import VARIABLES
from federate_sdk.taps.display_format import DisplayFormat

if TYPE_CHECKING:
    from federate_sdk.taps.cursor import RecordingCursor
    from federate_sdk.taps.replay_connection import ReplayConnection
    from federate_sdk.taps.tapped_connection import TappedConnection


@dataclass
class TapSettings:
    """The taps for some connections. It makes the connection that has them."""

    record: Path | None = None
    """The recording's file."""
    trace: Path | None = None
    """The call log's folder."""
    replay: "Callable[[], RecordingCursor] | None" = None
    """Gives each connection what it is to replay. It excludes the other two."""
    display: DisplayFormat = field(default_factory=DisplayFormat)
    shared: bool = False
    """Other connections may have been given the same paths."""

    @classmethod
    def from_environment(cls) -> Self:
        """As `VARIABLES` ask. That is how a hand-written program is tapped with no change."""
        record, trace, replay = (
            Path(value).absolute() if (value := os.environ.get(name)) else None
            for name in VARIABLES
        )
        if replay:
            from federate_sdk.taps.program_recordings import ProgramRecordings

            return cls(replay=ProgramRecordings.of(replay).next)
        return cls(record, trace, shared=True)

    def tapped_connection(self) -> "TappedConnection":
        from federate_sdk.taps.tapped_connection import TappedConnection

        return TappedConnection(self)

    def replay_connection(self) -> "ReplayConnection":
        from federate_sdk.taps.replay_connection import ReplayConnection

        assert self.replay is not None
        return ReplayConnection(self.replay(), self.display)
