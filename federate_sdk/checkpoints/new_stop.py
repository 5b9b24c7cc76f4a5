"""Resuming with another stop time, where the model function has given the old one to an actor.

Restoring `Sampler(until=model.stop_time)` would bring the old end back. So a part notes what each
actor was built with. A number that is now built otherwise, and that the run had not changed, takes
the new value. Whether the actor would have acted alike so far cannot be known, and is warned of.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from federate_sdk.checkpoints.part import Head
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.values import is_array
from federate_sdk.state.classes import attributes_of, set_attribute
from federate_sdk.state.object_graph import ports_of


class Rebuilt(NamedTuple):
    """An attribute that the new stop time has given another value: a number, or a digest."""

    actor: Actor
    name: str
    then: float | str
    now: float | str

    def has_passed(self, seconds: float) -> bool:
        """Whether it looks like an end that the actor had reached, and that is now later."""
        then, now = self.then, self.now
        return not isinstance(then, str) and not isinstance(now, str) and then <= seconds < now

    def renew(self) -> None:
        """Call it once the actor is restored."""
        for name, owner, attribute, value in _attributes(self.actor):
            if name == self.name and not isinstance(self.now, str) and _noted(value) == self.then:
                set_attribute(owner, attribute, self.now)


def stops_of(federation: FederationSpec) -> dict[str, int]:
    if federation.cut_model:
        return {"": federation.latest_stop}
    return {name: each.stop_time for name, each in federation.federates.items()}


def as_built(actor: Actor) -> dict[str, float | str]:
    """Its own and its ports' numbers, and a digest of each sequence of them. Before it begins."""
    noted = ((name, _noted(value)) for name, _, _, value in _attributes(actor))
    return {name: each for name, each in noted if each is not None}


def rebuilt(
    federation: FederationSpec, heads: Iterable[Head], actors: Mapping[str, Actor]
) -> Iterator[Rebuilt]:
    for head in heads:
        if head.stops != stops_of(federation):
            for key in sorted(head.built.keys() & actors.keys()):
                for name, now in as_built(actors[key]).items():
                    if (then := head.built[key].get(name, now)) != now:
                        yield Rebuilt(actors[key], name, then, now)


def _attributes(actor: Actor) -> Iterator[tuple[str, object, str, Any]]:
    owners = {"": actor, **{f"{name}.": port for name, port in ports_of(actor).items()}}
    for prefix, owner in owners.items():
        for name, value in attributes_of(owner).items():
            yield prefix + name, owner, name, value


def _noted(value: Any) -> float | str | None:
    if isinstance(value, float) or type(value) is int:
        return value if abs(value) < 1e300 else None  # NaN is not less.
    if is_array(value) and not value.dtype.hasobject:
        return hashlib.blake2b(value.tobytes(), digest_size=8).hexdigest()
    if type(value) in (list, tuple) and value:
        parts = list(map(_noted, _flat(value)))
        return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()
    return None


def _flat(sequence: Any) -> Iterator[Any]:
    """Two levels, such as a list of (time, value). A list may contain itself."""
    for each in sequence:
        inner = each if type(each) in (list, tuple) else [each]
        yield from (item for item in inner if type(item) not in (list, tuple))
