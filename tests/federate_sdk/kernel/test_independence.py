"""What a cut relies on: an actor does the same alone in a director as among all the others."""

from hypothesis import given, settings
from hypothesis import strategies as st

from federate_sdk import Actor, Function, Input, Output, Process
from federate_sdk.actors import (
    ContinuousSystem,
    DiscreteClock,
    LevelCrossing,
    Merge,
    MicrostepDelay,
    Pid,
    PoissonClock,
    Queue,
    Register,
    Sampler,
    Server,
    TimeDelay,
    Timer,
    ZeroOrderHold,
)
from tests.support.models import Bench


class Sawtooth(ContinuousSystem):
    input = ZeroOrderHold(1.0)
    level = Sampler(0.5, lambda state: state[0])
    full = LevelCrossing(lambda state: state[0], 0.7, direction="rising", reset=lambda _: [0])

    def derivative(self, time, state):
        return [1 + self.input.value % 2 - state[0]]


class Impatient(Process):
    input = Input()
    output = Output()

    async def run(self):
        while True:
            if await self.wait(self.input, timeout=0.5):
                self.output.send(await self.receive(self.input))
                await self.sleep(self.random.choice([0, 0.25]))
            else:
                self.output.send(self.microstep)


class Replay(Actor):
    output = Output()

    def __init__(self, events):
        self.events = events

    def initialize(self):
        kernel = self._director
        for time, microstep, value in self.events:
            kernel.schedule_at(
                kernel.resolution.ticks(time), microstep, self, self.output._deliver, value
            )


KINDS = [
    Merge,
    MicrostepDelay,
    Register,
    Impatient,
    lambda: Function(lambda a, b=0: a - b),
    lambda: Pid(1, 1, 1),
    lambda: PoissonClock(2),
    lambda: Queue(2, requests=1),
    lambda: Server(lambda random: random.choice([0, 0.25, 0.5]), servers=2),
    lambda: TimeDelay(0.25),
    lambda: Timer(0.5),
    lambda: Sawtooth([0], step=0.2),
    lambda: Sawtooth([0], step=0.2, solver="RK45"),
]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(KINDS), min_size=3, max_size=8), st.randoms())
def test_an_actor_depends_only_on_the_events_at_its_ports(kinds, random):
    whole, made = Bench(), []
    clock = whole.add("clock", DiscreteClock(0.5))
    signals = {clock.output: whole.probe(clock.output)}
    for number, kind in enumerate(kinds):
        actor = whole.add(f"actor {number}", kind())
        for port in actor._inputs:
            for _ in range(2 if port._many else 1):
                whole.connect(random.choice(list(signals)), port)
        signals |= {port: whole.probe(port) for port in actor._outputs}
        made.append(actor)
    whole.run(3)

    for kind, original in zip(kinds, made, strict=True):
        part = Bench("part")
        twin = part.add(original.name, kind())
        for port, theirs in zip(twin._inputs, original._inputs, strict=True):
            for number, source in enumerate(theirs._sources):
                part.connect(part.add(f"{port} {number}", Replay(signals[source])).output, port)
        seen = [part.probe(port) for port in twin._outputs]
        part.run(3)
        assert seen == [signals[port] for port in original._outputs]
