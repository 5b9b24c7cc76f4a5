"""Entities of several classes, and a radar that subscribes to their common ancestor alone."""

from typing import Any

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, Recorder

Vector = tuple[float, float, float]
Spatial = tuple[str, dict[str, Any]]
"""A variant record: its discriminant, and the record of that alternative."""


class Motion(Actor):
    """At each trigger, send the entity's Spatial. It moves in a straight line, or not at all."""

    trigger = Input[object]()
    output = Output[Spatial]()

    def __init__(self, start: Vector, velocity: Vector | None) -> None:
        self.start, self.velocity = start, velocity

    def fire(self) -> None:
        if self.velocity is None:
            self.output.send(("Static", {"WorldLocation": self.start}))
        else:
            place = [x + v * self.time for x, v in zip(self.start, self.velocity, strict=True)]
            self.output.send(("DRM_FPW", {"WorldLocation": place, "VelocityVector": self.velocity}))


class Plot(Actor):
    """Pair each position with its entity's name."""

    entity = Input[str]()
    spatial = Input[Spatial]()
    output = Output[dict[str, Any]]()

    def fire(self) -> None:
        _, state = self.spatial.get()
        self.output.send({"entity": self.entity.get(), **state["WorldLocation"]})


def entity(model: Model, name: str, kind: str, period: float, motion: Motion) -> None:
    model.connect(
        model.add(f"{name} clock", DiscreteClock(period)).output, model.add(name, motion).trigger
    )
    out = HlaPublisher(f"BaseEntity.PhysicalEntity.{kind}.Spatial", instance=name)
    model.connect(motion.output, model.add(f"{name} out", out).input)


def aircraft(model: Model) -> None:
    entity(model, "airliner", "Aircraft", 1, Motion((0, 0, 9000), (240, 0, 0)))
    entity(model, "glider", "Aircraft", 2, Motion((500, 800, 1200), (0, -25, -0.75)))


def vessels(model: Model) -> None:
    entity(model, "ferry", "SurfaceVessel", 5, Motion((-3000, 150, 0), (8, 2, 0)))
    entity(model, "lightship", "SurfaceVessel", 5, Motion((-4200, -900, 0), None))


def radar(model: Model) -> None:
    tracks, plot = model.add("in", HlaSubscriber("BaseEntity.Spatial")), model.add("plot", Plot())
    model.connect(tracks.output, plot.spatial)
    model.connect(tracks.instance, plot.entity)
    model.connect(plot.output, model.add("tracks", Recorder()).input)
