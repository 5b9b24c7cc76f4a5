"""Random coupled models, as plain descriptions and as models of the product.

Lifetimes are a few small whole numbers, so that events coincide. An automaton's state is a digest
of all that it has seen, so one input early, late or out of order changes the rest of the trace.
"""

import itertools
import math
import zlib
from dataclasses import dataclass
from random import Random

from federate_sdk.devs import Atomic, Coupled, InPort, OutPort

PORTS = (0, 1)
ZERO_LIFETIMES_IN_A_RUN = 12


@dataclass
class Automaton:
    """The state is a phase, a digest, and how many zero lifetimes it has left."""

    rank: int
    lifetimes: dict
    after_input: dict
    after_lifetime: dict
    promises: bool

    def initial(self):
        phase = [*self.lifetimes][self.rank % len(self.lifetimes)]
        return (phase, self.rank, ZERO_LIFETIMES_IN_A_RUN), self.lifetimes[phase]

    def output(self, state):
        digest = state[1]
        return [(port, digest % 97 + n) for port in PORTS for n in range((digest >> port * 4) % 3)]

    def step(self, kind, state, elapsed, inputs):
        """The new state and its lifetime, which is None if the old one goes on."""
        phase, digest, zeros = state
        digest = zlib.crc32(repr((digest, kind, int(elapsed), inputs)).encode())
        choices = (self.after_input if kind == "external" else self.after_lifetime)[phase]
        if kind == "external" and (not choices or digest % 3 == 0):
            return (phase, digest, zeros), None
        phase = choices[(digest >> 8) % len(choices)]
        lifetime = self.lifetimes[phase] + (digest >> 16) % 4 // 3
        if not lifetime and not zeros:
            lifetime = 1
        return (phase, digest, zeros - (not lifetime)), lifetime


@dataclass
class Network:
    parts: dict
    couplings: list
    """Pairs of (part, port). The part None is the network itself."""
    priorities: list | None


def random_network(seed, classic):
    """`classic` is "none", "all", or "some" for Classic models inside a Parallel one."""
    random, ranks = Random(seed), itertools.count()
    lifetimes = random.choice([[0, 0, 1, 2, 3], [0, 2, 2, 4, 6], [1, 2, 3, 4], [2, 4, 6]])

    def automaton():
        least = {phase: random.choice(lifetimes) for phase in "abc"}
        if random.random() < 0.4:
            least["rest"] = math.inf
        after_input = {p: random.sample([*least], random.randint(0, 2)) for p in least}
        after_lifetime = {p: random.sample([*least], random.randint(1, 3)) for p in least}
        return Automaton(next(ranks), least, after_input, after_lifetime, random.random() < 0.9)

    def network(depth):
        parts = {
            f"m{n}": network(depth + 1) if depth < 2 and random.random() < 0.25 else automaton()
            for n in range(random.randint(2, 4 - bool(depth)))
        }
        ends = [(name, port) for name in [*parts, None] for port in PORTS]
        pairs = [(a, b) for a in ends for b in ends if a[0] != b[0]]
        selects = {
            "none": False,
            "all": not depth or random.random() < 0.5,
            "some": depth == 1,
        }[classic]
        priorities = random.sample([*parts], len(parts)) if selects else None
        return Network(parts, random.sample(pairs, 2 * len(parts) + 2), priorities)

    return network(0)


class Machine(Atomic):
    def __init__(self, automaton, trace):
        self.automaton, self.trace = automaton, trace
        self.inputs, self.outputs = [InPort() for _ in PORTS], [OutPort() for _ in PORTS]
        if automaton.promises:
            self.min_lifetime, self.after_input = automaton.lifetimes, automaton.after_input
            self.after_lifetime = automaton.after_lifetime

    def initialize(self):
        self.state, lifetime = self.automaton.initial()
        self.hold_in(self.state[0], lifetime)

    def lambdaf(self):
        outputs = self.automaton.output(self.state)
        self.trace.append((self.time, "output", outputs))
        for port, value in outputs:
            self.outputs[port].add(value)

    def deltint(self):
        self.step("internal", self.elapsed)

    def deltext(self, e):
        self.step("external", e)

    def deltcon(self):
        self.step("confluent", self.elapsed)

    def step(self, kind, e):
        inputs = [(n, value) for n, port in enumerate(self.inputs) for value in port.values()]
        self.trace.append((self.time, kind, e, inputs))
        self.state, lifetime = self.automaton.step(kind, self.state, e, inputs)
        if lifetime is None:
            self.continuef(e)
        else:
            self.hold_in(self.state[0], lifetime)


class Assembly(Coupled):
    def __init__(self, network, traces):
        self.inputs, self.outputs = [InPort() for _ in PORTS], [OutPort() for _ in PORTS]
        parts = {
            name: self.add_component(
                name,
                Assembly(part, traces)
                if isinstance(part, Network)
                else Machine(part, traces[part.rank]),
            )
            for name, part in network.parts.items()
        }
        for (sender, start), (receiver, end) in network.couplings:
            self.add_coupling(
                parts[sender].outputs[start] if sender else self.inputs[start],
                parts[receiver].inputs[end] if receiver else self.outputs[end],
            )
        if network.priorities:
            order = [parts[name] for name in network.priorities]
            self.select = lambda imminent: min(imminent, key=order.index)
