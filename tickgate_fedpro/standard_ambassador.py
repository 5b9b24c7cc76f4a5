"""The ambassador, with the services whose standard form differs from ours."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import Connection
from federate_sdk.ambassador.federation_services import join_with_modules
from federate_sdk.ambassador.managed import Managed
from rti_protocol import errors
from rti_protocol.names import check_name, quoted
from rti_protocol.services import TIME_NAMES, UNSTATED_TYPE
from rti_protocol.time.logical_time import Float64, Time
from rti_protocol.time.time_types import time_type
from rtia.agent.membership import Membership
from rtia.callbacks import (
    Callback,
    DiscoverObjectInstance,
    FederateResigned,
    FederationRestored,
    TimeAdvanceGrant,
)
from tickgate_fedpro.fom_modules import Module, unpack
from tickgate_fedpro.lookups import Lookups
from tickgate_fedpro.refusals import Refusal
from tickgate_fedpro.regions import StandardRegions

# The methods here that stand in for ours, when the RTI makes a call for the federate.
_STANDARD_FORMS: Final = {
    "flush_queue_request": "flush_queue",
    "local_delete_object_instance": "local_delete",
}


@dataclass(slots=True)
class FlushQueueGrant(Callback):
    """HLA 4's answer to a flush. Our ambassador and HLA Evolved have a `TimeAdvanceGrant`."""

    time: Time
    optimistic_time: Time
    """What the grant would have been if the messages flushed were all that will come."""


@dataclass(slots=True)
class ReportMembers(Callback):
    """The standard's `reportFederationExecutionMembers`, which has each member's type too."""

    federation: str
    members: list[tuple[str, str]]
    """Names and types."""


@dataclass(slots=True)
class ReportFederationExecutionDoesNotExist(Callback):
    """The standard's answer to listing the members of no federation, where ours raises."""

    federation: str


class StandardAmbassador(Lookups, StandardRegions, Ambassador):
    """The ambassador of one standard federate. `calls` names the method for each call.

    It inherits the services whose arguments are the standard's already, and adapts the others.
    """

    def __init__(
        self, connection: Connection, log: Callable[[str], None], folder: Path | None
    ) -> None:
        """`folder` has the modules that a client names by URL."""
        super().__init__(connection)
        connection.warn = lambda text: None  # The log here is the rtig's, and not the client's.
        self.managed = Managed(self, _STANDARD_FORMS)
        self._log = log
        self._folder = folder
        self._joined: Membership | None = None
        self._flushing: Time | None = None
        """During a flush, the least of the time requested and the stamps delivered."""

    @property
    def membership(self) -> Membership | None:
        """Unlike the agent's, it lasts until a resignation has succeeded."""
        return self._joined

    def clear_membership(self) -> None:
        """The federate has resigned or is lost: forget what was kept for its membership."""
        self._joined = self._flushing = None
        self._discovered.clear()

    def before_callback(self, callback: Callback, *, evolved: bool) -> Callback:
        """A callback is about to be passed on. Returns it in the form that the client knows."""
        if isinstance(callback, DiscoverObjectInstance):
            self._discovered[callback.instance] = callback.object_class
        elif isinstance(callback, FederateResigned):
            self.clear_membership()
        elif isinstance(callback, FederationRestored) and (member := self._joined):
            self._discovered = {name: known.cls.name for name, known in member.instances.items()}
            self._flushing = member.save_state.restored_flush
        elif self._flushing is None:
            pass
        elif isinstance(callback, TimeAdvanceGrant):
            optimistic, self._flushing = max(self._flushing, callback.time), None
            return callback if evolved else FlushQueueGrant(callback.time, optimistic)
        elif getattr(callback, "order", None) == "timestamp":
            self._flushing = min(self._flushing, getattr(callback, "time", math.inf))
        return callback

    async def create(self, federation: str, module: Module, time: str = "") -> None:
        await self.create_with_modules(federation, [module], time)

    async def create_with_mim(
        self, federation: str, modules: list[Module], mim: Module, time: str = ""
    ) -> None:
        if mim[2] == "HLAstandardMIM":
            raise Refusal("DesignatorIsHLAstandardMIM", "For the standard MIM, name none.")
        await self.create_with_modules(federation, [mim, *modules], time)

    async def create_with_modules(
        self, federation: str, modules: list[Module], time: str = ""
    ) -> None:
        time_name = _standard_time(time_type(time or Float64.name).name, federation)
        warnings = await self._connection.call(
            "create_federation_execution", federation, unpack(modules, self._folder), time_name
        )
        self._warn_of_model(warnings or ())

    def _warn_of_model(self, warnings: Iterable[str]) -> None:
        """The protocol cannot carry a warning, so it goes to the rtig's log."""
        for text in warnings:
            self._log(f"In a standard federate's object model: {text}")

    async def list_members(self, federation: str) -> None:
        try:
            types = await self._connection.call("list_federate_types", federation)
        except errors.FederationExecutionDoesNotExist:
            self._connection.notify(ReportFederationExecutionDoesNotExist(federation))
            return
        members = [(name, UNSTATED_TYPE if kind is None else kind) for name, kind in types.items()]
        self._connection.notify(ReportMembers(federation, members))

    async def join(
        self, name: str, federate_type: str, federation: str, modules: Iterable[Module] = ()
    ) -> tuple[str, str]:
        """Returns the federate's handle, and the name of the time type."""
        if federate_type:
            check_name(federate_type, "type of a federate")
        files = unpack(modules, self._folder)
        times = await self._connection.call("list_federation_executions")
        _standard_time(times.get(federation, Float64.name), federation)
        if name:
            self._warn_of_model(
                await join_with_modules(self, name, federation, files, federate_type)
            )
        else:
            await self._join_by_type(federate_type, federation, files)
        self._joined = member = self._connection.member()
        member.save_state.is_relayed = True
        return member.name, TIME_NAMES[member.clock.type.name]

    async def join_unnamed(
        self, federate_type: str, federation: str, modules: Iterable[Module] = ()
    ) -> tuple[str, str]:
        return await self.join("", federate_type, federation, modules)

    async def resign(self, action: str) -> None:
        await self.resign_federation_execution(action)
        self.clear_membership()

    async def subscribe_attributes(
        self, manner: str, object_class: str, attributes: list[str], rate: str = ""
    ) -> None:
        passive = manner == "passive"
        await self.subscribe_object_class_attributes(
            object_class, attributes, passive, rate or None
        )

    async def subscribe_interaction_passively(self, interaction_class: str) -> None:
        await self.subscribe_interaction_class(interaction_class, passive=True)

    async def subscribe_directed_universally(self, object_class: str, names: list[str]) -> None:
        await self.subscribe_object_class_directed_interactions(object_class, names, True)

    async def normalize_federate(self, handle: str) -> int:
        return await self.normalize_federate_handle(await self.get_federate_name(handle))

    async def local_delete(self, instance: str) -> None:
        if not self._is_being_removed(instance):
            await self.local_delete_object_instance(instance)
        self.forget(instance)

    async def request_instance_update(self, name: str, attributes: list[str], tag: bytes) -> None:
        # Many federates ask this of each instance that they discover.
        if not self._is_being_removed(name):
            self._connection.member().instance(name)
            await self.request_attribute_value_update(name, attributes, tag)

    async def request_class_update(self, name: str, attributes: list[str], tag: bytes) -> None:
        # Not through the ambassador, which would prefer an instance of the same name.
        cls = self._connection.member().model.object_class(name)
        await self._connection.call(
            "request_attribute_value_update", cls.name, True, cls.select(attributes), tag
        )

    async def flush_queue(self, time: Time) -> None:
        await self.flush_queue_request(time)
        self._flushing = time

    async def _join_by_type(
        self, federate_type: str, federation: str, files: dict[str, bytes]
    ) -> None:
        """Join under the type's name, with a number if need be. A federation file can name that."""
        taken = await self._connection.call("list_federation_execution_members", federation)
        stem = federate_type or "federate"
        for number in itertools.count(1):
            if (name := stem if number == 1 else f"{stem}-{number}") not in taken:
                with contextlib.suppress(errors.FederateNameAlreadyInUse):
                    self._warn_of_model(
                        await join_with_modules(self, name, federation, files, federate_type)
                    )
                    return


def _standard_time(name: str, federation: str) -> str:
    if name not in TIME_NAMES:
        raise errors.CouldNotCreateLogicalTimeFactory(
            f"A standard federate cannot take part in {quoted(federation)} on {name} time. Use "
            f"{' or '.join(TIME_NAMES.values())}."
        )
    return name
