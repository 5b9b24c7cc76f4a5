"""Starts an instance of an FMU: in this process, or in one of its own."""

import contextlib
import logging
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

from federate_sdk import this_process
from federate_sdk.adapters.fmi.library import instance_name
from federate_sdk.adapters.fmi.package import Package
from federate_sdk.adapters.fmi.scratch import scratch_folder

if TYPE_CHECKING:
    from federate_sdk.adapters.fmi.instance import Instance

log = logging.getLogger("tickgate.federate")


@contextlib.contextmanager
def loaded(
    package: Package, name: str, isolate: bool | None, has_neighbours: bool, **options: Any
) -> Iterator["Instance"]:
    """An instance, which is closed after the block. `options` go to `instantiate`.

    `has_neighbours` is whether this process runs another FMU too.
    """
    name = instance_name(name)
    options["is_verbose"] = log.isEnabledFor(logging.DEBUG)
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        package.unpack(folder)
        arguments = package.loadable(), folder, name
        if _needs_own_process(package, isolate, has_neighbours):
            from federate_sdk.adapters.fmi.isolation.proxy import isolated

            proxy = isolated(f"{package.name} ({name})", arguments, options)
            instance = cast("Instance", stack.enter_context(proxy))
        else:
            from federate_sdk.adapters.fmi.versions import instantiate

            this_process.has_foreign_code = True
            this_process.has_unisolated_fmu |= isolate is False
            instance = instantiate(*arguments, **options)
        stack.callback(instance.close)
        yield instance


def _needs_own_process(package: Package, isolate: bool | None, has_neighbours: bool) -> bool:
    if isolate is None:
        isolate = has_neighbours or this_process.has_foreign_code or not this_process.is_ours
    if isolate and not hasattr(os, "fork"):
        log.warning(
            "Warning: On this platform %s cannot have a process of its own, and may disturb what "
            "shares this one. Give it a federate of its own, or set isolate = false.",
            package.name,
        )
    return (isolate or this_process.isolates_every_fmu) and hasattr(os, "fork")
