"""A module as plain values for the wire, so that a joining federate need not parse any file."""

from typing import Any, Final, get_args

from rti_protocol.data_types import DataType
from rti_protocol.fom.module import Declaration, Dimension, Entries, Module, Traits

_KINDS: Final = {kind.__name__: kind for kind in get_args(DataType)}


def module_to_wire(module: Module) -> list[Any]:
    classes = [
        [
            (path, each.members, each.traits, sorted(each.definition or ()))
            for path, each in table.items()
        ]
        for table in (module.objects, module.interactions)
    ]
    wire = [
        *classes,
        {name: (type(each).__name__, each) for name, each in module.data_types.items()},
        module.dimensions,
        module.spaces,
        module.transports,
        module.update_rates,
        module.switches,
        module.format,
    ]
    if module.directed or module.entries:
        entries = {name: sorted(each, key=repr) for name, each in module.entries.items()}
        wire += [list(module.directed.items()), entries]
    return wire


def module_from_wire(wire: list[Any]) -> Module:
    """The values come from the rtig, so they are trusted."""
    *classes, data_types, dimensions, spaces, transports, update_rates, switches, format = wire[:9]
    directed, entries = wire[9:11] or ((), {})
    objects, interactions = (
        {
            tuple(path): Declaration(
                {name: Traits(*_tuples(each)) for name, each in members.items()},
                Traits(*_tuples(traits)),
                frozenset(definition) or None,
            )
            for path, members, traits, definition in table
        }
        for table in classes
    )
    return Module(
        objects,
        interactions,
        {name: _KINDS[kind](*_tuples(fields)) for name, (kind, fields) in data_types.items()},
        {name: Dimension(*fields) for name, fields in dimensions.items()},
        {name: tuple(names) for name, names in spaces.items()},
        dict(transports),
        dict(update_rates),
        dict(switches),
        format,
        dict(_tuples(directed)),
        {name: frozenset(map(Entries._make, _tuples(each))) for name, each in entries.items()},
        # The rtig has merged this module, so where its members differ in case, they may.
        any_case={*objects, *interactions},
    )


def _tuples(values: Any) -> tuple[Any, ...]:
    """msgpack turns tuples into lists, and a list never equals the tuple it came from."""
    return tuple([_tuples(each) if type(each) is list else each for each in values])
