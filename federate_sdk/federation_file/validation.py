"""What the schema of a federation file cannot see: how its keys go together."""

from collections import Counter
from collections.abc import Iterator
from typing import Final

from federate_sdk.errors import ModelError
from federate_sdk.federation_file.changes import change_problems
from federate_sdk.federation_file.connections import connection_problems, stray_wiring_keys
from federate_sdk.federation_file.populations import population_problems, processes_of
from federate_sdk.federation_file.problems import Key, Problem
from federate_sdk.federation_file.schema import CUT_KEYS, FederateTable, FederationFile
from federate_sdk.federation_file.simulator_keys import simulator_problems, stray_keys
from federate_sdk.file_names import file_name_problems
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.time.logical_time import Integer64

# Below this many ticks, a tick spans 8 or more float64 values. That is more than all the roundings
# of one stamp add up to, so every stamp is read back as the tick that was meant.
_MOST_FLOAT_TICKS: Final = 2**49


def inconsistencies(file: FederationFile, resolution: Resolution) -> Iterator[Problem]:
    """All the problems of a file that fits the schema."""
    if problems := list(population_problems(file)):
        yield from problems
        return
    names = Counter[str]()
    for key, table in file.federates.items():
        names.update(n for _, n in table.replicas(key))
        names.update(n for n, own in processes_of(file, key, table).items() if n not in own)
    yield from (Problem(("federates",), text) for text in file_name_problems(names))
    for name in [name for name, count in names.items() if count > 1]:
        yield Problem(
            ("federates",),
            f"{name!r} is also the name of a replica or a process. Rename one of them.",
        )
    if file.connections is not None:
        yield from connection_problems(file, resolution)
    else:
        yield from _of_a_cut(file) if file.federation.model else _of_separate_federates(file)
        yield from stray_wiring_keys(file)
    yield from _of_times(file, resolution)
    yield from change_problems(file, resolution)
    if file.federation.time == "float64":
        yield from _of_float_time(file, resolution)


def _of_a_cut(file: FederationFile) -> Iterator[Problem]:
    yield from _of_a_model(("federation",), file.federation.model)
    if file.federation.stop_time is None:
        yield Problem(("federation", "stop_time"), "missing. Add it.")
    if file.federation.fom:
        yield Problem(
            ("federation", "fom"), "the object model of a cut is generated. Remove the key."
        )
    for key in ("time", "fedpro", "encoders"):
        if getattr(file.federation, key) is not None:
            yield Problem(
                ("federation", key), "a cut has a time of its own, and no guests. Remove the key."
            )
    for name, table in file.federates.items():
        if not table.actors:
            yield Problem(
                ("federates", name, "actors"),
                'missing. List names or patterns, such as ["plant*"].',
            )
        for unused in sorted(table.model_fields_set - {*CUT_KEYS}):
            yield Problem(
                ("federates", name, unused),
                "means nothing in a cut, whose timing follows from federation.model. Remove it.",
            )


def _of_separate_federates(file: FederationFile) -> Iterator[Problem]:
    if file.federation.realtime and all(table.command for table in file.federates.values()):
        yield Problem(
            ("federation", "realtime"), "a program paces itself. Use federate_sdk.realtime in it."
        )
    tables = file.federates.values()
    if any(each.outside for each in tables) and all(t.command or t.outside for t in tables):
        yield Problem(
            ("federates",),
            "only a model waits for an outside federate, and there is none. Add one, "
            "or replace the outside federate's table by federation.fedpro.",
        )
    if file.federation.algorithm:
        yield Problem(
            ("federation", "algorithm"), "there is no model to cut. Add federation.model."
        )
    if file.federation.params:
        yield Problem(
            ("federation", "params"),
            "there is no federation.model. Set them as federates.NAME.params.",
        )
    for name, table in file.federates.items():
        yield from problems_of_a_federate(name, table, file)


def problems_of_a_federate(
    name: str, table: FederateTable, file: FederationFile
) -> Iterator[Problem]:
    """Those of one table, in a file whose federates have models of their own."""
    key = ("federates", name)
    if table.command or table.outside:
        kind = "outside" if table.outside else "command"
        for unused in sorted(table.model_fields_set - {kind, "outside"}):
            yield Problem((*key, unused), f"means nothing beside `{kind}`. Remove one of them.")
        return
    if table.actors:
        yield Problem((*key, "actors"), "there is no model to cut. Add federation.model.")
        return
    if table.simulators:
        yield from simulator_problems(key, file.with_step(table))
    else:
        yield from _of_a_model(key, table.model)
        yield from stray_keys(key, table)
    if file.stop_time_of(table) is None:
        yield Problem((*key, "stop_time"), "missing. Add it here, or federation.stop_time for all.")
    elif (table.begin_time or 0) > (stop := file.stop_time_of(table) or 0):
        yield Problem(
            (*key, "begin_time"),
            f"{table.begin_time:g} is past the stop time, {stop:g}. Begin earlier, or stop later.",
        )
    if table.step_boundary == "before" and table.advance.startswith("TAR") and not table.time_step:
        yield Problem(
            (*key, "step_boundary"), "there are no steps. Add `time_step`, or remove the key."
        )
    if table.count and "index" in table.params:
        yield Problem((*key, "params", "index"), "`count` gives each replica its own. Remove it.")


def _of_a_model(key: Key, model: str | None) -> Iterator[Problem]:
    if not model or not all(model.rpartition(":")):
        yield Problem((*key, "model"), 'name the model as "FILE.py:FUNCTION".')


def times_of(file: FederationFile) -> dict[Key, float | None]:
    """Each time in the file that must be a whole number of ticks, in seconds."""
    times: dict[Key, float | None] = {
        ("federation", key): getattr(file.federation, key) for key in ("stop_time", "step")
    }
    for name, table in file.federates.items():
        for key in ("stop_time", "time_step", "step", "lookahead", "begin_time"):
            times["federates", name, key] = getattr(table, key)
    return times


def _of_float_time(file: FederationFile, resolution: Resolution) -> Iterator[Problem]:
    for name, table in file.federates.items():
        last = (file.stop_time_of(table) or 0) + (table.time_step or 0) + table.lookahead
        if last >= resolution.seconds(_MOST_FLOAT_TICKS) and not (table.command or table.outside):
            yield Problem(
                ("federates", name),
                f"float64 time cannot tell ticks of {resolution.text(1)} apart "
                f"beyond {resolution.seconds(_MOST_FLOAT_TICKS):g}, and this federate reaches "
                f"{last:g}. Set a coarser federation.resolution.",
            )


def _of_times(file: FederationFile, resolution: Resolution) -> Iterator[Problem]:
    for key, seconds in times_of(file).items():
        try:
            # Half the range, so that a stop time plus a lookahead is still a time.
            if resolution.ticks(seconds or 0, "A time") > Integer64.final // 2:
                yield Problem(
                    key,
                    f"{seconds:g} is more than 2^62 ticks of {resolution.text(1)}. Lower "
                    "it, or set a coarser federation.resolution.",
                )
        except ModelError as error:
            yield Problem(key, str(error))
