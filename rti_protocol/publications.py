"""What a federate publishes and may therefore send. The rtia and the rtig both apply these."""

from collections.abc import Iterable

from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.fom.module import PRIVILEGE

Published = dict[ObjectClass, set[str]]


def publish(published: Published, cls: ObjectClass, attributes: list[str]) -> None:
    if attributes:
        published.setdefault(cls, {PRIVILEGE}).update(attributes)


def unpublish(published: Published, cls: ObjectClass, attributes: list[str]) -> set[str]:
    """Return the attributes withdrawn. The delete privilege goes with the last of the others."""
    before = published.pop(cls, set())
    after = before.difference(attributes)
    if not after - {PRIVILEGE}:
        return before
    published[cls] = after
    return before - after


def check_interaction(
    federate: str, published: set[InteractionClass], cls: InteractionClass, names: Iterable[str]
) -> None:
    if cls not in published:
        raise errors.InteractionClassNotPublished(
            f"{federate!r} does not publish {cls.name!r}. Call publish_interaction_class first."
        )
    if not cls.parameters.issuperset(names):
        cls.check_parameters(names)


def not_owned(
    federate: str, instance: str, attribute: str, deleting: bool = False
) -> errors.RTIError:
    if deleting:
        return errors.DeletePrivilegeNotHeld(
            f"{federate!r} cannot delete {instance!r}: only the owner of its {PRIVILEGE} can."
        )
    return errors.AttributeNotOwned(
        f"{federate!r} does not own {attribute!r} of {instance!r}. A federate owns the attributes "
        "that it published before it registered the instance."
    )


def still_owned(federate: str, instance: str) -> errors.RTIError:
    return errors.FederateOwnsAttributes(
        f"{federate!r} cannot forget {instance!r}, of which it owns attributes. Use "
        "delete_object_instance."
    )
