"""Carries out at the RTI what a federate's `HlaObjectPublisher` does.

HLA's ownership services have no stamps, so a hand-over is made of two steps that cannot race. The
owner divests unconditionally, and then sends a stamped notice. The receiver acquires when that
fires. The attributes are unowned by then, so it waits for no other federate.

An instance that may be handed over must outlast its creator, which may end or fail while a later
owner is still at an earlier time. So nobody holds the privilege to delete it, until that is done.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from federate_sdk.actors.hla import Values, subject_of
from federate_sdk.actors.hla_object_publisher import (
    HlaObjectPublisher,
    Kind,
    Operation,
    acquires,
    created_by,
    first_instances,
    hands_over,
    owned_by,
    perform_through,
)
from federate_sdk.actors.hla_space import Cell
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.stepping import tick_until
from federate_sdk.bindings import conventions
from federate_sdk.bindings.endpoints import name_in_use
from federate_sdk.bindings.saves import despite_saves
from federate_sdk.errors import ModelError
from federate_sdk.failures import Failure, with_end
from federate_sdk.kernel.graph import director_of
from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass
from rti_protocol.fom.module import PRIVILEGE, OrderAndTransport
from rti_protocol.names import listing
from rtia.callbacks import AttributeOwnershipAcquisitionNotification, AttributeOwnershipUnavailable

if TYPE_CHECKING:
    from federate_sdk.bindings.hla import HlaBindings

_ANSWERS = (AttributeOwnershipAcquisitionNotification, AttributeOwnershipUnavailable)


class ObjectPublishing:
    """One publisher's instances at the RTI, with their update regions. Make it once joined."""

    def __init__(
        self, bindings: "HlaBindings", publisher: HlaObjectPublisher, cls: ObjectClass
    ) -> None:
        self._bindings, self._publisher, self._class = bindings, publisher, cls
        self._rti, self._connection = bindings.rti, connection_of(bindings.rti)
        self._director = director_of(publisher)
        self._attributes = sorted(subject_of(publisher).types)
        self._unsent: list[Operation] = []
        self._regions: dict[str, str] = {}
        self._cells: dict[str, Cell] = {}
        """By instance: its update region, and where that was last committed."""
        self._is_to_restore = bindings.federation.resume is not None

    async def declare(self) -> None:
        """Publish, and register the instances that exist from the start."""
        rti, publisher = self._rti, self._publisher
        await rti.publish_object_class_attributes(self._class.name, self._attributes)
        if self._is_to_restore:
            await rti.publish_interaction_class(conventions.REPEAT)
        if acquires(publisher):
            own = conventions.handover_class(self._class, self._bindings.own.name)
            await rti.subscribe_interaction_class(own)
        try:
            for instance in first_instances(publisher):
                await self._register(instance, None)
        except errors.ObjectInstanceNameInUse as error:
            raise ModelError(str(error)) from None

    async def complete(self) -> None:
        """All have declared: the receivers are known, and have discovered the instances."""
        receivers = []
        if hands_over(self._publisher):
            receivers = conventions.receivers_of(self._class, self._connection.member().model)
            receivers = [each for each in receivers if each != self._bindings.own.name]
            for each in receivers:
                await self._rti.publish_interaction_class(
                    conventions.handover_class(self._class, each)
                )
        for instance in first_instances(self._publisher):
            await self._give_up_privilege(instance)
        perform_through(self._publisher, self._unsent.append, receivers)

    async def send(self) -> None:
        if self._is_to_restore:
            self._is_to_restore = False
            await self._restore()
        if not self._unsent:
            return
        operations, self._unsent[:] = self._unsent[:], []
        # Each instance's first move, in one round trip for all.
        first = {each.instance: each.cell for each in reversed(operations)}
        await self._move({name: cell for name, cell in first.items() if cell})
        stamp = self._bindings.stamp()
        for operation in operations:
            await self._perform(operation, stamp)

    async def _perform(self, operation: Operation, stamp: int) -> None:
        kind, instance, values, cell, owned, handover, federate = operation
        rti, time = self._rti, self._bindings.hla_time(stamp)
        if kind is Kind.CREATE:
            await self._create(instance, cell)
        if values:
            await self._acquire(instance, owned)
            if cell:
                await self._place(instance, owned, cell)
            tag = conventions.tag_of(cell)
            await rti.update_attribute_values(instance, values, tag, time)
            self._keep(stamp, instance, values, tag)
        elif kind is Kind.DELETE:
            await self._acquire(instance, [PRIVILEGE])
            await rti.delete_object_instance(instance, b"", time)
            await self._delete_region(instance)
            self._keep(stamp, instance, None, b"")
        elif kind is Kind.ACQUIRE:
            assert handover
            await self._acquire(instance, handover.values)
        else:
            assert handover
            await self._divest(instance, handover.values)
            await self._delete_region(instance)
            name = conventions.handover_class(self._class, federate)
            notice = conventions.handover_parameters(instance, handover)
            await rti.send_interaction(name, notice, b"", time)
            self._bindings.keep_interaction(stamp, name, notice)

    def _keep(self, stamp: int, instance: str, values: Values | None, tag: bytes) -> None:
        if self._bindings.keeps_sent:
            repeat = conventions.repeat_parameters(self._class, instance, values, tag)
            self._bindings.keep_interaction(stamp, conventions.REPEAT, repeat)

    async def _restore(self) -> None:
        """Register what this federate had created, and leave unowned what it had handed over.

        A later owner acquires when it next needs to. It has been granted the checkpoint's time by
        then, which is past the stamp of a notice from here, and so this has been done.
        """
        publisher, first = self._publisher, set(first_instances(self._publisher))
        for instance, may_exist in created_by(publisher).items():
            if instance in first:
                pass
            elif may_exist:
                await self._create(instance, None)
            else:
                await self._rti.reserve_object_instance_name(instance)
            if may_exist:
                owned = owned_by(publisher, instance)
                await self._divest(instance, [a for a in self._attributes if a not in owned])

    async def _create(self, instance: str, cell: Cell | None) -> None:
        try:
            await self._register(instance, cell)
        except errors.ObjectInstanceNameInUse:
            raise self._failure(name_in_use(instance)) from None
        await self._give_up_privilege(instance)

    async def _register(self, instance: str, cell: Cell | None) -> None:
        rti, name = self._rti, self._class.name
        # A deleted instance's name is free once all have had the removal, which is a race.
        await rti.reserve_object_instance_name(instance)
        if cell:
            uses = [(self._attributes, [await self._create_region(instance, cell)])]
            await rti.register_object_instance_with_regions(name, uses, instance)
        else:
            await rti.register_object_instance(name, instance)
        await self._send_reliably_by_stamp(instance, [PRIVILEGE, *self._attributes])

    async def _give_up_privilege(self, instance: str) -> None:
        if hands_over(self._publisher):
            await self._divest(instance, [PRIVILEGE])

    async def _divest(self, instance: str, attributes: Iterable[str]) -> None:
        """A resumed federate may not have acquired them yet."""
        owned = self._connection.member().instance(instance).owned
        if names := [each for each in attributes if each in owned]:
            await self._rti.unconditional_attribute_ownership_divestiture(instance, names)

    async def _acquire(self, instance: str, attributes: Iterable[str]) -> None:
        """Own these, which the model owns and no other federate does."""
        connection = self._connection
        known = connection.member().instances.get(instance)
        if not (names := [each for each in attributes if not (known and each in known.owned)]):
            return
        try:
            await self._rti.attribute_ownership_acquisition_if_available(instance, names)
        except (errors.ObjectInstanceNotKnown, errors.ObjectClassNotPublished) as error:
            raise self._failure(f"It cannot acquire {instance!r}: {error}") from None
        # The rtig has answered before the call returned, unless a program only offers them.
        taken = await despite_saves(
            self._rti,
            lambda: tick_until(
                connection, lambda each: isinstance(each, _ANSWERS) and each.instance == instance
            ),
        )
        connection.agent.give_back([each for each in taken if not isinstance(each, _ANSWERS)])
        owned = connection.member().instance(instance).owned
        if lacking := [each for each in names if each not in owned]:
            raise self._failure(
                f"It cannot acquire {listing(lacking)} of {instance!r}, which a program owns. A "
                "program must divest before it hands over, and acquire only what it is handed."
            )
        await self._send_reliably_by_stamp(instance, names)

    async def _send_reliably_by_stamp(self, instance: str, attributes: list[str]) -> None:
        rti, preferred = self._rti, self._class.attributes
        if weak := [each for each in attributes if preferred[each] != OrderAndTransport()]:
            await rti.change_attribute_order_type(instance, weak, "timestamp")
            await rti.request_attribute_transportation_type_change(instance, weak, "reliable")

    async def _place(self, instance: str, attributes: Iterable[str], cell: Cell) -> None:
        if instance in self._regions:
            await self._move({instance: cell})
        else:
            uses = [(list(attributes), [await self._create_region(instance, cell)])]
            await self._rti.associate_regions_for_updates(instance, uses)

    async def _create_region(self, instance: str, cell: Cell) -> str:
        region = self._regions[instance] = await self._rti.create_region(list(cell))
        await self._move({instance: cell})
        return region

    async def _move(self, cells: dict[str, Cell]) -> None:
        moved = []
        for instance, cell in cells.items():
            if (region := self._regions.get(instance)) and self._cells.get(instance) != cell:
                self._cells[instance] = cell
                moved.append(region)
                for dimension, place in cell.items():
                    await self._rti.set_range_bounds(region, dimension, place, place + 1)
        if moved:
            await self._rti.commit_region_modifications(moved)

    async def _delete_region(self, instance: str) -> None:
        if region := self._regions.pop(instance, None):
            del self._cells[instance]
            await self._rti.delete_region(region)

    def _failure(self, cause: str) -> Failure:
        time = self._director.time
        when = self._director.resolution.text(time)
        failure = Failure(f"The actor {self._publisher.name!r} failed at time {when}.\n{cause}")
        return with_end(failure, time)
