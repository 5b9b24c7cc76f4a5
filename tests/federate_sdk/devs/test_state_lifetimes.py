"""A lookahead from a lifetime that depends on the state variables."""

from collections import defaultdict
from random import Random

import pytest

import federate_sdk
from federate_sdk import Simulation, errors
from federate_sdk.actors import DiscreteClock
from federate_sdk.devs import INFINITY, Atomic, InPort, OutPort
from tests.federate_sdk.devs.in_memory import Network, run_alone

STOP = 60


class Wearing(Atomic):
    """A job takes as long as the wear is, which each input raises or lowers."""

    input, output = InPort(), OutPort()

    def __init__(self, trace, wear=1, first=INFINITY):
        self.trace, self.wear, self.sigma = trace, wear, first
        self.not_before = 0

    def min_lifetime(self):
        return self.wear

    def deltext(self, e):
        self.trace.append((self.time, "input", self.input.values()))
        # It is still bound by what it has promised, however many inputs come at once.
        self.not_before = max(self.not_before, self.time + self.wear)
        self.wear = max(self.wear + (-1 if sum(self.input.values()) % 3 else 4), 0)
        self.hold_in("busy", max(self.not_before - self.time, 1))

    def deltint(self):
        self.not_before = max(self.not_before, self.time + self.wear)
        self.trace.append((self.time, "done"))
        self.passivate()

    def lambdaf(self):
        self.output.add(int(self.time) + self.wear)


def ring(seed):
    traces = defaultdict(list)

    def build(model):
        rng = Random(seed)
        parts = [
            model.add(name, Wearing(traces[name], rng.randint(0, 5), rng.randint(0, 4)))
            for name in "abcd"
        ]
        for number, part in enumerate(parts):
            model.connect(parts[number - 1].output, part.input)
        model.connect(parts[0].output, parts[2].input)

    return traces, build


@pytest.mark.parametrize("algorithm", ["state", "lits"])
async def test_any_split_has_the_trace_of_one_kernel(algorithm):
    lookaheads = set()
    for seed in range(25):
        expected, build = ring(seed)
        run_alone(build, STOP)
        (found, build), network, rng = ring(seed), Network(seed), Random(seed)
        places = {"a": "A", "b": "B", "c": rng.choice("ABC"), "d": rng.choice("ABC")}
        algorithms = dict.fromkeys(sorted(set(places.values())), algorithm)
        federates = (await network.join(build, places, algorithms, STOP)).values()
        await network.complete(*(each.run() for each in federates))
        assert found == expected, seed
        lookaheads |= {e for each in federates for e in each.log if e.startswith("lookahead")}
    assert len(lookaheads) > 8 if algorithm == "state" else not lookaheads


class Hasty(Atomic):
    """Makes the next of its promises at each input, and starts a lifetime of 1 at the second."""

    input = InPort()

    def __init__(self, promises):
        self.promises = list(promises)

    def min_lifetime(self):
        return self.promises[0]

    def deltext(self, e):
        self.promises.pop(0)
        self.hold_in("hasty", 1) if self.time > 1 else self.continuef(e)


def hasty(model):
    clock = model.add("clock", DiscreteClock(1, 1))
    model.connect(clock.output, model.add("m", Hasty([5, 1, 1])).input)


def test_a_later_state_cannot_take_a_promise_back_even_across_a_checkpoint():
    text = "lifetime of 1, and min_lifetime\\(\\) has promised that no new one ends before 6"
    with pytest.raises(errors.RunFailed, match=text):
        federate_sdk.run(hasty, stop_time=9)
    with pytest.raises(errors.RunFailed, match=text), Simulation(hasty, stop_time=9) as simulation:
        simulation.advance(1.5)
        simulation.restore(simulation.save())
        simulation.advance(3)


@pytest.mark.parametrize("promise", [None, -1, float("nan"), True])
def test_a_promise_must_be_a_duration(promise):
    with pytest.raises(errors.ModelError, match=r"min_lifetime\(\) returned"):
        federate_sdk.run(lambda model: model.add("m", Hasty([promise])), stop_time=1)
