"""A digest of a model, by which the federates of a cut tell whether all have built the same.

Its *structure* is each actor's name, class and wires, and the parameters of library actors. Those
decide the result, so they must agree. What the user's own code holds usually does too, but it may
be a process's number or the time of day. A difference there is only warned of.
"""

import contextlib
import hashlib
from typing import NamedTuple, Self

import msgpack

from federate_sdk.actors.playback import CsvPlayback, file_played_by
from federate_sdk.cut.value_digests import ValueDigests, digest_of
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actors_of, inputs_of, is_delayed, outputs_of, sources_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.traits import traits_of


class Difference(NamedTuple):
    """How two fingerprints differ, in words."""

    what: str
    is_structural: bool


class Fingerprint(NamedTuple):
    """For each actor, in the order of adding: a digest of its structure, and one of each value."""

    actors: dict[str, tuple[bytes, dict[str, bytes]]]

    @classmethod
    def of(cls, model: Model) -> Self:
        """Take it before any actor is initialized."""
        shallow, deep = ValueDigests(is_deep=False), ValueDigests(is_deep=True)
        return cls(
            {
                name: (_structure(actor, shallow), _values(actor, deep))
                for name, actor in actors_of(model).items()
            }
        )

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls(msgpack.unpackb(data, use_list=False, unicode_errors="surrogatepass"))

    def pack(self) -> bytes:
        return msgpack.packb(self.actors, unicode_errors="surrogatepass")

    def difference(self, other: Self) -> Difference | None:
        """The first that is structural, or else the first of any kind."""
        ours, theirs = self.actors, other.actors
        for name in (*ours, *theirs):
            if name not in ours or name not in theirs:
                return Difference(f"only one of them has the actor {name!r}", True)
        for name, (structure, _) in ours.items():
            if structure != theirs[name][0]:
                return Difference(f"the actor {name!r} has other wires or parameters", True)
        # The order of adding decides nothing by itself, but the wires' classes are numbered by it.
        if [*ours] != [*theirs]:
            return Difference("they have added the actors in another order", True)
        for name, (_, values) in ours.items():
            for what, digest in values.items():
                if digest != theirs[name][1].get(what, digest):
                    return Difference(f"the actor {name!r} holds other values in its {what}", False)
        return None


def _structure(actor: Actor, digests: ValueDigests) -> bytes:
    kind = type(actor)
    has_parameters = kind.__module__.startswith("federate_sdk.actors.") and kind is not CsvPlayback
    return digest_of(
        kind.__qualname__,
        *(f"{port!r} {is_delayed(port)} {sources_of(port)}" for port in inputs_of(actor)),
        *(f"{port!r} {port.delay}" for port in outputs_of(actor)),
        digests.of(vars(actor)) if has_parameters else b"",
    )


def _values(actor: Actor, digests: ValueDigests) -> dict[str, bytes]:
    names = [name for each in traits_of(type(actor)) for name in each.given] or vars(actor)
    values = {repr(name.strip("_")): digests.of(vars(actor)[name]) for name in names}
    values["class"] = digests.of(type(actor))
    if isinstance(actor, CsvPlayback):
        # Its contents count, and not its name. Only the host that plays it needs the file.
        del values["'file'"]
        if (path := file_played_by(actor)).is_file():
            with contextlib.suppress(OSError), path.open("rb") as file:
                values["file"] = hashlib.file_digest(file, "blake2b").digest()
    return values
