"""Reads a federation file into a `FederationSpec`, or raises `InvalidFile`."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from pydantic import ValidationError

from federate_sdk.federation_file.changes import changes_of
from federate_sdk.federation_file.connections import connections_of
from federate_sdk.federation_file.document import file_at, read_document
from federate_sdk.federation_file.given_function import REFERENCE, GivenFunction
from federate_sdk.federation_file.limits import too_many_federates
from federate_sdk.federation_file.overrides import Setting, apply_override
from federate_sdk.federation_file.populations import processes_of, read_parameter_tables
from federate_sdk.federation_file.problems import InvalidFile, Problem
from federate_sdk.federation_file.schema import FederateTable, FederationFile
from federate_sdk.federation_file.schema_errors import schema_problems
from federate_sdk.federation_file.simulator_keys import simulator_spec
from federate_sdk.federation_file.spec import (
    CHANGES_KEY,
    LIVE_STEP,
    ORDER_KEY,
    OVERRUN_THRESHOLD,
    FederateSpec,
    FederationSpec,
    ModelSpec,
    WiringSpec,
)
from federate_sdk.federation_file.systems import is_system, missing_times
from federate_sdk.federation_file.validation import inconsistencies
from federate_sdk.fom_search import read_foms
from federate_sdk.kernel.actor import random_stream
from federate_sdk.kernel.resolution import Resolution
from rti_protocol import errors, fom
from rti_protocol.epoch import parse_epoch
from rti_protocol.net.address import FEDPRO_PORT

_LOCAL_PACE_KEYS: Final = {"live_step", "overrun_threshold"}
_LOCAL_KEYS: Final = {"rtia", "start_timeout", "fedpro", "live_from", *_LOCAL_PACE_KEYS}
"""These change no result, or name a place on one host, so each host may set its own."""
_DEFAULT_PACE: Final[dict[str | None, float]] = {"federate_sdk.realtime:pacer": 1.0}
"""The models that are paced even if the file has no `realtime`."""


def read_federation_file(path: Path, settings: Iterable[Setting] = ()) -> FederationSpec:
    """`path` is the file or its folder."""
    return Source(path, settings).spec()


class Source:
    """A federation file or a model function, with settings. A file is read once.

    A function makes a federation of one federate, `model`, that takes all of its actors. A setting
    may give a function too, for any `model` key.
    """

    def __init__(
        self, what: str | os.PathLike[str] | Callable[..., object], settings: Iterable[Setting]
    ) -> None:
        if callable(what):
            self._path = Path(getattr(what, "__name__", "model"))
            self._document: dict[str, Any] = {
                "federation": {"name": "model", "model": what},
                "federates": {"model": {"actors": ["*"]}},
            }
        else:
            self._path = file_at(Path(what))
            self._document = read_document(self._path)
        apply_settings(self._path, self._document, settings)
        self._functions = dict(_take_functions(self._document))

    def spec(self, settings: Iterable[Setting] = ()) -> FederationSpec:
        """These further settings stay in force."""
        apply_settings(self._path, self._document, settings)
        spec = spec_of_document(self._path, self._document)
        if not self._functions:
            return spec

        def given(model: ModelSpec | None) -> ModelSpec | None:
            function = model and self._functions.get(model.key)
            return dataclasses.replace(model, function=function) if model and function else model

        federates = spec.federates.items()
        return dataclasses.replace(
            spec,
            cut_model=given(spec.cut_model),
            federates={n: dataclasses.replace(f, model=given(f.model)) for n, f in federates},
        )


def _take_functions(document: dict[str, Any]) -> Iterator[tuple[str, GivenFunction]]:
    """Put a text in the place of each model that is a function, and yield that by its table."""
    tables, federates = {"federation": document.get("federation")}, document.get("federates")
    if isinstance(federates, dict):
        tables |= {f"federates.{name}": table for name, table in federates.items()}
    for key, table in tables.items():
        if isinstance(table, dict) and callable(function := table.get("model")):
            table["model"] = REFERENCE
            yield key, GivenFunction(function)


def apply_settings(
    path: Path, document: dict[str, Any], settings: Iterable[Setting], *, is_final: bool = True
) -> None:
    """Change the document in place, in the order given. Only then can its federates be counted."""
    for setting in settings:
        if problem := apply_override(document, setting):
            raise InvalidFile.of(path, [problem])
    if problem := too_many_federates(document):
        raise InvalidFile.of(path, [problem])
    if is_final and is_system(path) and (problems := list(missing_times(path, document))):
        raise InvalidFile.of(path, problems)


def spec_of_document(path: Path, document: dict[str, Any]) -> FederationSpec:
    """Check the document, and read the object models that it names, which lie beside `path`."""
    try:
        file = FederationFile.model_validate(document)
    except ValidationError as error:
        raise InvalidFile.of(path, schema_problems(error)) from None
    if problems := list(read_parameter_tables(file, path.resolve().parent)):
        raise InvalidFile.of(path, problems)
    resolution = Resolution(file.federation.resolution)
    if problems := list(inconsistencies(file, resolution)):
        raise InvalidFile.of(path, problems, file)
    try:
        modules = read_foms(file.federation.fom, [path.parent])
        fom.load(modules.items())
    except errors.RTIError as error:
        raise InvalidFile.of(path, [Problem(("federation", "fom"), str(error))], file) from None
    spec = _spec(path, file, resolution, modules)
    if folder := file.federation.live_from:
        from federate_sdk.federation_file.repeating import CannotRepeat, repeating

        try:
            return repeating(spec, path.parent / folder)
        except CannotRepeat as error:
            problem = Problem(("federation", "live_from"), str(error))
            raise InvalidFile.of(path, [problem], file) from None
    return spec


def _spec(
    path: Path, file: FederationFile, resolution: Resolution, modules: dict[str, bytes]
) -> FederationSpec:
    head, is_wired = file.federation, file.connections is not None
    models = {
        name: _model(key, stepped, head.seed, index)
        for key, table in file.federates.items()
        for stepped in [_on_time_steps(file.with_step(table), resolution)]
        for index, name in table.replicas(key)
    }
    federates = {
        name: FederateSpec(
            name=name,
            model=None if file.is_one_model else models[name],
            actors=table.actors,
            command=table.command,
            advance=table.advance,
            time_step=resolution.ticks(table.time_step or 0),
            lookahead=resolution.ticks(table.lookahead),
            stop_time=resolution.ticks(file.stop_time_of(table) or 0),
            realtime=table.realtime or head.realtime or _DEFAULT_PACE.get(table.model),
            outside=bool(table.outside),
            simulators=tuple(replicas) * is_wired,
            table=key if head.model and name != key else None,
            begin_time=resolution.ticks(table.begin_time or 0),
            fires_before_request=table.step_boundary == "before",
            regulating=table.regulating is not False,
            constrained=table.constrained is not False,
            live_step=table.live_step or head.live_step or LIVE_STEP,
            overrun_threshold=table.overrun_threshold
            or head.overrun_threshold
            or OVERRUN_THRESHOLD,
        )
        for key, table in file.federates.items()
        for name, replicas in processes_of(file, key, table).items()
    }
    has_outside_federate = any(each.outside for each in federates.values())
    changes = tuple(changes_of(file, resolution))
    keys = file.model_dump(
        exclude={
            "federation": _LOCAL_KEYS,
            "federates": {"__all__": _LOCAL_PACE_KEYS},
            "changes": True,
        }
    )
    for name, table in file.federates.items():
        keys["federates"][name]["params_from"] = table._rows or None
    # In a cut, the first federate whose pattern matches takes an actor, so the order matters.
    keys[ORDER_KEY] = list(federates) if head.model else None
    keys[CHANGES_KEY] = [each.text for each in changes] or None
    return FederationSpec(
        path=path,
        name=head.name,
        modules=modules,
        resolution=resolution,
        rtia=head.rtia,
        continues_on_loss=head.on_lost == "continue",
        resumes_on_loss=head.on_lost == "resume",
        settings=dict(_as_texts(keys)),
        changes=changes,
        start_timeout=head.start_timeout,
        max_rounds=head.max_rounds,
        max_rounds_is_set="max_rounds" in head.model_fields_set,
        federates=federates,
        cut_model=_cut_model(file, models),
        algorithm=head.algorithm,
        coupling=head.coupling,
        time=head.time or "integer64",
        fedpro=FEDPRO_PORT if head.fedpro is None and has_outside_federate else head.fedpro,
        encoders=head.encoders,
        resolved=file.resolved(),
        epoch=parse_epoch(head.epoch) if head.epoch else None,
    )


def _cut_model(file: FederationFile, models: dict[str, ModelSpec | None]) -> ModelSpec | None:
    head = file.federation
    if file.connections is None:
        return ModelSpec("federation", head.model, head.params, head.seed) if head.model else None
    simulators = {name: each for name, each in models.items() if each}
    wiring = WiringSpec(simulators, tuple(connections_of(file)), head.loop_tolerance)
    return ModelSpec("connections", "[connections]", {}, head.seed, wiring=wiring)


def _as_texts(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key with its value as text. A long value is shortened to a digest."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _as_texts(value, f"{prefix}{key}.")
        elif value is not None:
            text = repr(value)
            if len(text) > 80:
                text = f"{text[:60]}... ({hashlib.sha256(text.encode()).hexdigest()[:12]})"
            yield f"{prefix}{key}", text


def _on_time_steps(table: FederateTable, resolution: Resolution) -> FederateTable:
    """A simulator that steps with its federate must round its step as the federate does."""
    step = table.time_step
    if step and table.simulators and "TAR" in table.advance and table.step in (None, step):
        return table.model_copy(update={"step": resolution.seconds(resolution.ticks(step))})
    return table


def _model(name: str, table: FederateTable, seed: int, index: int | None) -> ModelSpec | None:
    key = f"federates.{name}"
    if index is not None:
        # Replicas have the same actors' names, and must not all draw the same numbers.
        seed = random_stream(seed, f"{name} {index}").getrandbits(63)
        if row := table._rows[index] if table._rows else None:
            own = "start" if table.fmu else "params"
            table = table.model_copy(update={own: (getattr(table, own) or {}) | row})
    for kind, reference in table.simulators.items():
        return ModelSpec(key, reference, table.params, seed, simulator_spec(kind, table, index))
    if table.model is None:
        return None
    params = table.params if index is None else table.params | {"index": index}
    return ModelSpec(key, table.model, params, seed)
