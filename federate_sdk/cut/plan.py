"""What every federate of a cut works out alike from the whole model.

**Cut depth.** An actor's cut depth is the number of cuts on its longest path of zero-delay wires.
A value that crosses such a wire is stamped (time, microstep, the sender's cut depth + 1), so it
reaches its receiver within the very microstep in which it would in one kernel. The sender's own
neighbours count one deeper too. So they can fire beside those beyond the cut, and not before them.

**Bundle.** Where many groups of wires lead from one federate to another, they share an interaction
class. The values that leave in one firing of a director with one stamp are then one message.

**Lead.** An actor that no value from outside can reach in less than d may run d ahead of its
federate's HLA time. That is its lead. The least lead plus delay among the federate's cut outputs is
then its lookahead, wherever on the paths from input to output the delays lie.
"""

import heapq
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

from federate_sdk.actors.live import LiveInput
from federate_sdk.actors.recorder import Recorder
from federate_sdk.cut.assignment import assign
from federate_sdk.kernel import start_phase
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import (
    actor_of,
    actors_of,
    inputs_of,
    is_delayed,
    outputs_of,
    regulators_of,
    sources_of,
    wires_of,
)
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.kernel.ports import Output, Wire
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.kernel.rewiring import complete, split_off
from rti_protocol.time.superdense import SuperdenseTime

NEXT_DEPTH: Final = SuperdenseTime((0, 0, 1))
"""The lookahead of a federate that can answer within a microstep."""

MOST_UNBUNDLED: Final = 16
"""Groups from one federate to another."""

Place = tuple[str, int]
"""A federate and a lead. The actors of one place share a director."""


@dataclass(eq=False)
class WireGroup:
    """The wires from one output to one other place that need the same stamp."""

    output: Output[Any]
    source: Place
    target: Place
    delay: int
    """The output's, in ticks. With one, a value leaves at its `send`, ahead of its time."""
    microsteps: int
    """1 if the value is due a microstep after it leaves the output, else 0."""
    wires: list[Wire] = field(default_factory=list)
    name: str = ""
    """Of its interaction class. A federate with another model would not come to the same."""
    bundle: "Bundle | None" = None
    number: int = 0
    """Its place in the bundle."""

    def __str__(self) -> str:
        return f"{self.output!r} -> {', '.join(repr(port) for port, _ in self.wires)}"

    @property
    def is_cut(self) -> bool:
        return self.source[0] != self.target[0]

    @property
    def lookahead(self) -> int:
        return self.source[1] + self.delay


@dataclass(eq=False)
class Bundle:
    """All the groups from one federate to another, as one interaction class."""

    name: str
    groups: list[WireGroup]

    def __str__(self) -> str:
        return f"{self.groups[0]}, and {len(self.groups) - 1:,} more"

    @property
    def source(self) -> Place:
        return self.groups[0].source

    @property
    def target(self) -> Place:
        return self.groups[0].target


class Plan:
    """How a model is cut: each actor's federate, cut depth and lead, and the wires between places.

    Invariant: it follows from the model and the patterns alone, so all federates agree on it.
    """

    def __init__(
        self,
        model: Model,
        patterns: Mapping[str, Sequence[str]],
        resolution: Resolution,
        companions: Mapping[str, str] = {},
        homes: Mapping[str, str] = {},
        tables: Mapping[str, str] = {},
        *,
        is_as_in_format_1: bool = False,
    ) -> None:
        """`assign` says what the three mappings are.

        The recordings of format 1 have no bundles, no neighbours that count deeper, and no start
        phase.
        """
        if is_as_in_format_1:
            start_phase.leave_out(model)
        complete(model)
        self.model = model
        self.resolution = resolution
        self.stop = resolution.ticks(model.stop_time)
        self.federates = list(patterns)
        self.assignment = assign(model, patterns, companions, homes, tables)
        self._tables = tables
        self.actors: dict[str, list[Actor]] = {federate: [] for federate in patterns}
        """Those of each federate, in the order of adding."""
        for name, actor in actors_of(model).items():
            self.actors[self.assignment[name]].append(actor)
        actors = by_depth(list(actors_of(model).values()))
        self.sends_first = set() if is_as_in_format_1 else self._sending_both_ways(actors)
        """The actors that feed some at once beyond the cut, and others within their federate."""
        self.depths = self._depths(actors)
        self.leads: dict[str, int] = {}
        for own in self.actors.values():
            self.leads |= self._leads(own)
        self.groups = self._groups()
        self._outputs: dict[str, list[WireGroup]] = {federate: [] for federate in patterns}
        self._inputs: dict[str, list[WireGroup]] = {federate: [] for federate in patterns}
        for group in (each for each in self.groups if each.is_cut):
            self._outputs[group.source[0]].append(group)
            self._inputs[group.target[0]].append(group)
        for groups in () if is_as_in_format_1 else self._outputs.values():
            _bundle(groups)

    def place(self, actor: Actor) -> Place:
        return self.assignment[actor.name], self.leads[actor.name]

    def part(self, federate: str, actors: Iterable[Actor] | None = None) -> Model:
        """A model of the federate's actors, or of these among them."""
        actors = self.actors[federate] if actors is None else actors
        return split_off(self.model, federate, actors, self._tables.get(federate, ""))

    def outputs(self, federate: str) -> list[WireGroup]:
        return self._outputs[federate]

    def inputs(self, federate: str) -> list[WireGroup]:
        return self._inputs[federate]

    def lookahead(self, federate: str) -> SuperdenseTime | None:
        """None for a federate that sends nothing, and so holds nobody back."""
        ticks = min((group.lookahead for group in self.outputs(federate)), default=None)
        if ticks is None:
            return None
        return max(SuperdenseTime((min(ticks, self.stop + 2), 0, 0)), NEXT_DEPTH)

    def instant_loop(self) -> list[str]:
        """The actors of a loop that crosses the cut and has no fixed delay; or none."""
        for group in self.groups:
            if not group.is_cut or group.delay:
                continue
            # Upstream, since a piece rewires the outputs and leaves the inputs as they are.
            sender, receivers = actor_of(group.output), {actor_of(port) for port, _ in group.wires}
            paths, frontier = {sender: [sender.name]}, [sender]
            for actor in frontier:
                if actor in receivers:
                    return paths[actor]
                for source in (source for port in inputs_of(actor) for source in sources_of(port)):
                    if not source.delay and actor_of(source) not in paths:
                        paths[actor_of(source)] = [actor_of(source).name, *paths[actor]]
                        frontier.append(actor_of(source))
        return []

    def _delay(self, output: Output[Any]) -> int:
        """In ticks. One that leads beyond the end of the run counts as only just doing so."""
        return min(self.resolution.ticks(output.delay), self.stop + 2)

    def _receivers(self, actor: Actor) -> Iterator[tuple[Actor, int, bool]]:
        """For each wire from the actor: its receiver, its delay, and whether it is cut."""
        for output in outputs_of(actor):
            delay = self._delay(output)
            for port, _ in wires_of(output):
                yield (
                    actor_of(port),
                    delay,
                    self.assignment[actor_of(port).name] != self.assignment[actor.name],
                )

    def _depths(self, actors: list[Actor]) -> dict[str, int]:
        depths: dict[str, int] = {}
        for actor in actors:
            feeders = [
                actor_of(source).name
                for port in inputs_of(actor)
                for source in sources_of(port)
                if not is_delayed(port) and not source.delay
            ]
            home = self.assignment[actor.name]
            earlier = () if isinstance(actor, Recorder) else self.sends_first
            depths[actor.name] = max(
                (depths[f] + (self.assignment[f] != home or f in earlier) for f in feeders),
                default=0,
            )
        return depths

    def _sending_both_ways(self, actors: list[Actor]) -> set[str]:
        found = set()
        for actor in actors:
            are_cut = {
                self.assignment[actor_of(port).name] != self.assignment[actor.name]
                for output in outputs_of(actor)
                for port, _ in (() if output.delay else wires_of(output))
                if not (is_delayed(port) or isinstance(actor_of(port), Recorder))
            }
            if len(are_cut) == 2:
                found.add(actor.name)
        return found

    def _leads(self, actors: list[Actor]) -> dict[str, int]:
        """The shortest delays from the cut inputs, by Dijkstra's algorithm."""
        frontier = sorted(
            (0, actor.name)
            for actor in actors
            for port in inputs_of(actor)
            for source in sources_of(port)
            if self.assignment[actor_of(source).name] != self.assignment[actor.name]
        )
        # A live value comes from outside too, and at any time.
        frontier = sorted([*frontier, *((0, a.name) for a in actors if isinstance(a, LiveInput))])
        distances: dict[str, int] = {}
        to_outputs = []
        while frontier:
            distance, name = heapq.heappop(frontier)
            if name in distances:
                continue
            distances[name] = distance
            for receiver, delay, is_cut in self._receivers(actors_of(self.model)[name]):
                if is_cut:
                    to_outputs.append(distance + delay)
                else:
                    # A tick short, so that what passes between two leads is always for a later
                    # HLA time, although the delay restarts the microsteps.
                    heapq.heappush(frontier, (distance + max(delay - 1, 0), receiver.name))
        # A greater lead than the lookahead would gain nothing, and would cost memory.
        most = min(min(to_outputs, default=0), self.stop + 2)
        if regulators_of(self.model):
            most = 0  # No actor may pass the time that a regulator has allowed.
        return {actor.name: min(distances.get(actor.name, most), most) for actor in actors}

    def _groups(self) -> list[WireGroup]:
        groups: dict[tuple[Output[Any], Place, int], WireGroup] = {}
        for actor in actors_of(self.model).values():
            for output in outputs_of(actor):
                source, delay = self.place(actor), self._delay(output)
                for port, number in wires_of(output):
                    if (target := self.place(actor_of(port))) != source:
                        microsteps = int(is_delayed(port) and not delay)
                        new = WireGroup(output, source, target, delay, microsteps)
                        group = groups.setdefault((output, target, microsteps), new)
                        group.wires.append((port, number))
        for number, group in enumerate(groups.values()):
            facts = f"{group} {group.delay} {self.depths[actor_of(group.output).name]}"
            group.name = f"wire{number}_{zlib.crc32(facts.encode(errors='replace')):08x}"
        return list(groups.values())


def _bundle(outputs: list[WireGroup]) -> None:
    by_target: dict[str, list[WireGroup]] = {}
    for group in outputs:
        by_target.setdefault(group.target[0], []).append(group)
    for groups in (each for each in by_target.values() if len(each) > MOST_UNBUNDLED):
        names = " ".join(group.name for group in groups)
        bundle = Bundle(f"{groups[0].name}_{zlib.crc32(names.encode()):08x}", groups)
        for number, group in enumerate(groups):
            group.bundle, group.number = bundle, number
