"""What one federate publishes."""

from dataclasses import dataclass, field

from rti_protocol.fom.model import InteractionClass, ObjectClass


@dataclass(slots=True)
class Publications:
    """What a federate has declared that it may send."""

    attributes: dict[ObjectClass, set[str]] = field(default_factory=dict)
    interactions: set[InteractionClass] = field(default_factory=set)
    only_instances: frozenset[str] | None = None
    """The only instances that it will update, if it has named them."""
