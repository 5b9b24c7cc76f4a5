"""What Tickgate raises: the RTI's refusals under `RTIError`, `ModelError` and `RunFailed`."""

from rti_protocol.errors import *  # noqa: F403


class ModelError(Exception):
    """A model is wired wrongly, or an actor has a parameter that it cannot take."""


class RunFailed(Exception):
    """A run started by `federate_sdk.run` has failed. The message is that of `federate run`."""
