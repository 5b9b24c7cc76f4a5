"""What the rules keep of a federate that is a model of ours, and so takes part in holds."""

from dataclasses import dataclass

from rti_protocol.time.logical_time import Time


@dataclass(slots=True)
class ModelState:
    """Where a time is a plain number, it is only the tick of a superdense one."""

    stop: float
    holds_back: bool
    """Whether the others should keep near it. An observer wants them not to."""
    stays: bool
    """Whether it waits at its end for the other models, so that it can still be saved."""
    last_advance: tuple[Time, Time] | None = None
    """From when to when its latest grant has taken it."""
    reached: float | None = None
    """The hold through which it has fired all, and at which it waits. At its end, infinity."""
    has_finished: bool = False
    """It is at its end, and has not been told that it may leave."""
