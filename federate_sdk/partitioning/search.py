"""Proposes cuts, and keeps the one with the least estimate."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from time import monotonic
from typing import Final, NamedTuple

from federate_sdk.adapters.exchange.components import components
from federate_sdk.cut.dealing import DisjointSets, in_blocks
from federate_sdk.cut.plan import Plan
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import actor_of, actors_of, outputs_of, wires_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.partitioning.estimate import seconds_under
from federate_sdk.partitioning.profile import Profile
from rti_protocol.names import counted

_SEARCH_SECONDS: Final = 3.0
"""For moving single clusters, once the first proposals have been judged."""
_MOST_MOVED: Final = 40
_FINENESS: Final = (1, 4, 16)
"""How many clusters of full weight would fill one federate."""

Shares = list[list[str]]
"""The actors of each federate, or of each cluster."""


class _Edge(NamedTuple):
    """A wire, with the events that it has carried."""

    source: str
    target: str
    events: int
    is_delayed: bool
    can_cross: bool


class Search:
    """For one model, which has not run, and the profile of another that was built like it."""

    def __init__(
        self, model: Model, resolution: Resolution, profile: Profile, count: int, cores: int
    ) -> None:
        self._model, self._resolution, self._profile = model, resolution, profile
        self._count, self._cores = count, cores
        self._names, work = list(actors_of(model)), profile.work()
        self._work = {name: work.get(name, 0) + 1e-9 for name in self._names}
        self._edges = [
            _Edge(name, actor_of(port).name, sent.events, bool(output.delay), sent.can_cross)
            for name, actor in actors_of(model).items()
            for output in outputs_of(actor)
            for sent in [profile.traffic[repr(output)]]
            for port, _ in wires_of(output)
        ]
        self._estimates: dict[tuple[int, ...], float] = {}

    def best(self) -> tuple[Shares, float]:
        """The cut, in which no federate is empty, and the seconds that the stretch would take."""
        units = self._inseparable().groups()
        if len(units) < self._count:
            raise ModelError(
                f"The model has {counted(len(units), 'part')} that can be apart, and cannot fill "
                f"{self._count} federates. Give a lower --into."
            )
        clusterings = [
            self._clusters(fineness, keeps_loops=keeps)
            for keeps in (True, False)
            for fineness in _FINENESS
        ]
        proposals = [[self._names, *[[] for _ in range(self._count - 1)]]]
        proposals += (each for clusters in clusterings for each in self._proposals(clusters))
        judged = sorted((self._filled(each, units) for each in proposals), key=self._estimate)
        few = [each for each in (units, *clusterings) if len(each) <= _MOST_MOVED]
        deadline, starts = monotonic() + _SEARCH_SECONDS, {str(each): each for each in judged}
        moved = max(few, key=len, default=[])
        improved = (self._improved(each, moved, deadline) for each in starts.values())
        best = min(improved, key=self._estimate)
        return best, self._estimate(best)

    def _estimate(self, shares: Shares) -> float:
        places = {name: place for place, share in enumerate(shares) for name in share}
        order: dict[int, int] = {}
        key = tuple(order.setdefault(places[name], len(order)) for name in self._names)
        if key not in self._estimates:
            homes = {name: str(place) for name, place in places.items()}
            plan = Plan(self._model, dict.fromkeys(homes.values(), ()), self._resolution, {}, homes)
            self._estimates[key] = seconds_under(plan, self._profile, self._cores)
        return self._estimates[key]

    def _inseparable(self) -> DisjointSets:
        sets = DisjointSets(self._names)
        for edge in self._edges:
            if not edge.can_cross:
                sets.join(edge.source, edge.target)
        # A pattern that takes the actor "a" also takes one called "a.b".
        for name in self._names:
            for outer in itertools.accumulate(name.split(".")[:-1], lambda a, b: f"{a}.{b}"):
                if outer in self._work:
                    sets.join(outer, name)
        return sets

    def _in_flow_order(self, *, with_delays: bool) -> Shares:
        """The loops, and each other actor by itself, each after those that feed it."""
        feeders = defaultdict[str, list[str]](list)
        for edge in self._edges:
            feeders[edge.target] += [edge.source] * (with_delays or not edge.is_delayed)
        return list(components(self._names, feeders.__getitem__))

    def _clusters(self, fineness: int, *, keeps_loops: bool) -> Shares:
        """Join along the wires that matter most to their ends, up to a greatest weight."""
        sets, most = self._inseparable(), 1.05 * sum(self._work.values()) / self._count / fineness
        for loop in self._in_flow_order(with_delays=False) if keeps_loops else ():
            for name in loop:
                sets.join(loop[0], name)
        degrees = Counter(end for e in self._edges for end in e[:2])
        work = defaultdict[str, float](float)
        for name in self._names:
            work[sets.root(name)] += self._work[name]

        def rank(edge: _Edge) -> tuple[bool, float]:
            return edge.is_delayed, -edge.events / max(degrees[edge.source], degrees[edge.target])

        for edge in sorted(self._edges, key=rank):
            one, other = sets.root(edge.source), sets.root(edge.target)
            # A recorder, a clock or a delay is not worth a message, however full its neighbour is.
            is_slight = min(work[one], work[other]) < most / 20 and not edge.is_delayed
            is_slight &= min(degrees[edge.source], degrees[edge.target]) <= 2
            is_slight &= max(degrees[edge.source], degrees[edge.target]) <= 6
            if one != other and (work[one] + work[other] <= most or is_slight):
                sets.join(one, other)
                work[one] += work[other]
        return sets.groups()

    def _proposals(self, clusters: Shares) -> Iterator[Shares]:
        yield in_blocks(clusters, [*map(self._weight, clusters)], self._count)
        flow = itertools.chain(*self._in_flow_order(with_delays=True))
        places = {name: place for place, name in enumerate(flow)}
        staged = sorted(clusters, key=lambda each: places[max(each, key=self._work.__getitem__)])
        yield in_blocks(staged, [*map(self._weight, staged)], self._count)
        shares: Shares = [[] for _ in range(self._count)]
        loads = [0.0] * self._count
        for cluster in sorted(clusters, key=self._weight, reverse=True):
            lightest = loads.index(min(loads))
            shares[lightest] += cluster
            loads[lightest] += self._weight(cluster)
        yield shares

    def _filled(self, shares: Shares, units: Shares) -> Shares:
        """An empty federate gets what costs least to send to: best, an actor that sends nothing."""
        if all(shares):
            return shares
        events, senders = Counter[str](), {edge.source for edge in self._edges}
        for edge in self._edges:
            events.update({edge.source: edge.events, edge.target: edge.events})
        spare = sorted(units, key=lambda u: (bool(senders & {*u}), sum(events[n] for n in u)))
        for unit in spare:
            if all(shares):
                break
            moved = _moved(shares, unit, shares.index([]))
            shares = moved if moved.count([]) < shares.count([]) else shares
        return shares

    def _improved(self, shares: Shares, clusters: Shares, deadline: float) -> Shares:
        """Move one cluster at a time, for as long as that helps."""
        before = math.inf
        while (estimate := self._estimate(shares)) < before:
            before = estimate
            for cluster, place in itertools.product(clusters, range(self._count)):
                if monotonic() > deadline:
                    return shares
                moved = _moved(shares, cluster, place)
                if all(moved) and self._estimate(moved) < 0.999 * self._estimate(shares):
                    shares = moved
        return shares

    def _weight(self, names: list[str]) -> float:
        return sum(map(self._work.__getitem__, names))


def _moved(shares: Shares, names: list[str], place: int) -> Shares:
    leaving = set(names)
    others = [[name for name in share if name not in leaving] for share in shares]
    others[place] += names
    return others
