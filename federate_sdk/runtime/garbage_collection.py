"""Keeps Python's collector from going through all of a large model again and again."""

import contextlib
import gc
import threading
from collections.abc import Iterator
from typing import Final

from federate_sdk.kernel.director import Director

_MANY_ACTORS: Final = 300
_OBJECTS_FOR_AN_ACTOR: Final = 20
"""Its events of one instant should come and go between two collections."""
_in_force = threading.Lock()


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For code of ours that makes many lasting objects, and no garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextlib.contextmanager
def sparing_the_model(directors: list[Director]) -> Iterator[None]:
    """The settings are the whole process's, so of runs that overlap only the first makes them."""
    actors = sum(len(each.actors) for each in directors)
    if actors < _MANY_ACTORS or not _in_force.acquire(blocking=False):
        yield
        return
    (young, *older), was_frozen = gc.get_threshold(), gc.get_freeze_count()
    gc.freeze()
    gc.set_threshold(young and max(young, _OBJECTS_FOR_AN_ACTOR * actors), *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
        if not was_frozen:
            gc.unfreeze()
        _in_force.release()
