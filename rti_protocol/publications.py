"""What a federate publishes, and may therefore send or acquire.

The rtia applies these rules so that a wrong call raises at once, and the rtig again because it does
not trust its clients. The functions that return an error only word it; the caller raises.
"""

from collections.abc import Collection, Container, Iterable

from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.names import quoted

Published = dict[ObjectClass, set[str]]
"""A federate's published attributes. Publishing a class also publishes its delete privilege."""
DirectedPair = tuple[ObjectClass, InteractionClass]
"""An interaction class, and a class of the instances at which it is directed."""


def publish(published: Published, cls: ObjectClass, attributes: list[str]) -> None:
    if attributes:
        published.setdefault(cls, {PRIVILEGE}).update(attributes)


def withdrawn(published: Published, cls: ObjectClass, attributes: list[str]) -> set[str]:
    """What unpublishing these would remove. The delete privilege goes with the last attribute."""
    before = published.get(cls, set())
    return before.intersection(attributes) if before - {PRIVILEGE, *attributes} else set(before)


def unpublish(published: Published, cls: ObjectClass, attributes: list[str]) -> None:
    gone = withdrawn(published, cls, attributes)
    if after := published.pop(cls, set()) - gone:
        published[cls] = after


def check_acquirable(
    federate: str,
    published: Published,
    instance: str,
    cls: ObjectClass,
    attributes: list[str],
    owned: Container[str],
) -> None:
    """Refuse to acquire an attribute that the federate does not publish, or already owns.

    `cls` is the class as which the federate knows the instance.
    """
    remedy = f"Call publish_object_class_attributes for {cls.name!r} first."
    if cls not in published:
        raise errors.ObjectClassNotPublished(
            f"{federate!r} cannot acquire attributes of {instance!r}. {remedy}"
        )
    for attribute in attributes:
        if attribute not in published[cls]:
            raise errors.AttributeNotPublished(
                f"{federate!r} cannot acquire {attribute!r} of {instance!r}. {remedy}"
            )
        if attribute in owned:
            raise errors.FederateOwnsAttributes(
                f"{federate!r} already owns {attribute!r} of {instance!r}."
            )


def acquiring(federate: str, instance: str, attribute: str) -> errors.RTIError:
    return errors.OwnershipAcquisitionPending(
        f"{federate!r} is acquiring {attribute!r} of {instance!r}. Wait for the answer, or call "
        "cancel_attribute_ownership_acquisition first."
    )


def check_interaction(
    federate: str, published: set[InteractionClass], cls: InteractionClass, names: Iterable[str]
) -> None:
    if cls not in published:
        raise errors.InteractionClassNotPublished(
            f"{federate!r} does not publish {cls.name!r}. Call publish_interaction_class first."
        )
    if not cls.parameters.issuperset(names):
        cls.check_parameters(names)


def may_direct(published: Container[DirectedPair], cls: InteractionClass, at: ObjectClass) -> bool:
    return any((each, cls) in published for each in at.lineage())


def not_directed(federate: str, cls: InteractionClass, instance: str) -> errors.RTIError:
    return errors.InteractionClassNotPublished(
        f"{federate!r} cannot direct {cls.name!r} at {quoted(instance)}. Call "
        "publish_object_class_directed_interactions first, for the class as which it knows that "
        "instance, or for an ancestor."
    )


def pairs_to_withdraw(
    declared: Collection[DirectedPair], cls: ObjectClass, chosen: list[InteractionClass] | None
) -> list[DirectedPair]:
    """Those of `cls` among the declared pairs: with the chosen interactions, or for None all."""
    return [pair for pair in declared if pair[0] is cls and (chosen is None or pair[1] in chosen)]


def not_owned(
    federate: str, instance: str, attribute: str, deleting: bool = False
) -> errors.RTIError:
    if deleting:
        return errors.DeletePrivilegeNotHeld(
            f"{federate!r} cannot delete {instance!r}: only the owner of its {PRIVILEGE} can."
        )
    return errors.AttributeNotOwned(
        f"{federate!r} does not own {quoted(attribute)} of {instance!r}. A federate owns the "
        "attributes that it published before it registered the instance, or has acquired, until "
        "it divests."
    )


def still_owned(federate: str, instance: str) -> errors.RTIError:
    return errors.FederateOwnsAttributes(
        f"{federate!r} cannot forget {instance!r}, of which it owns attributes. Use "
        "delete_object_instance, or divest them."
    )
