"""The keys of a federate that is an existing simulator: an FMU, a SimPy model or a stepper."""

from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.federation_file.schema import FederateTable
from federate_sdk.federation_file.spec import Binding, SimulatorSpec
from rti_protocol.names import suggest

_INDEX: Final = "{index}"
_KEYS: Final = ("step", "start", "inputs", "outputs", "record")
_FMU_KEYS: Final = ("start_time", "tolerance")
_COMPANIONS: Final = {"attribute": ("instance", "type"), "interaction": ("parameters",)}
_FORMS: Final[dict[str, tuple[tuple[type, ...], str]]] = {
    "attribute": ((str,), '"Class.attribute"'),
    "instance": ((str,), "a name"),
    "type": ((str, dict), 'a name such as "int", or a table of fields and their types'),
    "interaction": ((str,), "the name of a class"),
    "parameters": ((list, dict), "a list of names, or a table of names and their types"),
}


def simulator_spec(kind: str, table: FederateTable, index: int | None) -> SimulatorSpec:
    def bindings(given: dict[str, Any] | None) -> dict[str, Binding]:
        return {name: _binding(_as_table(each), index) for name, each in (given or {}).items()}

    return SimulatorSpec(
        kind=kind,
        step=table.step or table.time_step,
        start=table.start or {},
        inputs=bindings(table.inputs),
        outputs=bindings(table.outputs),
        record=table.record,
        index=index,
        start_time=table.start_time,
        tolerance=table.tolerance,
    )


def stray_keys(key: str, table: FederateTable) -> Iterator[str]:
    """Of a table that names no simulator."""
    for unused in filter(table.model_fields_set.__contains__, _KEYS):
        yield f"{key}.{unused}: means nothing without `fmu`, `simpy` or `stepper`. Remove it."
    yield from _stray_fmu_keys(key, table)


def _stray_fmu_keys(key: str, table: FederateTable) -> Iterator[str]:
    for unused in filter(table.model_fields_set.__contains__, _FMU_KEYS):
        yield f"{key}.{unused}: means nothing without `fmu`. Remove it."


def simulator_problems(key: str, table: FederateTable) -> Iterator[str]:
    (kind, reference), *others = table.simulators.items()
    for other in [*dict(others), *(["model"] if table.model else [])]:
        yield f"{key}.{other}: means nothing beside `{kind}`. Give each a federate of its own."
    if kind == "fmu" and table.params:
        yield f"{key}.params: an FMU's parameters are start values. Rename the key to `start`."
    if kind != "fmu" and not all(reference.rpartition(":")):
        yield f'{key}.{kind}: name it as "FILE.py:NAME".'
    if kind != "fmu":
        yield from _stray_fmu_keys(key, table)
    if kind == "simpy":
        for unused in filter(table.model_fields_set.__contains__, ("step", "start")):
            yield f"{key}.{unused}: means nothing for a SimPy model. Remove it."
    if kind == "stepper" and not (table.step or table.time_step or table.inputs):
        yield f"{key}.step: missing. Add the time between two steps."
    for side, bindings in (("inputs", table.inputs), ("outputs", table.outputs)):
        for name, given in (bindings or {}).items():
            place = f"{key}.{side}.{name}"
            yield from _binding_problems(place, given, table, is_output=side == "outputs")


def _binding_problems(
    key: str, given: object, table: FederateTable, is_output: bool
) -> Iterator[str]:
    if not isinstance(given, str | dict):
        yield f'{key}: should be "Class.attribute" or a table, not {given!r:.60}.'
        return
    keys = _as_table(given)
    if problems := list(_form_problems(key, keys)):
        yield from problems
        return
    if len(subjects := keys.keys() & _COMPANIONS.keys()) != 1:
        yield f"{key}: give either an `attribute` or an `interaction`."
        return
    (subject,) = subjects
    for unused in sorted(keys.keys() - {subject, *_COMPANIONS[subject]}):
        yield f"{key}.{unused}: means nothing beside `{subject}`. Remove it."
    if subject == "attribute" and not all(keys["attribute"].rpartition(".")):
        yield f'{key}: name the attribute as "Class.attribute", not {keys["attribute"]!r:.60}.'
    instance = keys.get("instance", "")
    if _INDEX in instance and not table.count:
        yield f"{key}.instance: only replicas have an {_INDEX}. Add `count`, or remove it."
    if is_output and instance and _INDEX not in instance and (table.count or 0) > 1:
        yield f"{key}.instance: each replica needs its own. Put {_INDEX} in the name."


def _form_problems(key: str, keys: dict[str, Any]) -> Iterator[str]:
    for name, value in keys.items():
        if name not in _FORMS:
            yield (
                f"{key}.{name}: unknown key. {suggest(name, _FORMS)} A variable's name that has a "
                "dot needs quotes."
            )
        elif not isinstance(value, _FORMS[name][0]) or value == "":
            yield f"{key}.{name}: should be {_FORMS[name][1]}, not {value!r:.60}."


def _as_table(given: str | dict[str, Any]) -> dict[str, Any]:
    if isinstance(given, str):
        return {"attribute": given}
    return {key.lower(): value for key, value in given.items()}


def _binding(keys: dict[str, Any], index: int | None) -> Binding:
    if "instance" in keys:
        keys["instance"] = keys["instance"].replace(_INDEX, str(index))
    return Binding(**keys)
