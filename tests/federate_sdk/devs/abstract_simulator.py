"""Zeigler's hierarchical abstract simulator, as plain as it can be: the oracle of these tests.

It shares no code with the product. It runs the descriptions of `random_models`, and keeps their
nesting: every message goes up and down through the coordinators.
"""

import math
from collections import defaultdict


class Simulator:
    def __init__(self, automaton, trace):
        self.automaton, self.trace = automaton, trace
        self.state, lifetime = automaton.initial()
        self.last, self.next = 0, lifetime
        self.has_output = False

    def output(self, time):
        self.has_output = True
        outputs = self.automaton.output(self.state)
        self.trace.append((time, "output", outputs))
        bags = defaultdict(list)
        for port, value in outputs:
            bags[port].append(value)
        return [(port, (self.automaton.rank, port), bag) for port, bag in bags.items()]

    def transition(self, time, inputs):
        inputs = [(port, value) for port, _, bag in sorted(inputs) for value in bag]
        if not inputs and not self.has_output:
            return
        kind = "external" if not self.has_output else "confluent" if inputs else "internal"
        self.trace.append((time, kind, time - self.last, inputs))
        step = self.automaton.step(kind, self.state, time - self.last, inputs)
        self.state, lifetime = step
        if lifetime is not None:
            self.next = time + lifetime
        self.last, self.has_output = time, False


class Coordinator:
    def __init__(self, network, traces, classic):
        self.network, self.classic = network, classic or network.priorities is not None
        self.children = {
            name: Coordinator(part, traces, self.classic)
            if hasattr(part, "parts")
            else Simulator(part, traces[part.rank])
            for name, part in network.parts.items()
        }
        self.mail = defaultdict(list)

    @property
    def next(self):
        return min(child.next for child in self.children.values())

    def output(self, time):
        imminent = [name for name, child in self.children.items() if child.next == time]
        if self.classic:
            imminent = [min(imminent, key=(self.network.priorities or imminent).index)]
        for name in imminent:
            self.route(name, self.children[name].output(time))
        return self.mail.pop(None, [])

    def transition(self, time, inputs):
        self.route(None, inputs)
        for name, child in self.children.items():
            child.transition(time, self.mail.pop(name, []))

    def route(self, sender, messages):
        for port, origin, bag in messages:
            for start, (receiver, end) in self.network.couplings:
                if start == (sender, port):
                    self.mail[receiver].append((end, origin, bag))


def simulate(network, stop):
    """The trace of each atomic model, by its rank."""
    traces = defaultdict(list)
    root = Coordinator(network, traces, classic=False)
    while (time := root.next) <= stop and time < math.inf:
        root.output(time)
        root.transition(time, [])
    return dict(traces)
