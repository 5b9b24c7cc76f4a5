"""The keys of a federation file, each with its type, its range and its default.

docs/building/federation-files.md says what each means. Times are in seconds here, and in ticks in
`spec`.
"""

import datetime
import math
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from rti_protocol.durations import parse_duration
from rti_protocol.epoch import epoch_text, parse_epoch

MOST_REPLICAS: Final = 100_000
PACE_KEYS: Final = ("realtime", "live_step", "overrun_threshold")
"""Both tables have them, and a federate of any kind of model may set its own."""
CUT_KEYS: Final = ("actors", "processes", *PACE_KEYS)


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _time_name(value: object) -> object:
    name = _lower(value)
    return name.removeprefix("hla").removesuffix("time") if isinstance(name, str) else name


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def as_seconds(value: Any) -> Any:
    """A text, such as "250ms", as a number. Raises `ValueError`."""
    is_text = isinstance(value, str | datetime.date | datetime.time)
    return float(parse_duration(str(value))) if is_text else value


def _as_epoch_text(value: object) -> str:
    return epoch_text(parse_epoch(value))


Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(as_seconds)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
PositiveSeconds = Annotated[Positive, BeforeValidator(as_seconds)]
Text = Annotated[str, Field(min_length=1, max_length=1024)]


class _Table(BaseModel):
    """A TOML table. An unknown key is refused, and so is a value of another type."""

    model_config = ConfigDict(extra="forbid", strict=True)


class FederationTable(_Table):
    """The `[federation]` table. With a `model`, that one model is cut across the federates."""

    name: Text
    fom: Annotated[list[Text], BeforeValidator(_listed)] = []
    model: Text | None = None
    params: dict[str, Any] = {}
    algorithm: Annotated[Literal["lits", "state", "nmra"], BeforeValidator(_lower)] | None = None
    seed: int = 0
    stop_time: Seconds | None = None
    epoch: Annotated[str, BeforeValidator(_as_epoch_text)] | None = None
    resolution: Annotated[float, Field(ge=1e-18, le=1e18), BeforeValidator(as_seconds)] = 1e-9
    time: Annotated[Literal["integer64", "float64"], BeforeValidator(_time_name)] | None = None
    fedpro: Annotated[int, Field(ge=0, le=65535)] | None = None
    encoders: Annotated[Literal["standard", "pitch", "portico"], BeforeValidator(_lower)] | None = (
        None
    )
    rtia: Annotated[Literal["sidecar", "inline"], BeforeValidator(_lower)] = "sidecar"
    on_lost: Annotated[Literal["fail", "continue", "resume"], BeforeValidator(_lower)] = "fail"
    coupling: Annotated[Literal["standard", "declared"], BeforeValidator(_lower)] = "standard"
    start_timeout: PositiveSeconds = 600
    max_rounds: Annotated[int, Field(ge=1)] = 10_000
    realtime: Positive | None = None
    step: PositiveSeconds | None = None
    loop_tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    live_step: PositiveSeconds | None = None
    overrun_threshold: PositiveSeconds | None = None
    live_from: Text | None = None


class FederateTable(_Table):
    """A `[federates.NAME]` table: one federate, or with `count` that many replicas.

    It has the keys of every kind of federate. `validation` refuses those that do not go together.
    """

    model: Text | None = None
    params: dict[str, Any] = {}
    count: Annotated[int, Field(ge=1, le=MOST_REPLICAS)] | None = None
    params_from: Text | None = None
    processes: Annotated[int, Field(ge=1, le=1000)] | None = None
    actors: Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)] | None = None
    command: Annotated[list[str], Field(min_length=1)] | None = None
    outside: bool | None = None
    advance: Annotated[Literal["NER", "TAR", "NERA", "TARA"], BeforeValidator(_upper)] = "NER"
    time_step: PositiveSeconds | None = None
    step_boundary: Annotated[Literal["after", "before"], BeforeValidator(_lower)] | None = None
    lookahead: Seconds = 0
    regulating: bool | None = None
    constrained: bool | None = None
    realtime: Positive | None = None
    live_step: PositiveSeconds | None = None
    overrun_threshold: PositiveSeconds | None = None
    begin_time: Seconds | None = None
    stop_time: Seconds | None = None
    fmu: Text | None = None
    simpy: Text | None = None
    stepper: Text | None = None
    step: PositiveSeconds | None = None
    start: dict[str, Any] | None = None
    start_time: Annotated[float, Field(allow_inf_nan=False), BeforeValidator(as_seconds)] | None = (
        None
    )
    tolerance: Positive | None = None
    isolate: bool | None = None
    feed_through: bool | None = None
    events: bool | None = None
    vary_step: bool | None = None
    inputs: dict[str, Any] | None = None
    outputs: dict[str, Any] | None = None
    record: Annotated[list[Text], BeforeValidator(_listed)] | None = None
    _rows: list[dict[str, Any]] = PrivateAttr([])
    """Those of `params_from`."""

    @property
    def simulators(self) -> dict[str, str]:
        """The keys that name an existing simulator, with their values. Only one is valid."""
        named = {"fmu": self.fmu, "simpy": self.simpy, "stepper": self.stepper}
        return {kind: reference for kind, reference in named.items() if reference}

    def replicas(self, name: str) -> list[tuple[int | None, str]]:
        """The index and the name of each federate that the table stands for."""
        return [(n, f"{name}{n}") for n in range(self.count)] if self.count else [(None, name)]


class ChangeTable(_Table):
    """A `[[changes]]` table. `changes` checks its time, which may be a text, and its values."""

    time: Any
    set: Annotated[dict[str, Any], Field(min_length=1)]


class FederationFile(_Table):
    """A whole file, in which each key is valid by itself."""

    federation: FederationTable
    federates: Annotated[dict[str, FederateTable], Field(min_length=1)]
    changes: list[ChangeTable] = []
    connections: dict[str, Any] | None = None
    """`connections` checks what is in it. Even an empty one makes the file one model."""

    @property
    def is_one_model(self) -> bool:
        return bool(self.federation.model) or self.connections is not None

    def with_step(self, table: FederateTable) -> FederateTable:
        """The table with `federation.step`, if it takes a step and states none."""
        is_open = (table.fmu or table.stepper) and not (table.step or table.time_step)
        step = self.federation.step
        return table.model_copy(update={"step": step}) if is_open and step else table

    def stop_time_of(self, table: FederateTable) -> float | None:
        return self.federation.stop_time if table.stop_time is None else table.stop_time

    def resolved(self) -> dict[str, Any]:
        """Every key that applies, defaults included, so that the result is a valid file again."""
        federates = {}
        for name, table in self.federates.items():
            keys = dict(table) | {"stop_time": self.stop_time_of(table)}
            if not (table.model or table.simulators):
                keys = {key: keys[key] for key in ("command", "outside", *CUT_KEYS)}
            elif self.connections is not None:
                keys |= dict.fromkeys(("advance", "lookahead", "stop_time"))
            federates[name] = _without_unset(keys)
        changes = [dict(each) for each in self.changes] or None
        head = _without_unset(dict(self.federation))
        rest = _without_unset({"connections": self.connections, "changes": changes})
        return {"federation": head, "federates": federates} | rest


TABLE_AT_DEPTH: Final[list[type[BaseModel]]] = [FederationFile, FederationTable, FederateTable]
"""The schema that a key belongs to, by the number of parts before its last."""


def _without_unset(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: _as_json(value) for key, value in keys.items() if value is not None}


def _as_json(value: object) -> object:
    """What JSON lacks becomes text: TOML's dates and `inf`, and objects given from Python."""
    if isinstance(value, dict):
        return {str(key): _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    return value if value is None or type(value) in (str, int, bool) else str(value)
