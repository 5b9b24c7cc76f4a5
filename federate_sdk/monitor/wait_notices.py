"""When to speak of a wait: after some seconds, and then ever more rarely."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Final

from federate_sdk.monitor.logs import log

PATIENCE_SECONDS: Final = 4.0
LOOK_SECONDS: Final = 1.0


class Patience:
    def __init__(self) -> None:
        self._since = 0.0
        self._speak_after = PATIENCE_SECONDS

    def is_over(self, since: float, now: float) -> bool:
        """Whether to speak now of the wait that began at `since`."""
        if since != self._since:
            self._since, self._speak_after = since, PATIENCE_SECONDS
        if now - since < self._speak_after:
            return False
        while self._speak_after <= now - since:
            self._speak_after *= 2
        return True


@contextlib.contextmanager
def aloud(doing: Callable[[], str]) -> Iterator[None]:
    """Say what is being done if it stays the same. From a thread: a model may hold the loop."""
    done = threading.Event()

    def watch() -> None:
        patience, last, since = Patience(), doing(), monotonic()
        while not done.wait(LOOK_SECONDS):
            if (current := doing()) != last:
                last, since = current, monotonic()
            elif patience.is_over(since, now := monotonic()):
                log.warning("No progress for %.0f s: %s.", now - since, current)

    thread = threading.Thread(target=watch, name="tickgate patience", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
