"""The keys of a federate that is an existing simulator: an FMU, a SimPy model or a stepper."""

from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.federation_file.problems import Key, Problem
from federate_sdk.federation_file.schema import FederateTable
from federate_sdk.federation_file.spec import Binding, SimulatorSpec
from rti_protocol.names import suggest

_INDEX: Final = "{index}"
_KEYS: Final = ("step", "start", "inputs", "outputs", "record")
_FMU_KEYS: Final = ("start_time", "tolerance", "isolate")
_COMPANIONS: Final = {"attribute": ("instance", "type"), "interaction": ("parameters",)}
"""What a binding may be bound to, each with the other keys that it may then have."""
_FORMS: Final[dict[str, tuple[tuple[type, ...], str]]] = {
    "attribute": ((str,), '"Class.attribute"'),
    "instance": ((str,), "a name"),
    "type": ((str, dict), 'a name such as "int", or a table of fields and their types'),
    "interaction": ((str,), "the name of a class"),
    "parameters": ((list, dict), "a list of names, or a table of names and their types"),
}
"""For each key of a binding: the types of its value, and how a message describes them."""


def simulator_spec(kind: str, table: FederateTable, index: int | None) -> SimulatorSpec:
    """`table` must be valid. `index` is the replica's, if the table has a `count`."""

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
        isolate=table.isolate,
        feed_through=table.feed_through is not False,
        events=table.events is not False,
        vary_step=table.vary_step is not False,
    )


def stray_keys(key: Key, table: FederateTable) -> Iterator[Problem]:
    """The simulators' keys in a table that names no simulator."""
    for unused in filter(table.model_fields_set.__contains__, _KEYS):
        yield Problem(
            (*key, unused), "means nothing without `fmu`, `simpy` or `stepper`. Remove it."
        )
    yield from _stray_fmu_keys(key, table)


def _stray_fmu_keys(key: Key, table: FederateTable) -> Iterator[Problem]:
    for unused in filter(table.model_fields_set.__contains__, _FMU_KEYS):
        yield Problem((*key, unused), "means nothing without `fmu`. Remove it.")


def simulator_problems(key: Key, table: FederateTable) -> Iterator[Problem]:
    """The problems of a table that names a simulator."""
    (kind, reference), *others = table.simulators.items()
    for other in [*dict(others), *(["model"] if table.model else [])]:
        yield Problem(
            (*key, other), f"means nothing beside `{kind}`. Give each a federate of its own."
        )
    if kind == "fmu" and table.params:
        yield Problem(
            (*key, "params"), "an FMU's parameters are start values. Rename the key to `start`."
        )
    if kind != "fmu" and not all(reference.rpartition(":")):
        yield Problem((*key, kind), 'name it as "FILE.py:NAME".')
    if kind != "fmu":
        yield from _stray_fmu_keys(key, table)
    if kind == "simpy":
        for unused in filter(table.model_fields_set.__contains__, ("step", "start")):
            yield Problem((*key, unused), "means nothing for a SimPy model. Remove it.")
    if kind == "stepper" and not (table.step or table.time_step or table.inputs):
        yield Problem((*key, "step"), "missing. Add the time between two steps.")
    for side, bindings in (("inputs", table.inputs), ("outputs", table.outputs)):
        for name, given in (bindings or {}).items():
            place = (*key, side, name)
            yield from _binding_problems(place, given, table, is_output=side == "outputs")


def _binding_problems(
    key: Key, given: object, table: FederateTable, is_output: bool
) -> Iterator[Problem]:
    if not isinstance(given, str | dict):
        yield Problem(key, f'should be "Class.attribute" or a table, not {given!r:.60}.')
        return
    keys = _as_table(given)
    if problems := list(_form_problems(key, keys)):
        yield from problems
        return
    if len(subjects := keys.keys() & _COMPANIONS.keys()) != 1:
        yield Problem(key, "give either an `attribute` or an `interaction`.")
        return
    (subject,) = subjects
    for unused in sorted(keys.keys() - {subject, *_COMPANIONS[subject]}):
        yield Problem((*key, unused), f"means nothing beside `{subject}`. Remove it.")
    if subject == "attribute" and not all(keys["attribute"].rpartition(".")):
        yield Problem(
            key, f'name the attribute as "Class.attribute", not {keys["attribute"]!r:.60}.'
        )
    instance = keys.get("instance", "")
    if _INDEX in instance and not table.count:
        yield Problem(
            (*key, "instance"), f"only replicas have an {_INDEX}. Add `count`, or remove it."
        )
    if is_output and instance and _INDEX not in instance and (table.count or 0) > 1:
        yield Problem((*key, "instance"), f"each replica needs its own. Put {_INDEX} in the name.")


def _form_problems(key: Key, keys: dict[str, Any]) -> Iterator[Problem]:
    for name, value in keys.items():
        if name not in _FORMS:
            yield Problem(
                (*key, name),
                f"unknown key. {suggest(name, _FORMS)} A variable's name that has a "
                "dot needs quotes.",
            )
        elif not isinstance(value, _FORMS[name][0]) or value == "":
            yield Problem((*key, name), f"should be {_FORMS[name][1]}, not {value!r:.60}.")


def _as_table(given: str | dict[str, Any]) -> dict[str, Any]:
    """A text is short for a table with only an `attribute`."""
    if isinstance(given, str):
        return {"attribute": given}
    return {key.lower(): value for key, value in given.items()}


def _binding(keys: dict[str, Any], index: int | None) -> Binding:
    if "instance" in keys:
        keys["instance"] = keys["instance"].replace(_INDEX, str(index))
    return Binding(**keys)
