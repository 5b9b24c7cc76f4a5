"""The producer-consumer example, with faults to order, for the tests of `run` and `start`."""

from tests.support.commands import rows, wait_for

ENDLESS = ("--set", "federates.*.stop_time=1e9")
FD = [("3.1", "1", "0.0"), ("6.1", "1", "1.0"), ("9.1", "1", "2.0"), ("12.1", "1", "3.0")]

FAULTS = """
import os, sys, time
from federate_sdk import Actor, Input

class Fault(Actor):
    input = Input()
    def __init__(self, code):
        self.code = code
    def fire(self):
        if self.time > 7:
            exec(self.code)

def faulty(model, code):
    consumer(model)
    model.connect(model._actors["signal"].output, model.add("fault", Fault(code)).input)

def unbuildable(model):
    raise RuntimeError("no such plant")

def misspelt(model):
    model.add("in", HlaSubscriber("Signal.vla", instance="s1"))

async def waits(model):
    pass

def unheard(model):
    model.add("in", HlaSubscriber("Signal.val", instance="s2"))
"""


def with_faults(file):
    """Add the faulty models to a copy of the example."""
    with (file.parent / "models.py").open("a") as models:
        models.write(FAULTS)
    return file


def fault(code):
    return (
        "--set",
        "federates.cons1.model=models.py:faulty",
        "--set",
        f"federates.cons1.params.code='{code}'",
    )


def recording(path):
    return wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") > 2)


def assert_whole_prefix(path):
    written = rows(path)
    assert len(written) > 1
    assert written == [(f"{3 * n + 3}.1", "1", f"{n}.0") for n in range(len(written))]
