"""Which differences between two builds of a model are refused, warned of, or passed over."""

import dataclasses
import threading

import numpy as np
import pytest

from federate_sdk import Actor, Function, Model
from federate_sdk.actors import CsvPlayback, DiscreteClock, Scale, Sequence, SingleEvent, TimeDelay
from federate_sdk.adapters import Stepper
from federate_sdk.cut.fingerprint import Fingerprint

CONSTANT = [0]


@dataclasses.dataclass(slots=True)
class Gains:
    k: int


class Law:
    def __init__(self, k):
        self.k = k

    def step(self, time, inputs):
        return {"y": self.k}


class Holder(Actor):
    def __init__(self, value):
        self.value, self.itself = value, [self]


def by_global(k):
    CONSTANT[0] = k
    return Function(lambda x: x * CONSTANT[0])


def played(name, value):
    with open(name, "w") as file:  # noqa: PTH123
        file.write(f"time,value\n0,{value}\n")
    return CsvPlayback(name)


REFUSED, WARNED, SAME = True, False, None
CASES = {
    "a number": (Scale, REFUSED),
    "a period": (DiscreteClock, REFUSED),
    "a delay": (TimeDelay, REFUSED),
    "a class": (lambda k: (DiscreteClock if k == 1 else Scale)(1), REFUSED),
    "the end of a long array": (lambda k: Scale(np.array([0] * 5000 + [k])), REFUSED),
    "the end of a long list": (lambda k: Sequence([0.0] * 5000 + [float(k)]), REFUSED),
    "a text with a slash": (lambda k: SingleEvent(1, f"{k} m/s"), REFUSED),
    "an attribute": (Holder, WARNED),
    "a fixed argument": (lambda k: Function(lambda x, p: x, p=k), WARNED),
    "a dataclass": (lambda k: Function(lambda x, p: x, p=Gains(k)), WARNED),
    "a closure": (lambda k: Function(lambda x: x * k), WARNED),
    "a global": (by_global, WARNED),
    "a stepper": (lambda k: Stepper(Law(k), step=1, outputs=["y"]), WARNED),
    "a played file": (lambda k: played("same.csv", k), WARNED),
    "its name": (lambda k: played(f"{k}.csv", 0), SAME),
    "its absence": (lambda k: played("a.csv", 0) if k == 1 else CsvPlayback("b.csv"), SAME),
    "a path": (lambda k: SingleEvent(1, f"/data/{k}"), SAME),
    "a lock": (lambda k: Holder(threading.Lock()), SAME),
    "the order of a set": (lambda k: Holder({0, 8} if k == 1 else {8, 0}), SAME),
}


@pytest.mark.parametrize("case", CASES)
def test_a_difference(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build, expected = CASES[case]

    def fingerprint(k):
        (model := Model()).add("it", build(k))
        return Fingerprint.unpack(Fingerprint.of(model).pack())

    assert fingerprint(1).difference(fingerprint(1)) is None
    difference = fingerprint(1).difference(fingerprint(2))
    assert (difference and difference.is_structural) is expected
