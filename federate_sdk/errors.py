"""What Tickgate raises: the RTI's refusals under `RTIError`, and `ModelError`."""

from rti_protocol.errors import *  # noqa: F403


class ModelError(Exception):
    """A model is wired wrongly, or an actor has a parameter that it cannot take."""
