"""Ownership management.

An attribute is given up here as the call enters the outbox, so that no other task sends an update
behind it. What the rtig leaves with the federate comes back with the answer.
"""

from collections.abc import Container, Iterable

from federate_sdk.ambassador.connection import Services
from rti_protocol import errors, publications
from rtia.agent.membership import as_tag
from rtia.callbacks import SortedNames


class OwnershipServices(Services):
    """Divesting and acquiring attributes, and asking who owns them."""

    async def unconditional_attribute_ownership_divestiture(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Give the attributes up at once: to a federate that is acquiring them, or to nobody."""
        await self._give_up(
            "unconditional_attribute_ownership_divestiture", instance, attributes, tag
        )

    async def negotiated_attribute_ownership_divestiture(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Offer the attributes, and keep them until `confirm_divestiture`."""
        names = self._connection.member().owned(instance, attributes)
        await self._connection.call(
            "negotiated_attribute_ownership_divestiture", instance, names, as_tag(tag)
        )

    async def confirm_divestiture(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Answer `RequestDivestitureConfirmation`: hand the attributes over."""
        await self._give_up("confirm_divestiture", instance, attributes, tag)

    async def cancel_negotiated_attribute_ownership_divestiture(
        self, instance: str, attributes: Iterable[str]
    ) -> None:
        """Withdraw an offer."""
        names = self._connection.member().owned(instance, attributes)
        await self._connection.call(
            "cancel_negotiated_attribute_ownership_divestiture", instance, names
        )

    async def attribute_ownership_divestiture_if_wanted(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> frozenset[str]:
        """Hand over, and return, those of the attributes that another federate is acquiring."""
        service = "attribute_ownership_divestiture_if_wanted"
        return SortedNames(await self._give_up(service, instance, attributes, tag))

    async def attribute_ownership_release_denied(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Answer `RequestAttributeOwnershipRelease`: keep the attributes."""
        names = self._connection.member().owned(instance, attributes)
        await self._connection.call(
            "attribute_ownership_release_denied", instance, names, as_tag(tag)
        )

    async def attribute_ownership_acquisition(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Ask for published attributes, and have their owner asked to release them.

        They are this federate's from `AttributeOwnershipAcquisitionNotification`.
        """
        await self._acquire("attribute_ownership_acquisition", instance, attributes, tag)

    async def attribute_ownership_acquisition_if_available(
        self, instance: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Ask for attributes that are unowned or on offer. Others are reported unavailable."""
        service = "attribute_ownership_acquisition_if_available"
        await self._acquire(service, instance, attributes, tag)

    async def cancel_attribute_ownership_acquisition(
        self, instance: str, attributes: Iterable[str]
    ) -> None:
        """Withdraw a request. Its confirmation follows, or the answer that was on its way."""
        member = self._connection.member()
        known = member.instance(instance)
        names = known.cls.select(attributes)
        for name in names:
            if name in known.owned:
                raise errors.AttributeAlreadyOwned(
                    f"{member.name!r} already owns {name!r} of {instance!r}. Divest it instead."
                )
            if (instance, name) not in member.acquiring:
                raise errors.AttributeAcquisitionWasNotRequested(
                    f"{member.name!r} is not acquiring {name!r} of {instance!r}."
                )
        await self._connection.call("cancel_attribute_ownership_acquisition", instance, names)

    async def query_attribute_ownership(
        self, instance: str, attribute: str | Iterable[str]
    ) -> None:
        """The answer is `InformAttributeOwnership` or `AttributeIsNotOwned`."""
        cls = self._connection.member().instance(instance).cls
        names = cls.select([attribute] if isinstance(attribute, str) else attribute)
        await self._connection.call("query_attribute_ownership", instance, names)

    async def is_attribute_owned_by_federate(self, instance: str, attribute: str) -> bool:
        """Whether this federate may update the attribute now."""
        known = self._connection.member().instance(instance)
        return known.cls.attribute(attribute) in known.owned

    async def _give_up(
        self, service: str, instance: str, attributes: Iterable[str], tag: bytes
    ) -> list[str]:
        """Call a service that may divest the attributes. Returns those that it did divest.

        Until the answer they are in doubt, and cannot be updated. The answer lists those that were
        divested, or is None for all of them. The federate owns the others again.
        """
        member, tag = self._connection.member(), as_tag(tag)
        names, known = member.owned(instance, attributes), member.instance(instance)
        known.in_doubt |= {name: known.owned.pop(name) for name in names}

        def resolve_doubt(given: Container[str] | None) -> None:
            held = {n: known.in_doubt.pop(n) for n in names if n in known.in_doubt}
            if given is not None:
                known.owned |= {name: how for name, how in held.items() if name not in given}

        try:
            given: list[str] | None = await self._connection.call(
                service, instance, names, tag, then=resolve_doubt
            )
        except errors.RTIError:
            resolve_doubt(())
            raise
        return names if given is None else given

    async def _acquire(
        self, service: str, instance: str, attributes: Iterable[str], tag: bytes
    ) -> None:
        """Call a service that asks for the attributes. They are pending until a callback."""
        member, tag = self._connection.member(), as_tag(tag)
        known = member.instance(instance)
        names = sorted(set(known.cls.select(attributes)))
        publications.check_acquirable(
            member.name, member.published, instance, known.cls, names, known.owned
        )
        member.acquiring.update((instance, name) for name in names)
        try:
            await self._connection.call(
                service, instance, names, tag, then=lambda merged: member.answered(instance, merged)
            )
        except errors.RTIError:
            member.answered(instance, names)
            raise
