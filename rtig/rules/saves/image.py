"""A federation's state as the bytes of a save, a stored format: docs/operating/saves.md defines it.

It is a line with the format and a checksum, and then msgpack. Reading runs no code.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Final, NamedTuple

import msgpack

from rti_protocol.fom.model import ObjectModel
from rti_protocol.names import listing
from rti_protocol.saved_state import MALFORMED, Layout, ReadState, Value, common_values, to_plain
from rti_protocol.time.logical_time import Time, TimeType
from rti_protocol.time.superdense import as_time
from rtig.rules.limits import Limits
from rtig.rules.saves.layouts import LAYOUTS, VALUES
from rtig.rules.saves.store import StoreError
from rtig.rules.state.counters import WallTime
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.member import Member
from rtig.rules.state.numbering import Numbering
from rtig.rules.state.outbox import Outbox
from rtig.rules.state.rates import Rates

FORMAT: Final = 1

_OPENING: Final = b"tickgate save "
_FIRST_LINE: Final = re.compile(_OPENING + rb"([1-9][0-9]{0,8}) ([0-9a-f]{64})")
_REMEDY: Final = "Restore another save."


class Head(NamedTuple):
    """What a federation must share with a save, to be restored from it."""

    federation: str
    time_type: str
    coupling: str
    classes: list[dict[str, dict[str, str | None]]]
    """The object classes and then the interaction classes, with each member's data type."""


class Restoration(NamedTuple):
    """A save that has been read and checked, and that nothing has been changed for yet."""

    time: Time | None
    federates: dict[Member, tuple[str, bytes]]
    """The name that each member is to have, and the state of its rtia."""
    install: Callable[[], None]


class Images:
    """Makes the saves of one federation, and reads them. It raises `StoreError`."""

    def __init__(
        self,
        root: object,
        layout: Layout,
        name: str,
        members: dict[str, Member],
        model: ObjectModel,
        time_type: TimeType,
        coupling: str,
        limits: Limits,
    ) -> None:
        """`root` is the federation, and `layout` is its own."""
        self._root, self._layouts = root, (layout, *LAYOUTS)
        self._name, self._members, self._model = name, members, model
        self._type, self._coupling, self._limits = time_type, coupling, limits

    def make(self, label: str, time: Time | None, rtia_states: dict[Member, bytes]) -> bytes:
        members = list(self._members.values())
        body = msgpack.packb(
            {
                **self._head()._asdict(),
                "label": label,
                "time": time,
                "federates": [(m.name, m.federate_type, m.number, rtia_states[m]) for m in members],
                "state": to_plain([*members, self._root], self._layouts, self._values({})),
            }
        )
        data = b"%s%d %s\n%s" % (_OPENING, FORMAT, hashlib.sha256(body).hexdigest().encode(), body)
        if len(data) > self._limits.save_bytes:
            raise StoreError(
                f"The save takes {len(data) / 2**20:,.1f} MiB, and the limit is "
                f"{self._limits.save_bytes / 2**20:,.1f} MiB. Save when fewer messages are queued."
            )
        return data

    def read(self, label: str, data: bytes) -> Restoration:
        first, _, body = data.partition(b"\n")
        match = _FIRST_LINE.fullmatch(first)
        if match and int(match[1]) > FORMAT:
            raise StoreError(
                f"The save has format {int(match[1])}, and this release reads format {FORMAT}. "
                "Upgrade Tickgate."
            )
        if not match or match[2].decode() != hashlib.sha256(body).hexdigest():
            raise StoreError(f"The save is damaged. {_REMEDY}")
        try:
            return self._restoration(label, msgpack.unpackb(body))
        except MALFORMED as error:
            raise StoreError(
                f"The save is damaged, or is of a later release: {error!s:.200}. {_REMEDY}"
            ) from None

    def _restoration(self, label: str, saved: dict[str, Any]) -> Restoration:
        if saved["label"] != label:
            raise StoreError(f"The file has the save {saved['label']!r}. {_REMEDY}")
        if difference := next(self._differences(Head(*map(saved.__getitem__, Head._fields))), None):
            raise StoreError(f"The save has {difference}. Create the federation as it was then.")
        federates = saved["federates"]
        members = self._paired([(name, kind) for name, kind, _, _ in federates])
        by_number = {number: members[name] for name, _, number, _ in federates}
        roots = [*by_number.values(), self._root]
        state = ReadState(saved["state"], roots, self._layouts, self._values(by_number))

        def install() -> None:
            self._members.clear()
            self._members.update((name, members[name]) for name, *_ in federates)
            state.install()

        states = {members[name]: (name, bytes(own)) for name, _, _, own in federates}
        return Restoration(as_time(saved["time"]), states, install)

    def _head(self) -> Head:
        model = self._model
        classes = [
            {name: {member: cls.data_type(member) for member in cls.declared} for name, cls in each}
            for each in (model.object_classes.items(), model.interaction_classes.items())
        ]
        return Head(self._name, self._type.name, self._coupling, classes)

    def _differences(self, then: Head) -> Iterator[str]:
        """The object model may have grown since."""
        now = self._head()
        for what, old, new in zip(("federation", "time", "coupling"), then, now, strict=False):
            if old != new:
                yield f"the {what} {old!r}, and not {new!r}"
        for saved, present in zip(then.classes, now.classes, strict=True):
            for name, members in saved.items():
                if name not in present:
                    yield f"the class {name!r}, which the object model lacks"
                for member, kind in members.items():
                    if member not in present[name]:
                        yield f"{name}.{member}, which the object model lacks"
                    if kind not in (None, present[name][member]):
                        yield f"{name}.{member} as {kind}, and not as {present[name][member]}"

    def _paired(self, saved: list[tuple[str, str | None]]) -> dict[str, Member]:
        """The member for each saved name: within a type its namesake, or else the next by name.

        A federate that has stated no type must have its name.
        """

        def kind(name: str, federate_type: str | None) -> str:
            return repr(name) if federate_type is None else f"the type {federate_type!r}"

        then = {name: kind(name, federate_type) for name, federate_type in saved}
        now = {name: kind(name, each.federate_type) for name, each in self._members.items()}
        wanted, joined = Counter(then.values()), Counter(now.values())
        if wanted != joined:
            lacking, extra = (
                sorted((wanted - joined).elements()),
                sorted((joined - wanted).elements()),
            )
            clauses = [f"lacks {', '.join(lacking[:8])}"] * bool(lacking)
            clauses += [f"also has {', '.join(extra[:8])}"] * bool(extra)
            raise StoreError(
                f"The save is of {listing(sorted(then))}, and the federation "
                f"{' and '.join(clauses)}. Join the same federates first."
            )
        pairs = {name: name for name in then if now.get(name) == then[name]}
        old, new = (
            sorted((k, n) for n, k in side.items() if n not in pairs) for side in (then, now)
        )
        pairs |= {name: other for (_, name), (_, other) in zip(old, new, strict=True)}
        return {name: self._members[other] for name, other in pairs.items()}

    def _values(self, by_number: dict[int, Member]) -> list[Value]:
        """A member and its parts are referred to by its number."""
        known = dict(by_number)

        def member(number: int) -> Member:
            # Old messages and regions still refer to federates that had left before the save.
            if number not in known:
                outbox = Outbox([], {})
                known[number] = Member("", number, Numbering(), outbox, self._type, WallTime())
            return known[number]

        return [
            *common_values(self._model),
            *VALUES,
            Value("member", Member, lambda each: each.number, member),
            Value("inbox", Inbox, lambda each: each.member.number, lambda n: member(n).inbox),
            Value("rates", Rates, lambda each: each.member.number, lambda n: member(n).rates),
        ]
