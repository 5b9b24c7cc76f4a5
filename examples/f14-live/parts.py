"""The F14's longitudinal flight control: a stick, a digital autopilot and a continuous aircraft.

Structure and constants follow the Ptolemy II models of Lasnier, Cardoso and Siron, which derive
from the F-14 example of MathWorks' Simulink.
"""

from collections import deque
from collections.abc import Sequence

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import (
    ContinuousSystem,
    Recorder,
    Sampler,
    ZeroOrderHold,
)

H = 0.01  # the sample period, in seconds


class Stick(Actor):
    """A square wave, low first, sampled every H from 0 through `until`."""

    PERIOD = 12.5786
    output = Output[float]()

    def __init__(self, until: float) -> None:
        self.until = until

    def initialize(self) -> None:
        self.fire_after(0)

    def fire(self) -> None:
        if self.time <= self.until:
            self.output.send(-1.0 if self.time % self.PERIOD < self.PERIOD / 2 else 1.0)
            self.fire_after(H)


class Aircraft(ContinuousSystem):
    """The state is the elevator's deflection, the vertical velocity and the pitch rate."""

    TA, U0 = 0.05, 689.4
    ZW, ZD = -0.6385, -63.9979
    MW, MQ, MD = -0.00592, -0.6571, -6.8847

    def __init__(self, until: float) -> None:
        super().__init__(state=[0, 0, 0], step=H / 2)
        self.command = ZeroOrderHold(0.0)
        self.alpha = Sampler(H, lambda state: state[1] / self.U0, until=until)
        self.q = Sampler(H, lambda state: state[2], until=until)

    def derivative(self, time: float, state: Sequence[float]) -> Sequence[float]:
        deflection, w, q = state
        return (
            (self.command.value - deflection) / self.TA,
            self.ZW * w + self.U0 * q + self.ZD * deflection,
            self.MW * w + self.MQ * q + self.MD * deflection,
        )


class Filter:
    """y[k] = a y[k-1] + b0 x[k] + b1 x[k-1], from rest."""

    def __init__(self, a: float, b0: float, b1: float) -> None:
        self.a, self.b0, self.b1 = a, b0, b1
        self.x = self.y = 0.0

    def __call__(self, x: float) -> float:
        self.x, self.y = x, self.a * self.y + self.b0 * x + self.b1 * self.x
        return self.y


def low_pass(time_constant: float) -> Filter:
    gain = H / (2 * time_constant + H)
    return Filter(1 - 2 * gain, gain, gain)


class Autopilot(Actor):
    """Steps once for each sample, as soon as all three of its values have come."""

    TS, TAL, W1, W2 = 0.1, 0.3959, 2.971, 4.144
    KA, KQ, KF, KI = 0.677, 0.8156, -1.746, -3.864

    stick = Input[float]()
    alpha = Input[float]()
    q = Input[float]()
    command = Output[float]()

    def initialize(self) -> None:
        self.waiting: dict[Input[float], deque[float]] = {
            port: deque() for port in (self.stick, self.alpha, self.q)
        }
        pole = (2 - H * self.W2) / (2 + H * self.W2)
        zero = (2 - H * self.W1) / (2 + H * self.W1)
        # The inverse of the bilinear transform's gain, as in the source model.
        gain = (2 + H * self.W2) / (2 + H * self.W1)
        self.q_filter = Filter(pole, gain, -gain * zero)
        self.stick_filter, self.alpha_filter = low_pass(self.TS), low_pass(self.TAL)
        self.integral = Filter(1, self.KI * H / 2, self.KI * H / 2)
        # It acts on the previous sample's error, as in the source model.
        self.proportional = Filter(0, 0, self.KF)

    def fire(self) -> None:
        for port, values in self.waiting.items():
            values.extend(port.values())
        if all(self.waiting.values()):
            demand, alpha, q = (values.popleft() for values in self.waiting.values())
            error = (
                self.stick_filter(demand)
                - self.KA * self.alpha_filter(alpha)
                - self.KQ * self.q_filter(q)
            )
            self.command.send(self.proportional(error) + self.integral(error))


def pitch_loop(model: Model) -> None:
    """The whole loop as one ordinary model."""
    pilot = model.add("pilot", Stick(until=model.stop_time))
    law = model.add("law", Autopilot())
    plane = model.add("plane", Aircraft(until=model.stop_time))
    for name, output, input in (
        ("stick", pilot.output, law.stick),
        ("alpha", plane.alpha, law.alpha),
        ("q", plane.q, law.q),
        ("elevCom", law.command, plane.command),
    ):
        model.connect(output, input)
        model.connect(output, model.add(name, Recorder()).input)
