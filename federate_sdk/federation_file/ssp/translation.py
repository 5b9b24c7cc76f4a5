"""Makes the tables of a federation file from a system."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from federate_sdk.adapters.fmi.variables import Variable, Variables
from federate_sdk.adapters.units import Conversion, Unit, conversion, doubt
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.ssp.bindings import Value, Warn, bound_values
from federate_sdk.federation_file.ssp.experiment import span, steppings
from federate_sdk.federation_file.ssp.files import Tag
from federate_sdk.federation_file.ssp.hierarchy import Part, Point, Source, read_hierarchy
from federate_sdk.federation_file.ssp.signals import Hop, Signals
from federate_sdk.federation_file.systems import DEFAULT_SSD
from rti_protocol.names import counted


class Translation(NamedTuple):
    """A system as a document, whose FMUs' paths are from the folder of the file that was read."""

    document: dict[str, Any]
    warnings: list[str]


def translate(path: Path) -> Translation:
    """`path` is an .ssp or an .ssd. Raises `ModelError`."""
    warnings: dict[str, None] = {}

    def warn(tag: Tag, text: str) -> None:
        warnings[f"{tag.place}: {text}"] = None

    # The federation's folder is that of the real file.
    path = path.resolve() if path.is_symlink() else path
    system = read_hierarchy(path / DEFAULT_SSD if path.suffix.lower() == ".ssp" else path)
    components = _components(system)
    values = bound_values(system, warn)
    connections = dict(_connections(Signals(system), components, values, warn))
    given: dict[Part, dict[str, Value]] = {}
    for point, value in values.items():
        given.setdefault(point.part, {})[point.name] = value
    (start_time, length), stepping = span(system, warn), steppings(system, warn)
    # A step that all have is the federation's, where one `--set` changes it.
    steps = {stepping[part].step for part in components.values()}
    common_step = steps.pop() if len(steps) == 1 else stepping[system].step
    federates = {}
    for name, part in components.items():
        assert part.fmu
        step, tolerance = stepping[part]
        own_start = getattr(part.fmu.package.description.defaultExperiment, "startTime", None)
        federates[name] = _stated(
            fmu=Path(os.path.relpath(part.fmu.package.path, path.parent)).as_posix(),
            step=None if step == common_step else step,
            start_time=start_time if start_time or _is_nonzero(own_start) else None,
            tolerance=tolerance,
            start=_start(part.fmu, name, given.get(part, {})) or None,
        )
    name = system.tags[0].scope.top.get("name") or system.name or path.stem
    head = _stated(name=name, stop_time=length, step=common_step)
    document = {"federation": head, "federates": federates, "connections": connections}
    return Translation(document, list(warnings))


def _components(system: Part) -> dict[str, Part]:
    components: dict[str, Part] = {}
    for part in system.walk():
        if part.fmu and components.setdefault(part.full_name, part) is not part:
            raise part.tags[0].refusal(f"two components are called {part.full_name!r}. Rename one.")
    if not components:
        raise system.tags[0].refusal("the system has no FMU, so there is nothing to run. Add one.")
    return components


def _connections(
    signals: Signals, components: Mapping[str, Part], values: dict[Point, Value], warn: Warn
) -> Iterator[tuple[str, Any]]:
    """What never changes is no connection: it is put among the `values`."""
    for point, last in signals.hops.items():
        if not point.part.fmu:
            if not point.part.parent and (last.how.linear or last.how.table):
                warn(last.how.tag, "The system's own outputs are not recorded. Its FMUs' are.")
            continue
        chain = signals.chain(point)
        first = chain[0].source.point
        if first.part.fmu and (constant := _constant(first, chain[0].how.tag)) is None:
            ends = [_spelled(each, components, last.how.tag) for each in (point, first)]
            keys = _conversion_keys(chain, warn)
            yield ends[0], {"from": ends[1], **keys} if keys else ends[1]
            continue
        value = constant if first.part.fmu else None
        for hop in chain:
            # A connection beats the value that is bound to its target.
            if value := value or values.get(hop.source.point):
                value = value.passed(hop.how, hop.target.unit, warn)
        if value:
            values.pop(point, None)
            values[point] = value


def _constant(point: Point, tag: Tag) -> Value | None:
    assert point.part.fmu
    declared = point.part.fmu.declared[point.name]
    if declared.variability != "constant" or declared.start is None:
        return None
    if declared.type in ("String", "Binary"):
        return None if declared.shape else Value(tag, [declared.start], None)
    is_real = declared.type.startswith(("Real", "Float"))
    read = tag.real if is_real else tag.truth if declared.type == "Boolean" else tag.integer
    return Value(tag, [*map(read, declared.start.split())], point.unit)


def _spelled(point: Point, components: Mapping[str, Part], tag: Tag) -> str:
    """As `[connections]` names it, where the federate is the longest name that fits."""
    head = text = str(point)
    while (head := head.rpartition(".")[0]) != point.part.full_name:
        if head in components:
            raise tag.refusal(f"{text!r} could also be a variable of {head!r}. Rename a component.")
    return text


def _conversion_keys(chain: list[Hop], warn: Warn) -> dict[str, Any]:
    """A federation file converts between the FMUs' units, and then applies factor and offset."""
    whole = linear = Conversion()
    unit = chain[0].source.unit
    ends = [_own_unit(end.point) for end in (chain[0].source, chain[-1].target)]
    for _, target, how in chain:
        if how.table:
            raise how.tag.refusal(
                f"a connection's {how.table_kind} is not supported. Put an FMU between the two."
            )
        # The checks of the model tell of the FMUs' own units.
        if how.converts_units and [unit, target.unit] != ends and (why := doubt(unit, target.unit)):
            warn(how.tag, f"{why} The values pass as they are.")
        whole, linear = whole.then(how.conversion(unit, target.unit)), linear.then(how.linear)
        unit = target.unit or (unit if how.converts_units else None)
    if all(hop.how.converts_units for hop in chain):
        with contextlib.suppress(ModelError):
            if _keys(conversion(*ends).then(linear)) == _keys(whole):
                return _keys(linear)
    return _keys(whole) | {"convert_units": False}


def _own_unit(point: Point) -> Unit | None:
    assert point.part.fmu
    return point.part.fmu.unit(point.name)


def _keys(change: Conversion) -> dict[str, Any]:
    factor, offset = change.factor, change.offset
    return _stated(factor=None if factor == 1 else factor, offset=offset or None)


def _start(fmu: Source, component: str, values: Mapping[str, Value]) -> dict[str, Any]:
    """The FMU's `start`. Structural parameters go first, since they size the arrays."""
    start: dict[str, Any] = {}
    names: dict[tuple[str, int], str] = {}
    variables = fmu.variables
    for is_structural in (True, False):
        for name, value in values.items():
            declared = fmu.declared[name]
            if (declared.causality == "structuralParameter") != is_structural:
                continue
            try:
                variable = variables.output(name)
                elements = value.elements if variable.items else value.numbered()
                if value.enumeration is not None:
                    elements = [_item(each, variable) for each in elements]
                shaped = _shaped(elements, variable)
                if _is_as_declared(declared, elements) and not _takes_start(variables, name):
                    continue
                variables.startable(name).flattened(shaped)
            except ModelError as error:
                raise value.tag.refusal(f"the value for {component!r}: {error}") from None
            # The value that has won under one alias goes for all.
            start.pop(names.get(identity := (variable.type, variable.reference), ""), None)
            names[identity], start[name] = name, shaped
        if is_structural and start:
            variables = Variables(fmu.package, start)
    return start


def _item(given: Any, variable: Variable) -> Any:
    """OMSimulator writes an item's number where SSP has its name."""
    is_number = isinstance(given, str) and re.fullmatch(r"-?[0-9]{1,19}", given)
    return int(given) if is_number and given not in variable.items else given


def _takes_start(variables: Variables, name: str) -> bool:
    try:
        variables.startable(name)
    except ModelError:
        return False
    return True


def _is_as_declared(declared: Any, elements: list[Any]) -> bool:
    """Some tools list every parameter with its own value, also those that cannot be set."""
    with contextlib.suppress(TypeError, ValueError):
        return elements == [float({"true": 1, "false": 0}.get(declared.start, declared.start))]
    return elements == [declared.start]


def _shaped(elements: list[Any], variable: Variable) -> Any:
    if len(elements) != variable.size:
        raise ModelError(
            f"{variable.name!r} has {counted(variable.size, 'element')}, and the value "
            f"{len(elements):,}. Make them agree."
        )
    for length in reversed(variable.shape[1:]):
        elements = [elements[n : n + length] for n in range(0, len(elements), length or 1)]
    return elements if variable.shape else elements[0]


def _is_nonzero(text: Any) -> bool:
    with contextlib.suppress(TypeError, ValueError):
        return bool(float(text))
    return False


def _stated(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
