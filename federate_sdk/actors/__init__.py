"""The actor library. Each docstring states the actor's timing."""

from federate_sdk.actors.arithmetic import AddSubtract, Scale
from federate_sdk.actors.continuous import ContinuousSystem, Sampler, ZeroOrderHold
from federate_sdk.actors.flow import Merge, MicrostepDelay, MostRecent, TimeDelay
from federate_sdk.actors.hla import (
    HlaInteractionPublisher,
    HlaInteractionSubscriber,
    HlaPublisher,
    HlaSubscriber,
)
from federate_sdk.actors.recorder import Recorder
from federate_sdk.actors.sources import DiscreteClock, Ramp

__all__ = [
    "AddSubtract",
    "ContinuousSystem",
    "DiscreteClock",
    "HlaInteractionPublisher",
    "HlaInteractionSubscriber",
    "HlaPublisher",
    "HlaSubscriber",
    "Merge",
    "MicrostepDelay",
    "MostRecent",
    "Ramp",
    "Recorder",
    "Sampler",
    "Scale",
    "TimeDelay",
    "ZeroOrderHold",
]
