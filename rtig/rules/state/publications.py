"""What one federate publishes."""

from dataclasses import dataclass, field

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.publications import DirectedPair


@dataclass(slots=True)
class Publications:
    """What a federate has declared that it may send."""

    attributes: dict[ObjectClass, set[str]] = field(default_factory=dict)
    interactions: set[InteractionClass] = field(default_factory=set)
    directed: set[DirectedPair] = field(default_factory=set)
    best_effort: dict[tuple[ObjectClass, str] | InteractionClass, bool] = field(
        default_factory=dict
    )
    """Where it has chosen a transport: for an interaction class, or as the default of an
    attribute, which goes by the class that declares it."""
    only_instances: frozenset[str] | None = None
    """The only instances that it will update, if it has named them."""
