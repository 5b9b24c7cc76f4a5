"""The F14's pitch loop, with a stick that a person moves and a display of what follows."""

import math
import socket
import sys

from parts import Aircraft, Autopilot, H

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    LiveInput,
    Recorder,
    Register,
)

STICK = ("JOYSTICK.ELEVATOR", "joystick")
COMMAND = ("ACTUATOR.elevCom", "elevator")
ALPHA = ("AIRCRAFT.alpha", "f14")
Q = ("AIRCRAFT.q", "f14")


class Packets:
    """The stick's positions: each UDP packet has one, as text. The run closes it at its end."""

    def __init__(self, port: int) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", port))
        # Closing a socket wakes no reader, so the reader looks up now and then.
        self.socket.settimeout(0.05)
        print(f"Send the stick's position, from -1 to 1, to UDP port {port} of 127.0.0.1.")

    def __iter__(self) -> "Packets":
        return self

    def __next__(self) -> float:
        while True:
            try:
                packet = self.socket.recv(64)
                if not math.isnan(position := float(packet)):
                    return max(-1.0, min(position, 1.0))
            except TimeoutError:
                continue
            except ValueError:
                print(f"The packet {packet!r} is no number.", file=sys.stderr)

    def close(self) -> None:
        self.socket.close()


class Gauges(Actor):
    """Print the latest of each input at each trigger, as a number and as a needle."""

    stick = Input[float]()
    alpha = Input[float]()
    q = Input[float]()
    trigger = Input[object]()

    def initialize(self) -> None:
        self.latest = {"stick": 0.0, "alpha": 0.0, "q": 0.0}

    def fire(self) -> None:
        for name in self.latest:
            if (port := getattr(self, name)).present:
                self.latest[name] = port.get()
        if self.trigger.present:
            gauges = (f"{name} {x:+.2f} {needle(x)}" for name, x in self.latest.items())
            print(f"{self.time:4.1f}", *gauges, flush=True)


def needle(value: float, full_scale: float = 1.5) -> str:
    marks = list("     |     ")
    marks[5 + round(5 * max(-1, min(value / full_scale, 1)))] = "#"
    return "".join(marks)


def publish(model: Model, output: Output[float], name: str, signal: tuple[str, str]) -> None:
    """Send a signal to the federation, and record it as `name`."""
    model.connect(output, model.add(f"{name} out", HlaPublisher(*signal)).input)
    model.connect(output, model.add(name, Recorder()).input)


def subscribe(model: Model, input: Input[float], signal: tuple[str, str]) -> None:
    model.connect(model.add(signal[0], HlaSubscriber(*signal)).output, input)


def stick(model: Model, port: int) -> None:
    """The autopilot wants a sample every H, so the latest position is held between packets."""
    hand = model.add("hand", LiveInput(lambda: Packets(port)))
    held = model.add("held", Register(0.0))
    model.connect(hand.output, held.input)
    model.connect(hand.output, model.add("moves", Recorder()).input)
    model.connect(model.add("clock", DiscreteClock(H)).output, held.trigger)
    publish(model, held.output, "stick", STICK)


def autopilot(model: Model) -> None:
    law = model.add("law", Autopilot())
    for input, signal in ((law.stick, STICK), (law.alpha, ALPHA), (law.q, Q)):
        subscribe(model, input, signal)
    publish(model, law.command, "elevCom", COMMAND)


def aircraft(model: Model) -> None:
    plane = model.add("plane", Aircraft(until=model.stop_time))
    subscribe(model, plane.command, COMMAND)
    publish(model, plane.alpha, "alpha", ALPHA)
    publish(model, plane.q, "q", Q)


def display(model: Model) -> None:
    gauges = model.add("gauges", Gauges())
    for input, signal in ((gauges.stick, STICK), (gauges.alpha, ALPHA), (gauges.q, Q)):
        subscribe(model, input, signal)
    model.connect(model.add("clock", DiscreteClock(0.1)).output, gauges.trigger)
