"""A checked federation file. Plain data, so that a federate's process needs no pydantic."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from federate_sdk.kernel.resolution import Resolution


@dataclass(frozen=True)
class FederateSpec:
    """Times are in ticks."""

    name: str
    model: str | None
    params: dict[str, Any]
    command: list[str] | None
    advance: str
    time_step: int
    lookahead: int
    stop_time: int
    realtime: float | None


@dataclass(frozen=True)
class FederationSpec:
    path: Path
    name: str
    modules: dict[str, bytes]
    resolution: Resolution
    rtia: str
    start_timeout: float
    max_rounds: int
    federates: dict[str, FederateSpec]
    alone: bool = False
    """The run has an rtig to itself, so no federate but those of the file takes part."""

    @property
    def folder(self) -> Path:
        return self.path.resolve().parent
