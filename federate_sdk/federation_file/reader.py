"""Reads a federation file. Each error names the file, the key and the remedy."""

import contextlib
import dataclasses
import difflib
import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.overrides import Setting, apply_override
from federate_sdk.federation_file.schema import FederateTable, FederationFile, FederationTable
from federate_sdk.federation_file.simulator_keys import simulator_spec
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec, ModelSpec
from federate_sdk.federation_file.toml_text import NotToml, parse_toml
from federate_sdk.federation_file.validation import inconsistencies
from federate_sdk.fom_search import read_foms
from federate_sdk.kernel.actor import random_stream
from federate_sdk.kernel.resolution import Resolution
from rti_protocol import errors, fom
from rti_protocol.names import suggest
from rti_protocol.text import decode_text

log = logging.getLogger("tickgate.federate")

_LOCAL_KEYS: Final = {"rtia", "start_timeout", "fedpro"}
"""These change no result, so each host may set its own."""
_TABLES: Final[list[type[BaseModel]]] = [FederationFile, FederationTable, FederateTable]
_HOMES: Final[dict[type[BaseModel], str]] = {
    FederationTable: "federation",
    FederateTable: "federates.NAME",
}
_FEDPRO_PORT: Final = 15164
_DEFAULT_PACE: dict[str | None, float] = {"federate_sdk.realtime:pacer": 1.0}


def read_federation_file(path: Path, settings: Iterable[Setting] = ()) -> FederationSpec:
    if path.is_dir():
        path /= "federation.toml"
    return _read(path, _parse(path), settings)


def spec_of_function(
    function: Callable[..., object], settings: Iterable[Setting]
) -> FederationSpec:
    """A federation of one federate, `model`, that takes all of a model function's actors."""
    document = {
        "federation": {"name": "model", "model": "given:function"},
        "federates": {"model": {"actors": ["*"]}},
    }
    spec = _read(Path(getattr(function, "__name__", "model")), document, settings)
    assert spec.whole is not None
    return dataclasses.replace(spec, whole=dataclasses.replace(spec.whole, function=function))


def _read(path: Path, document: dict[str, Any], settings: Iterable[Setting]) -> FederationSpec:
    for setting in settings:
        apply_override(document, setting)
    try:
        file = FederationFile.model_validate(document)
    except ValidationError as error:
        raise _refusal(path, _explain_all(error.errors())) from None
    resolution = Resolution(file.federation.resolution)
    if problems := list(inconsistencies(file, resolution)):
        raise _refusal(path, problems)
    try:
        modules = read_foms(file.federation.fom, [path.parent])
        fom.load(modules.items())
    except errors.RTIError as error:
        raise _refusal(path, [f"federation.fom: {error}"]) from None
    head = file.federation
    federates = {
        name: FederateSpec(
            name=name,
            model=_model(key, table, head.seed, index),
            actors=table.actors,
            command=table.command,
            advance=table.advance,
            time_step=resolution.ticks(table.time_step or 0),
            lookahead=resolution.ticks(table.lookahead),
            stop_time=resolution.ticks(file.stop_time_of(table) or 0),
            realtime=table.realtime or head.realtime or _DEFAULT_PACE.get(table.model),
            outside=bool(table.outside),
        )
        for key, table in file.federates.items()
        for index, name in table.replicas(key)
    }
    has_outsider = any(each.outside for each in federates.values())
    return FederationSpec(
        path=path,
        name=head.name,
        modules=modules,
        resolution=resolution,
        rtia=head.rtia,
        goes_on=head.on_lost == "continue",
        # Where the federates overlap in a cut, their order decides.
        settings=dict(_settings(file.model_dump(exclude={"federation": _LOCAL_KEYS})))
        | dict(_settings({"the order of the federates": list(federates) if head.model else None})),
        start_timeout=head.start_timeout,
        max_rounds=head.max_rounds,
        federates=federates,
        whole=ModelSpec("federation", head.model, head.params, head.seed) if head.model else None,
        algorithm=head.algorithm,
        coupling=head.coupling,
        time=head.time or "integer64",
        fedpro=_FEDPRO_PORT if head.fedpro is None and has_outsider else head.fedpro,
        resolved=file.resolved(),
    )


def _settings(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        elif value is not None:
            text = repr(value)
            if len(text) > 80:
                text = f"{text[:60]}... ({hashlib.sha256(text.encode()).hexdigest()[:12]})"
            yield f"{prefix}{key}", text


def _model(name: str, table: FederateTable, seed: int, index: int | None) -> ModelSpec | None:
    key = f"federates.{name}"
    if index is not None:
        # Replicas have the same actors' names, and must not all draw the same numbers.
        seed = random_stream(seed, f"{name} {index}").getrandbits(63)
    for kind, reference in table.simulators.items():
        return ModelSpec(key, reference, table.params, seed, simulator_spec(kind, table, index))
    if table.model is None:
        return None
    params = table.params if index is None else table.params | {"index": index}
    return ModelSpec(key, table.model, params, seed)


def _parse(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        document = parse_toml(text := decode_text(content))
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}. {_which_file(path)}") from None
    except UnicodeDecodeError:
        raise BadInput(f"{path} is not a text file. Save it as UTF-8.") from None
    except NotToml as error:
        if path.suffix == ".py":
            raise BadInput(f"{path} is Python, not TOML. {_which_file(path)}") from None
        raise BadInput(f"{path} is not valid TOML: {error}") from None
    if b"\0" not in content and content.decode(errors="ignore").encode() != content:
        # Nothing tells one legacy code page from another.
        meant = (line for line in text.splitlines() if not line.partition("#")[0].isascii())
        if line := next(meant, None):
            log.warning("%s is not UTF-8, and was read as Windows-1252: %r", path, line.strip())
    return _with_lower_keys(document, path)


def _which_file(path: Path) -> str:
    beside = []
    with contextlib.suppress(OSError):
        beside = sorted(each.name for each in path.parent.glob("*.toml") if each != path)
    if near := difflib.get_close_matches(f"{path.stem}.toml", beside, n=1, cutoff=0.8):
        return f"Did you mean {str(path.parent / near[0])!r}?"
    return "Name a federation file; `federate example` has some."


def _with_lower_keys(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """Our keys take any letter case. The names of federates and parameters are the user's."""

    def lowered(table: Any, where: str) -> Any:
        if not isinstance(table, dict):
            return table
        keys = [key.lower() for key in table]
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise BadInput(f"{path}: {where}{twice}: given twice, in different case. Remove one.")
        return dict(zip(keys, table.values(), strict=True))

    top: dict[str, Any] = lowered(document, "")
    if "federation" in top:
        top["federation"] = lowered(top["federation"], "federation.")
    if isinstance(federates := top.get("federates"), dict):
        top["federates"] = {n: lowered(t, f"federates.{n}.") for n, t in federates.items()}
    return top


def _refusal(path: Path, problems: Iterable[str]) -> BadInput:
    return BadInput("\n".join(f"{path}: {problem}" for problem in problems))


def _explain_all(found: list[ErrorDetails]) -> list[str]:
    return [f"{'.'.join(map(str, each['loc']))}: {_explain(each)}" for each in found]


def _remedy(key: str, table: type[BaseModel]) -> str:
    """A key that is right in another table is more likely misplaced than misspelt."""
    homes = [home for kind, home in _HOMES.items() if key in kind.model_fields]
    if homes:
        return f"Did you mean {' or '.join(f'{home}.{key}' for home in homes)}?"
    return suggest(key, table.model_fields)


def _explain(error: ErrorDetails) -> str:
    location, given = error["loc"], error["input"]
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key. {_remedy(str(location[-1]), _TABLES[len(location) - 1])}"
        case "missing" | "too_short" if location == ("federates",):
            return "missing. Add a [federates.NAME] table for each federate."
        case "missing":
            return (
                "missing. Add a [federation] table." if len(location) == 1 else "missing. Add it."
            )
        case "literal_error":
            choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{given!r} is unknown. {suggest(given, choices)}"
        case "list_type" if location[-1] == "command":
            return f'should be a list of words, such as ["node", "plant.mjs"], not {given!r:.60}.'
        case "model_type" | "dict_type":
            return f"should be a table, not {given!r:.60}."
    return f"{error['msg'].removeprefix('Input ')}, not {given!r:.60}."
