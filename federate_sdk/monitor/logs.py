"""Log lines that say which federate speaks, and at what logical time."""

import contextlib
import logging
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from types import FrameType
from typing import Any

from federate_sdk import no_progress
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director

log = logging.getLogger("tickgate.run")
"""Speaks of the run as a whole, so its lines have no federate's name."""

current_federate = ContextVar[str | None]("current_federate", default=None)
"""The federate that this task runs."""
speaker = current_federate  # HANDOFF: speaker -> current_federate
clocks = ContextVar[Sequence[Director]]("clocks", default=())
"""Its kernels, once they run."""


def is_quiet() -> bool:
    return logging.getLogger("tickgate").level > logging.WARNING


class Prefixed(logging.Formatter):
    """`[federate at time] level: message`. It must format on the stack of the call that logs."""

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if record.name == log.name:
            return text
        if record.levelno >= logging.WARNING and not record.name.startswith("tickgate"):
            text = f"{record.levelname.lower()}: {text}"
        name, directors = current_federate.get(), clocks.get()
        # One kernel may hold many federates, and one federate many kernels.
        if actor := _firing_actor():
            name, directors = name or actor._model.name, [actor._director]
        if name is None:
            return text
        if not directors:
            return f"[{name}] {text}"
        time = directors[0].resolution.text(min(each.time for each in directors))
        return f"[{name} at {time}] {text}"


def _firing_actor() -> Actor | None:
    """Found on the stack, so that a firing that logs nothing pays nothing."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_globals.get("__name__") == Director.__module__:
            actor = frame.f_locals.get("actor")
            if isinstance(actor, Actor):
                return actor
        frame = frame.f_back
    return None


@contextlib.contextmanager
def captured(handler: logging.Handler) -> Iterator[None]:
    """Give `handler` our records and the models'. Only for a process that is Tickgate's own."""
    root, ours = logging.getLogger(), logging.getLogger("tickgate")
    level, propagates, configure = root.level, ours.propagate, logging.basicConfig

    def basic_config(**choices: Any) -> None:
        """The real one ignores a model's call, since the root logger has a handler."""
        if choices.keys() - {"level"}:
            root.removeHandler(handler)
            configure(**choices)
        elif choices.get("level") is not None and not is_quiet():
            root.setLevel(choices["level"])

    handler.setFormatter(Prefixed())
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
