"""The table `[connections]`, and what it asks of the rest of the file.

Only names of federates are checked here. Those of variables show once the model is built.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Final

from federate_sdk.federation_file.changes import exact_ticks
from federate_sdk.federation_file.patterns import find_end, pairing_problem, pairs
from federate_sdk.federation_file.problems import Key, Problem
from federate_sdk.federation_file.schema import FederateTable, FederationFile, as_seconds
from federate_sdk.federation_file.simulator_keys import simulator_problems
from federate_sdk.federation_file.spec import Connection
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.names import suggest

_KEYS: Final = ("from", "factor", "offset", "delay", "convert_units")
_FMU_KEYS: Final = ("feed_through", "events", "vary_step")
_NEEDLESS: Final = {
    "inputs": "Name the input in [connections] instead.",
    "outputs": "Name the output in [connections] or in `record` instead.",
    "lookahead": "Remove it. To delay a value, give its connection a `delay`.",
    "advance": "Remove it.",
    "time_step": "Rename it to `step`.",
    **dict.fromkeys(("step_boundary", "regulating", "constrained"), "Remove it."),
    "begin_time": "All begin together, at 0.",
    "stop_time": "All end together, at federation.stop_time.",
}


def connections_of(file: FederationFile) -> Iterator[Connection]:
    """Those of a file that has no `connection_problems`."""
    names = _names(file)
    for target, keys in _entries(file.connections or {}):
        factor, offset = keys.get("factor", 1), keys.get("offset", 0)
        delay, converts = as_seconds(keys.get("delay", 0)), keys.get("convert_units", True)
        for ends in pairs(target, keys["from"], names):
            yield Connection(*ends[:4], factor, offset, delay, converts, ends[4], target)


def stray_wiring_keys(file: FederationFile) -> Iterator[Problem]:
    """For a file with no `[connections]`."""
    remedy = "means nothing without [connections]. Remove it, or wire the simulators there."
    if file.federation.loop_tolerance is not None:
        yield Problem(("federation", "loop_tolerance"), remedy)
    if file.federation.step and not any(t.fmu or t.stepper for t in file.federates.values()):
        yield Problem(("federation", "step"), "no federate is an `fmu` or a `stepper`. Remove it.")
    for name, table in file.federates.items():
        for key in filter(table.model_fields_set.__contains__, _FMU_KEYS):
            yield Problem(("federates", name, key), remedy)


def connection_problems(file: FederationFile, resolution: Resolution) -> Iterator[Problem]:
    """All the problems of a file that has the table."""
    head, names = file.federation, _names(file)
    if head.stop_time is None:
        yield Problem(("federation", "stop_time"), "missing. Add it.")
    for key in ("model", "params", "fom", "algorithm", "time", "fedpro", "encoders"):
        if getattr(head, key) not in (None, [], {}):
            message = "means nothing beside [connections], which builds the model. Remove one."
            yield Problem(("federation", key), message)
    fed: set[str] = set()
    seen: set[tuple[str, str]] = set()
    total = 0
    for target, keys in _entries(file.connections or {}):
        place = ("connections", f'"{target}"')
        if end := find_end(target, names):
            inputs = [(federate, end.variable) for federate in end.federates]
            for federate, _ in list(filter(seen.__contains__, inputs))[:1]:
                yield Problem(place, f"the input of {federate!r} has two connections. Remove one.")
            seen.update(inputs)
            fed.update(end.federates)
        else:
            yield Problem(place, _unknown(target, names))
        yield from (problems := list(_source_problems(place, keys, names, resolution)))
        if end and not problems and (source := find_end(keys["from"], names)):
            total += len(end.federates) * (len(source.federates) if source.is_pattern else 1)
            if problem := pairing_problem(end, source, total):
                yield Problem(place, problem)
                return
    for name, table in file.federates.items():
        yield from _federate_problems(("federates", name), table)
        unfed = [each for _, each in table.replicas(name) if each not in fed]
        if table.stepper and unfed and not (table.step or head.step):
            message = (
                f"missing, and no connection feeds {unfed[0]!r}, so it would never be called. Add "
                "it here, or federation.step for all."
            )
            yield Problem(("federates", name, "step"), message)


def _federate_problems(key: Key, table: FederateTable) -> Iterator[Problem]:
    given = table.model_fields_set
    others = sorted(given & {"model", "actors", "command", "outside"})
    if others or not table.simulators:
        yield Problem(
            (*key, *others[:1]),
            "with [connections], each federate is an `fmu`, a `stepper` or a `simpy` model. Make "
            "it one of those, or wire the simulators as actors in a model function.",
        )
        return
    for name in filter(given.__contains__, _NEEDLESS):
        yield Problem((*key, name), f"means nothing beside [connections]. {_NEEDLESS[name]}")
    for name in () if table.fmu else filter(given.__contains__, _FMU_KEYS):
        yield Problem((*key, name), "means nothing without `fmu`. Remove it.")
    if table.count and "index" in table.params:
        yield Problem((*key, "params", "index"), "`count` gives each replica its own. Remove it.")
    # Whether a stepper needs a step depends on the connections.
    stand_in = {"inputs": None, "outputs": None, "time_step": 1}
    yield from simulator_problems(key, table.model_copy(update=stand_in))


def _source_problems(
    key: Key, keys: Any, names: Collection[str], resolution: Resolution
) -> Iterator[Problem]:
    if not isinstance(keys, dict):
        yield Problem(key, f'should be "FEDERATE.VARIABLE" or a table, not {keys!r:.60}.')
        return
    if "from" not in keys:
        yield Problem((*key, "from"), 'missing. Add the source, as "FEDERATE.VARIABLE".')
    for name, value in keys.items():
        if problem := _value_problem(name, value, names, resolution):
            yield Problem(key if len(keys) == 1 and name == "from" else (*key, name), problem)


def _value_problem(
    key: str, value: Any, names: Collection[str], resolution: Resolution
) -> str | None:
    match key:
        case "from" if not isinstance(value, str):
            return f'should be "FEDERATE.VARIABLE", not {value!r:.60}.'
        case "from":
            return None if find_end(value, names) else _unknown(value, names)
        case "factor" | "offset":
            is_finite = type(value) in (int, float) and abs(value) < math.inf
            return None if is_finite else f"should be a finite number, not {value!r:.60}."
        case "convert_units":
            return None if type(value) is bool else f"should be true or false, not {value!r:.60}."
        case "delay":
            try:
                is_long = exact_ticks(value, resolution) > 2**62
            except ValueError as error:
                return str(error)
            return "it is longer than any run can be. Lower it." if is_long else None
    return f"unknown key. {suggest(key, _KEYS)}"


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each input with its table. TOML reads `motor.voltage`, with no quotes, as two tables."""
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, str):
            yield name, {"from": value}
        elif isinstance(value, dict) and value and not _is_connection(name, key, value):
            yield from _entries(value, f"{name}.")
        else:
            yield name, {k.lower(): v for k, v in value.items()} if type(value) is dict else value


def _is_connection(name: str, key: str, table: Mapping[str, Any]) -> bool:
    """An input may itself be called `from` or `offset`, but a connection's has a dot before it."""
    if "." not in name:
        return False
    keys = {each.lower(): value for each, value in table.items()}
    return "." in key or "from" in keys or not all(type(v) in (str, dict) for v in keys.values())


def _names(file: FederationFile) -> dict[str, None]:
    return {name: None for key, table in file.federates.items() for _, name in table.replicas(key)}


def _unknown(text: str, names: Collection[str]) -> str:
    if text.rstrip(".") in names or "." not in text:
        return f'{text!r:.200} names no variable. Write "FEDERATE.VARIABLE".'
    federate = text.partition(".")[0]
    return f"{text!r:.200} begins with no federate's name. {suggest(federate, names)}"
