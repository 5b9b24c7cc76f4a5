"""Random models that publish and subscribe all over a hierarchy of classes."""

import random

from federate_sdk import Actor, Input, Output
from federate_sdk.actors import (
    DiscreteClock,
    HlaInteractionPublisher,
    HlaInteractionSubscriber,
    HlaPublisher,
    HlaSubscriber,
    Recorder,
)

FOM = """(FED (Federation T) (FEDversion v1.3)
 (objects (class ObjectRoot (class A (attribute a reliable timestamp)
   (class B (attribute b reliable timestamp) (class C (attribute c reliable timestamp)))
   (class D (attribute d reliable timestamp)))))
 (interactions (class InteractionRoot reliable receive (class A reliable timestamp (parameter a)
   (class B reliable timestamp (parameter b) (class C reliable timestamp (parameter c)))
   (class D reliable timestamp (parameter d))))))"""
CLASSES = ["A", "A.B", "A.B.C", "A.D"]
SOURCES = ["early", "late"]


class Constant(Actor):
    input = Input()
    output = Output()

    def __init__(self, value):
        self.value = value

    def fire(self):
        self.output.send(self.value)


def members(cls):
    """Each class adds one, named after it."""
    return cls.lower().split(".")


def instances(number, source):
    rng = random.Random(f"{number} {source}")
    return {f"{source}{n}": rng.choice(CLASSES) for n in range(2)}


def source(model, number):
    """Publishes all of two instances, and an interaction of each one's class."""
    clock = model.add("clock", DiscreteClock(1))

    def publish(name, value, publisher):
        constant = model.add(f"{name}_value", Constant(value))
        model.connect(clock.output, constant.input)
        model.connect(constant.output, model.add(name, publisher).input)

    for instance, cls in instances(number, model.name).items():
        rng = random.Random(instance)
        values = {each: rng.random() for each in members(cls)}
        for each, value in values.items():
            publish(f"{instance}_{each}", value, HlaPublisher(f"{cls}.{each}", instance))
        publish(instance, values, HlaInteractionPublisher(cls))


def sink(model, number):
    """Records some of that, each as its own class or as an ancestor."""
    rng = random.Random(f"{number} {model.name}")
    published = [pair for each in SOURCES for pair in instances(number, each).items()]
    for n in range(6):
        instance, cls = rng.choice(published)
        seen = rng.choice([each for each in CLASSES if cls.startswith(each)])
        if rng.random() < 0.25:
            subscriber = HlaInteractionSubscriber(seen)
        else:
            attribute = f"{seen}.{rng.choice(members(seen))}"
            subscriber = HlaSubscriber(attribute, rng.choice([instance, None]))
        model.connect(model.add(f"in{n}", subscriber).output, model.add(f"r{n}", Recorder()).input)
