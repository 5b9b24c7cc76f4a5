"""What is amiss only in a whole model, since a module that comes later may put it right."""

from dataclasses import replace

from rti_protocol.data_types import VariantRecordType
from rti_protocol.fom.module import INTERACTION_ROOT, MANAGER, Module
from rti_protocol.fom.switches import NON_REGULATED_GRANT
from rti_protocol.names import quoted


def doubts(module: Module) -> list[str]:
    """Warnings about a merged module."""
    found = replace(module, warnings=[])
    if module.directed:
        defined = {INTERACTION_ROOT, *map(".".join, module.interactions)}
        for path, names in module.directed.items():
            for name in names:
                if name not in defined and not name.startswith(f"{MANAGER}."):
                    found.warn(
                        f"The object class {'.'.join(path) or 'root'!r} lists the directed "
                        f"interaction {quoted(name)}, which is no interaction class. Give its "
                        "full name, or load the module that defines it."
                    )
    for name, entries in module.entries.items():
        kind = module.data_types[name]
        if isinstance(kind, VariantRecordType) and kind.encoding is None and len(entries) > 1:
            found.warn(
                f"Several modules add to the variant record {quoted(name)}, and none gives its "
                "encoding. Load the module that defines it."
            )
    if module.switches.get(NON_REGULATED_GRANT) is False:
        found.warn(
            f"The switch {NON_REGULATED_GRANT} is off, but a constrained federate is granted its "
            "time even while no other regulates. To keep it from running ahead, have it wait for "
            "the others at a synchronization point."
        )
    return found.warnings
