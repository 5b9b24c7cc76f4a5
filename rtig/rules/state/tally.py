"""A federate's messages by class and transport, counted only for the management object model."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from rti_protocol.wire.messages import UPDATE
from rtig.rules.state.instance import Instance
from rtig.rules.state.message import RoutedMessage

UPDATES: Final = "updates"
INTERACTIONS: Final = "interactions"
DIRECTED: Final = "directed interactions"
"""These count among the interactions too."""

_FEWEST_TO_SWEEP: Final = 1024


class Tally:
    """What one federate has sent, or what it has received, since the counting began."""

    def __init__(self, directory: Mapping[str, Instance]) -> None:
        self.instances: Counter[str] = Counter()
        """How many instances the updates were of, by registered class."""
        self._messages: Counter[tuple[str, bool, str]] = Counter()
        self._directory = directory
        self._seen: dict[str, Instance] = {}
        self._sweep_at = _FEWEST_TO_SWEEP

    def add(self, message: RoutedMessage) -> None:
        if message.bundle:
            for name in message.bundle.subjects:
                self._add_update(self._directory[name], message.best_effort)
        elif message.kind == UPDATE and message.instance:
            self._add_update(message.instance, message.best_effort)
        elif cls := message.interaction_class:
            self._messages[INTERACTIONS, message.best_effort, cls.name] += 1
            if message.is_directed:
                self._messages[DIRECTED, message.best_effort, cls.name] += 1

    def by_class(self, what: str, best_effort: bool) -> dict[str, int]:
        return {key[2]: n for key, n in self._messages.items() if key[:2] == (what, best_effort)}

    def total(self, what: str) -> int:
        return sum(count for key, count in self._messages.items() if key[0] == what)

    def sweep(self) -> None:
        """Forget the instances that are gone. After a restore, follow the others to their twins."""
        self._seen = {name: self._directory[name] for name in self._seen if name in self._directory}
        self._sweep_at = max(_FEWEST_TO_SWEEP, 2 * len(self._seen))

    def _add_update(self, instance: Instance, best_effort: bool) -> None:
        cls = instance.registered_class.name
        self._messages[UPDATES, best_effort, cls] += 1
        if self._seen.get(instance.name) is not instance:
            self._seen[instance.name] = instance
            self.instances[cls] += 1
            if len(self._seen) > self._sweep_at:
                self.sweep()
