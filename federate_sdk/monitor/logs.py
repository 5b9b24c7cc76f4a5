"""Log lines that say which federate they come from, and at what logical time."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from federate_sdk import no_progress
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import director_of, model_of

log = logging.getLogger("tickgate.run")
"""For what concerns the run as a whole. Its lines get no federate's name."""

current_federate = ContextVar[str | None]("current_federate", default=None)
"""The federate that this task runs."""
clocks = ContextVar[Sequence[Director]]("clocks", default=())
"""That federate's directors, once they run. The least of their times is the federate's."""


def is_quiet() -> bool:
    """Whether the user has asked, with `-q`, for errors only."""
    return logging.getLogger("tickgate").level > logging.WARNING


class _PrefixFormatter(logging.Formatter):
    """Formats a record as `[federate at time] level: message`.

    It reads the federate and the time from the context, so it must run within the
    call that logs, and never behind a queue.
    """

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if record.name == log.name:
            return text
        if record.levelno >= logging.WARNING and not record.name.startswith("tickgate"):
            text = f"{record.levelname.lower()}: {text}"
        name, directors = current_federate.get(), clocks.get()
        # One kernel may hold many federates, and one federate many kernels.
        acting = (each.acting for each in directors or () if each.acting is not None)
        if (actor := next(acting, None)) is not None:
            name, directors = name or model_of(actor).name, [director_of(actor)]
        if name is None:
            return text
        if not directors:
            return f"[{name}] {text}"
        time = directors[0].resolution.text(min(each.time for each in directors))
        return f"[{name} at {time}] {text}"


@contextlib.contextmanager
def captured(handler: logging.Handler) -> Iterator[None]:
    """Send Tickgate's records and the models' to `handler`, with prefixes, for the block.

    This changes the root logger, so it is only for a process that is Tickgate's own.
    """
    root, ours = logging.getLogger(), logging.getLogger("tickgate")
    level, propagates, configure = root.level, ours.propagate, logging.basicConfig

    def basic_config(**choices: Any) -> None:
        """Honour a model's call, which the real one ignores once the root logger has a handler."""
        if choices.keys() - {"level"}:
            root.removeHandler(handler)
            configure(**choices)
        elif choices.get("level") is not None and not is_quiet():
            root.setLevel(choices["level"])

    handler.setFormatter(_PrefixFormatter())
    # In a run, the observer reports a stall once for all the federates.
    handler.addFilter(lambda record: not no_progress.is_from_watchdog(record))
    root.setLevel(ours.level or level)
    root.addHandler(handler)
    ours.addHandler(handler)
    ours.propagate, logging.basicConfig = False, basic_config
    try:
        yield
    finally:
        ours.propagate, logging.basicConfig = propagates, configure
        ours.removeHandler(handler)
        root.removeHandler(handler)
        root.setLevel(level)
