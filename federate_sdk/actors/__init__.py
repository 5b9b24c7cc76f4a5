"""The actor library. Each docstring states the actor's timing."""

# It imports only the kernel and the SDK's leaf modules: even the HLA actors know no ambassador.

from federate_sdk.actors.arithmetic import AddSubtract, Comparator, MultiplyDivide, Scale
from federate_sdk.actors.continuous import (
    ContinuousSystem,
    Sampler,
    StateReset,
    TriggeredSampler,
    ZeroOrderHold,
)
from federate_sdk.actors.control import DiscreteTransferFunction, Limiter, Pid
from federate_sdk.actors.converge import Converge
from federate_sdk.actors.crossing import LevelCrossing
from federate_sdk.actors.flow import Merge, MicrostepDelay, MostRecent, Register, TimeDelay, Timer
from federate_sdk.actors.hla import (
    HlaInteractionPublisher,
    HlaInteractionSubscriber,
    HlaPublisher,
    HlaSubscriber,
)
from federate_sdk.actors.hla_object_publisher import HlaObjectPublisher
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber
from federate_sdk.actors.live import LiveInput
from federate_sdk.actors.playback import CsvPlayback
from federate_sdk.actors.queueing import Queue, Server
from federate_sdk.actors.recorder import Recorder
from federate_sdk.actors.routing import Select, Switch
from federate_sdk.actors.sources import (
    CurrentTime,
    DiscreteClock,
    PoissonClock,
    Ramp,
    Sequence,
    SingleEvent,
)

__all__ = [
    "AddSubtract",
    "Comparator",
    "ContinuousSystem",
    "Converge",
    "CsvPlayback",
    "CurrentTime",
    "DiscreteClock",
    "DiscreteTransferFunction",
    "HlaInteractionPublisher",
    "HlaInteractionSubscriber",
    "HlaObjectPublisher",
    "HlaObjectSubscriber",
    "HlaPublisher",
    "HlaSubscriber",
    "LevelCrossing",
    "Limiter",
    "LiveInput",
    "Merge",
    "MicrostepDelay",
    "MostRecent",
    "MultiplyDivide",
    "Pid",
    "PoissonClock",
    "Queue",
    "Ramp",
    "Recorder",
    "Register",
    "Sampler",
    "Scale",
    "Select",
    "Sequence",
    "Server",
    "SingleEvent",
    "StateReset",
    "Switch",
    "TimeDelay",
    "Timer",
    "TriggeredSampler",
    "ZeroOrderHold",
]
