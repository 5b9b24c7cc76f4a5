"""What every federate of a cut works out alike from the whole model.

**Depth.** An actor's depth is the number of cuts on its longest path of zero-delay wires. A value
that crosses such a wire is stamped (time, microstep, the sender's depth + 1), so it reaches its
receiver within the very microstep in which it would in one kernel.

**Lead.** An actor that no value from outside can reach in less than d may run d ahead of its
federate's HLA time. That is its lead. The least lead plus delay among the federate's cut outputs is
then its lookahead, wherever on the paths from input to output the delays lie.
"""

import heapq
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

from federate_sdk.cut.assignment import assign
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.time.superdense import SuperdenseTime

NEXT_DEPTH: Final = SuperdenseTime((0, 0, 1))
"""The lookahead of a federate that can answer within a microstep."""

Place = tuple[str, int]
"""A federate and a lead. The actors of one place share a director."""


@dataclass(eq=False)
class Channel:
    """The wires from one output to one other place that need the same stamp."""

    output: Output[Any]
    source: Place
    target: Place
    delay: int
    """The output's, in ticks. With one, a value leaves at its `send`, ahead of its time."""
    microsteps: int
    """1 if the value is due a microstep after it leaves the output, else 0."""
    wires: list[tuple[Input[Any], int]] = field(default_factory=list)
    name: str = ""
    """Of its interaction class. A federate with another model would not come to the same."""

    def __str__(self) -> str:
        return f"{self.output!r} -> {', '.join(repr(port) for port, _ in self.wires)}"

    @property
    def is_cut(self) -> bool:
        return self.source[0] != self.target[0]

    @property
    def lookahead(self) -> int:
        return self.source[1] + self.delay


class Plan:
    def __init__(
        self, model: Model, patterns: Mapping[str, Sequence[str]], resolution: Resolution
    ) -> None:
        self.model = model
        self.resolution = resolution
        self.stop = resolution.ticks(model.stop_time)
        self.federates = list(patterns)
        self.homes = assign(model, patterns)
        actors = by_depth(list(model._actors.values()))
        self.depths = self._depths(actors)
        self.leads: dict[str, int] = {}
        for federate in patterns:
            self.leads |= self._leads([a for a in actors if self.homes[a.name] == federate])
        self.channels = self._channels()

    def place(self, actor: Actor) -> Place:
        return self.homes[actor.name], self.leads[actor.name]

    def part(self, federate: str) -> Model:
        taken = (
            actor for name, actor in self.model._actors.items() if self.homes[name] == federate
        )
        return self.model._part(federate, taken)

    def outputs(self, federate: str) -> list[Channel]:
        return [c for c in self.channels if c.is_cut and c.source[0] == federate]

    def inputs(self, federate: str) -> list[Channel]:
        return [c for c in self.channels if c.is_cut and c.target[0] == federate]

    def lookahead(self, federate: str) -> SuperdenseTime | None:
        """None for a federate that sends nothing, and so holds nobody back."""
        ticks = min((channel.lookahead for channel in self.outputs(federate)), default=None)
        return (
            None
            if ticks is None
            else max(SuperdenseTime((min(ticks, self.stop + 2), 0, 0)), NEXT_DEPTH)
        )

    def instant_loop(self) -> list[str]:
        """The actors of a loop that crosses the cut and has no fixed delay; or none."""
        for channel in self.channels:
            if not channel.is_cut or channel.delay:
                continue
            # Upstream, since a piece rewires the outputs and leaves the inputs as they are.
            sender, receivers = channel.output._actor, {port._actor for port, _ in channel.wires}
            paths, frontier = {sender: [sender.name]}, [sender]
            for actor in frontier:
                if actor in receivers:
                    return paths[actor]
                for source in (source for port in actor._inputs for source in port._sources):
                    if not source.delay and source._actor not in paths:
                        paths[source._actor] = [source._actor.name, *paths[actor]]
                        frontier.append(source._actor)
        return []

    def _delay(self, output: Output[Any]) -> int:
        """In ticks. One that leads beyond the end of the run counts as only just doing so."""
        return min(self.resolution.ticks(output.delay), self.stop + 2)

    def _wires(self, actor: Actor) -> Iterator[tuple[Actor, int, bool]]:
        """For each wire from the actor: its receiver, its delay, and whether it is cut."""
        for output in actor._outputs:
            delay = self._delay(output)
            for port, _ in output._wires:
                yield port._actor, delay, self.homes[port._actor.name] != self.homes[actor.name]

    def _depths(self, actors: list[Actor]) -> dict[str, int]:
        depths: dict[str, int] = {}
        for actor in actors:
            feeders = [
                source._actor.name
                for port in actor._inputs
                for source in port._sources
                if not port._delayed and not source.delay
            ]
            home = self.homes[actor.name]
            depths[actor.name] = max(
                (depths[f] + (self.homes[f] != home) for f in feeders), default=0
            )
        return depths

    def _leads(self, actors: list[Actor]) -> dict[str, int]:
        """The shortest delays from the cut inputs, by Dijkstra's algorithm."""
        frontier = sorted(
            (0, actor.name)
            for actor in actors
            for port in actor._inputs
            for source in port._sources
            if self.homes[source._actor.name] != self.homes[actor.name]
        )
        distances: dict[str, int] = {}
        to_outputs = []
        while frontier:
            distance, name = heapq.heappop(frontier)
            if name in distances:
                continue
            distances[name] = distance
            for receiver, delay, is_cut in self._wires(self.model._actors[name]):
                if is_cut:
                    to_outputs.append(distance + delay)
                else:
                    # A tick short, so that what passes between two leads is always for a later
                    # HLA time, although the delay restarts the microsteps.
                    heapq.heappush(frontier, (distance + max(delay - 1, 0), receiver.name))
        # A greater lead than the lookahead would gain nothing, and would cost memory.
        most = min(min(to_outputs, default=0), self.stop + 2)
        return {actor.name: min(distances.get(actor.name, most), most) for actor in actors}

    def _channels(self) -> list[Channel]:
        channels: dict[tuple[Output[Any], Place, int], Channel] = {}
        for actor in self.model._actors.values():
            for output in actor._outputs:
                source, delay = self.place(actor), self._delay(output)
                for port, number in output._wires:
                    if (target := self.place(port._actor)) != source:
                        microsteps = int(port._delayed and not delay)
                        new = Channel(output, source, target, delay, microsteps)
                        channel = channels.setdefault((output, target, microsteps), new)
                        channel.wires.append((port, number))
        for number, channel in enumerate(channels.values()):
            facts = f"{channel} {channel.delay} {self.depths[channel.output._actor.name]}"
            channel.name = f"wire{number}_{zlib.crc32(facts.encode(errors='replace')):08x}"
        return list(channels.values())
