"""Finds a forgotten wire, whose only other sign is a recorder with no rows."""

from collections.abc import Iterator

from federate_sdk.actors import ContinuousSystem
from federate_sdk.actors.hla import HlaActor
from federate_sdk.checks.finding import Finding
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.function import Function
from federate_sdk.kernel.graph import inputs_of, name_of, sources_of
from rti_protocol.names import listing


def of_actor(actor: Actor, federate: str) -> Iterator[Finding]:
    if (
        _only_reacts(actor)
        and inputs_of(actor)
        and not any(sources_of(port) for port in inputs_of(actor))
    ):
        ports = listing(name_of(port) for port in inputs_of(actor))
        yield Finding(
            "never-arrives",
            f"The actor {actor.name!r} never fires: no wire leads to {ports}. Connect an output "
            "to it, or remove it.",
            (federate,),
            is_error=False,
        )


def _only_reacts(actor: Actor) -> bool:
    """A user's class may wake itself. A publisher with no wire still registers its instance."""
    kind = type(actor)
    is_ours = kind is Function or kind.__module__.startswith("federate_sdk.actors.")
    return is_ours and not isinstance(actor, ContinuousSystem | HlaActor)
