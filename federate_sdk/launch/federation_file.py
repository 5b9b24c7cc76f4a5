"""Reads a federation file. Each error names the file, the key and the remedy."""

import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from federate_sdk.errors import ModelError
from federate_sdk.fom_search import read_foms
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.launch.failures import BadInput
from federate_sdk.launch.overrides import apply_override
from federate_sdk.launch.results import file_name_problems
from federate_sdk.launch.schema import FederateTable, FederationFile, FederationTable
from federate_sdk.launch.spec import FederateSpec, FederationSpec
from rti_protocol import errors, fom
from rti_protocol.logical_time import Integer64
from rti_protocol.names import suggest
from rti_protocol.text import decode_text

_DEFAULT_PACE: dict[str | None, float] = {"federate_sdk.realtime:pacer": 1.0}


def read_federation_file(path: Path, settings: Iterable[str] = ()) -> FederationSpec:
    if path.is_dir():
        path /= "federation.toml"
    document = _parse(path)
    for setting in settings:
        apply_override(document, setting)
    try:
        file = FederationFile.model_validate(document)
    except ValidationError as error:
        raise _refusal(path, _explain_all(error.errors())) from None
    resolution = Resolution(file.federation.resolution)
    if problems := list(_problems(file, resolution)):
        raise _refusal(path, problems)
    try:
        modules = read_foms(file.federation.fom, [path.parent])
        fom.load(modules.items())
    except errors.RTIError as error:
        raise _refusal(path, [f"federation.fom: {error}"]) from None
    federates = {
        name: FederateSpec(
            name=name,
            model=table.model,
            params=table.params,
            command=table.command,
            advance=table.advance,
            time_step=resolution.ticks(table.time_step or 0),
            lookahead=resolution.ticks(table.lookahead),
            stop_time=resolution.ticks(_stop_time(file, table) or 0),
            realtime=table.realtime or file.federation.realtime or _DEFAULT_PACE.get(table.model),
        )
        for name, table in file.federates.items()
    }
    head = file.federation
    return FederationSpec(
        path,
        head.name,
        modules,
        resolution,
        head.rtia,
        head.start_timeout,
        head.max_rounds,
        federates,
    )


def _parse(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(decode_text(path.read_bytes()))
    except OSError as error:
        raise BadInput(
            f"{path}: {error.strerror}. Name a federation file; `federate example` has some."
        ) from None
    except UnicodeDecodeError:
        raise BadInput(f"{path} is not a text file. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid TOML: {error}. Text values need quotes.") from None
    return document


def _refusal(path: Path, problems: Iterable[str]) -> BadInput:
    return BadInput("\n".join(f"{path}: {problem}" for problem in problems))


def _explain_all(found: list[ErrorDetails]) -> list[str]:
    return [f"{'.'.join(map(str, each['loc']))}: {_explain(each)}" for each in found]


def _explain(error: ErrorDetails) -> str:
    location, given = error["loc"], error["input"]
    tables: list[type[BaseModel]] = [FederationFile, FederationTable, FederateTable]
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key. {suggest(location[-1], tables[len(location) - 1].model_fields)}"
        case "missing" | "too_short" if location == ("federates",):
            return "missing. Add a [federates.NAME] table for each federate."
        case "missing":
            return (
                "missing. Add a [federation] table." if len(location) == 1 else "missing. Add it."
            )
        case "literal_error":
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{given!r} is unknown. {suggest(given, choices)}"
        case "model_type" | "dict_type":
            return f"should be a table, not {given!r:.60}."
    return f"{error['msg'].removeprefix('Input ')}, not {given!r:.60}."


def _stop_time(file: FederationFile, table: FederateTable) -> float | None:
    return file.federation.stop_time if table.stop_time is None else table.stop_time


def _problems(file: FederationFile, resolution: Resolution) -> Iterator[str]:
    """What the schema cannot see: how keys go together."""
    yield from (f"federates: {problem}" for problem in file_name_problems(file.federates))
    if len({table.command is None for table in file.federates.values()}) > 1:
        yield "federates: some have a `command` and some do not. Use one kind in a file."
    if file.federation.realtime and any(table.command for table in file.federates.values()):
        yield "federation.realtime: a program paces itself. Use federate_sdk.realtime in it."
    times = {"federation.stop_time": file.federation.stop_time}
    for name, table in file.federates.items():
        key = f"federates.{name}"
        if table.command:
            for unused in sorted(table.model_fields_set - {"command"}):
                yield f"{key}.{unused}: means nothing beside `command`. Remove one of them."
            continue
        if not table.model or not all(table.model.rpartition(":")):
            yield f'{key}.model: name the model as "FILE.py:FUNCTION".'
        if _stop_time(file, table) is None:
            yield f"{key}.stop_time: missing. Add it here, or federation.stop_time for all."
        if table.advance.startswith("TAR") and table.time_step is None:
            yield f"{key}.time_step: missing. Add the length of the {table.advance} steps."
        times |= {f"{key}.{k}": getattr(table, k) for k in ("stop_time", "time_step", "lookahead")}
    for key, seconds in times.items():
        try:
            # Half the range, so that a stop time plus a lookahead is still a time.
            if resolution.ticks(seconds or 0, "A time") > Integer64.final // 2:
                yield (
                    f"{key}: {seconds:g} is more than 2^62 ticks of {resolution.text(1)}. Lower "
                    "it, or set a coarser federation.resolution."
                )
        except ModelError as error:
            yield f"{key}: {error}"
