"""The F14 cut by hand: each federate has a model of its own, with publishers and subscribers."""

from parts import Aircraft, Autopilot, H, Stick

from federate_sdk import Input, Model, Output
from federate_sdk.actors import HlaPublisher, HlaSubscriber, Recorder


def last_sample(model: Model) -> float:
    """Two periods before the stop, so that its command arrives for any lookahead up to H."""
    return max(round(model.stop_time - 2 * H, 9), 0)


def publish(model: Model, output: Output[float], name: str, attribute: str, instance: str) -> None:
    """Send a signal to the federation, and record it as `name`."""
    model.connect(output, model.add(f"{name} out", HlaPublisher(attribute, instance)).input)
    model.connect(output, model.add(name, Recorder()).input)


def subscribe(model: Model, input: Input[float], attribute: str, instance: str) -> None:
    model.connect(model.add(attribute, HlaSubscriber(attribute, instance)).output, input)


def stick(model: Model) -> None:
    pilot = model.add("pilot", Stick(until=last_sample(model)))
    publish(model, pilot.output, "stick", "JOYSTICK.ELEVATOR", "joystick")


def autopilot(model: Model) -> None:
    law = model.add("law", Autopilot())
    subscribe(model, law.stick, "JOYSTICK.ELEVATOR", "joystick")
    subscribe(model, law.alpha, "AIRCRAFT.alpha", "f14")
    subscribe(model, law.q, "AIRCRAFT.q", "f14")
    publish(model, law.command, "elevCom", "ACTUATOR.elevCom", "elevator")


def aircraft(model: Model) -> None:
    plane = model.add("plane", Aircraft(until=last_sample(model)))
    subscribe(model, plane.command, "ACTUATOR.elevCom", "elevator")
    publish(model, plane.alpha, "alpha", "AIRCRAFT.alpha", "f14")
    publish(model, plane.q, "q", "AIRCRAFT.q", "f14")
