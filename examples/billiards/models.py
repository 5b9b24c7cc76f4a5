"""A ball creates its instance and moves it. In a pocket it goes to the table, which deletes it."""

import physics
from physics import LENGTH, RADIUS, STEP, WIDTH, State

from federate_sdk import Actor, Function, Input, Model, Output
from federate_sdk.actors import DiscreteClock, HlaObjectPublisher, HlaObjectSubscriber, Recorder

Values = dict[str, float]

ATTRIBUTES = ["x", "y", "vx", "vy"]
CLOTH = {"x": (0, LENGTH), "y": (0, WIDTH)}
REACH = 4 * RADIUS + 0.1  # Two diameters, and more than any ball rolls in a step.
FRAME = 0.04


def values_of(state: State) -> Values:
    at, velocity = state
    return {"x": at.real, "y": at.imag, "vx": velocity.real, "vy": velocity.imag}


def state_of(values: Values) -> State:
    return State(complex(values["x"], values["y"]), complex(values["vx"], values["vy"]))


class Ball(Actor):
    """At each step, collide by the states that all had at the step before, and roll on."""

    step = Input[object]()
    neighbours = Input[dict[str, Values]]()
    created = Output[dict[str, Values]]()
    moved = Output[dict[str, Values]]()
    position = Output[Values]()
    pocketed = Output[dict[str, str]]()
    collided = Output[dict[str, object]]()

    def __init__(self, instance: str, state: State) -> None:
        self.instance, self.state = instance, state
        self.phase = "waiting"
        self.near: dict[str, State] = {}

    def fire(self) -> None:
        if self.neighbours.present:
            self.near |= {name: state_of(each) for name, each in self.neighbours.get().items()}
        if not self.step.present or self.phase == "pocketed":
            return
        if self.phase == "waiting":
            self.phase = "rolling"
            self.created.send({self.instance: values_of(self.state)})
        else:
            self.collide(self.near | {self.instance: self.state})
            self.state = physics.roll(self.state)
            if physics.is_pocketed(self.state):
                self.phase = "pocketed"
                self.pocketed.send({self.instance: "table"})
            else:
                self.moved.send({self.instance: values_of(self.state)})
                self.position.send(values_of(self.state))
        self.near = {}

    def collide(self, balls: dict[str, State]) -> None:
        if other := physics.collision(self.instance, balls):
            before, self.state = self.state, physics.rebound(self.state, balls[other])
            self.collided.send(
                {"with": other, "before": values_of(before), "after": values_of(self.state)}
            )


def ball(model: Model, index: int) -> None:
    time, state = physics.start(index)
    own = model.add("ball", Ball(model.name, state))
    out = model.add("out", HlaObjectPublisher("Ball", ATTRIBUTES, space=CLOTH))
    near = model.add(
        "near",
        HlaObjectSubscriber(
            "Ball", ATTRIBUTES, space=CLOTH, centre=(state.at.real, state.at.imag), reach=REACH
        ),
    )
    model.connect(model.add("clock", DiscreteClock(STEP, offset=time)).output, own.step)
    model.connect(near.output, own.neighbours)
    model.connect(own.position, near.move)
    model.connect(own.created, out.create)
    model.connect(own.moved, out.input)
    model.connect(own.pocketed, out.hand_over)
    model.connect(own.collided, model.add("collisions", Recorder()).input)


def table(model: Model) -> None:
    camera = model.add("camera", HlaObjectSubscriber("Ball", ["x", "y"], period=FRAME))
    model.connect(camera.output, model.add("frames", Recorder()).input)
    pockets = model.add("pockets", HlaObjectPublisher("Ball", ATTRIBUTES))
    names = model.add("names", Function(lambda balls: sorted(balls)))
    model.connect(pockets.acquired, model.add("pocketed", Recorder()).input)
    model.connect(pockets.acquired, names.balls)
    model.connect(names.output, pockets.delete)
