"""A ball dropped on a floor. Heights are in metres, speeds in metres a second."""

from collections.abc import Sequence

from federate_sdk import Model
from federate_sdk.actors import ContinuousSystem, LevelCrossing, Recorder, Sampler

GRAVITY = 9.81


class Ball(ContinuousSystem):
    """The state is the height and the upward velocity. A bounce below `rest_speed` is the last."""

    def __init__(self, height: float, restitution: float, rest_speed: float, solver: str) -> None:
        super().__init__(state=[height, 0], step=0.05, solver=solver)
        self.restitution, self.rest_speed = restitution, rest_speed
        self.resting = False
        self.height = Sampler(0.05, lambda state: state[0])
        self.impact = LevelCrossing(
            lambda state: state[0],
            direction="falling",
            read=lambda state: -state[1],
            reset=self.bounce,
        )

    def derivative(self, time: float, state: Sequence[float]) -> Sequence[float]:
        return (0, 0) if self.resting else (state[1], -GRAVITY)

    def bounce(self, state: Sequence[float]) -> Sequence[float]:
        speed = -self.restitution * state[1]
        self.resting = speed < self.rest_speed
        return (0, 0 if self.resting else speed)


def world(
    model: Model,
    height: float = 10.0,
    restitution: float = 0.8,
    rest_speed: float = 0.05,
    solver: str = "RK4",
) -> None:
    ball = model.add("ball", Ball(height, restitution, rest_speed, solver))
    model.connect(ball.height, model.add("height", Recorder()).input)
    model.connect(ball.impact, model.add("impacts", Recorder()).input)
