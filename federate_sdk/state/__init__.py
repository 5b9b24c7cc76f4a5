"""Saving, restoring and changing actors, after an instant and whatever the cut.

An actor's state is its attributes, its random stream, its pending firings and the sends that its
outputs have put off. Restoring initializes a freshly built actor, unheard, and then puts the state
into it. So code is never in a state: `initial_objects` finds it again in the fresh actor. An actor
that cannot state its state is fired again on its logged inputs instead.
"""

from federate_sdk.state.changes import apply_change, check_change
from federate_sdk.state.saving import CannotSave, logged, prepare, problems, restore, save

__all__ = [
    "CannotSave",
    "apply_change",
    "check_change",
    "logged",
    "prepare",
    "problems",
    "restore",
    "save",
]
