"""Moving regions, against models that try every pair and know nothing of the rtig's index."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest

import federate_sdk as hla
from rti_protocol.time.time_state import NMR, TAR
from rti_protocol.wire.messages import INTERACTION, encode
from rtig.rules.limits import Limits
from rtig.rules.regions.extent_index import ExtentIndex
from tests.support.federation import FOM
from tests.support.memory import EAGER_WINDOWS, Network

MODULES = {"regions.xml": FOM.with_name("regions.xml").read_bytes()}
ATTRIBUTES = ("a", "b")
SEEDS = 6


def meet(one, other):
    shared = one.keys() & other.keys()
    return bool(shared) and all(set(range(*one[d])) & set(range(*other[d])) for d in shared)


def somewhere(chance, dimensions, size=30):
    lowers = {name: chance.randrange(size) for name in dimensions}
    return {d: (n, n + chance.choice([1, 1, 2, 5, 8, 9, 17])) for d, n in lowers.items()}


def join(network, name, *arguments, **options):
    client = network.join(name, *arguments, **options)
    member = client.member
    cls = member.model.object_class("P")
    member.published[cls] = {*ATTRIBUTES, "HLAprivilegeToDeleteObject"}
    client.ask("publish_object_class_attributes", "P", ATTRIBUTES)
    return client


def register(client, name, regions):
    note = client.member.registering(client.member.model.object_class("P"))
    note(client.ask("register_object_instance_with_regions", "P", regions, name))


def update(client, name, values, time=None):
    client.agent.send(client.member.update(name, values, b"", time))
    client.flush()


@pytest.mark.parametrize("seed", range(3))
def test_the_index_finds_what_overlaps(seed):
    chance, index, stored = (
        random.Random(seed),
        ExtentIndex(lambda _: False, Limits().unindexed_extents),
        {},
    )
    for _ in range(1500):
        item, dimensions = chance.randrange(500), chance.choice(["x", "xy", "xy", "xy", "xyz", "z"])
        extent = somewhere(chance, dimensions, 64)
        if (roll := chance.random()) < 0.85:
            index.put(item, extent)
            stored[item] = extent
        elif roll < 0.9:
            index.discard(item)
            stored.pop(item, None)
        else:
            wanted = sorted(each for each, other in stored.items() if meet(extent, other))
            assert sorted(index.search(extent)) == wanted


class World:
    """Four federates that do anything, one call at a time, and what each must be told."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.network = Network(modules=MODULES, limits=Limits(unindexed_extents=0))
        self.serials, self.told = itertools.count(), Counter()
        self.clients, self.regions, self.ranges = {}, {}, {}
        self.owners, self.through, self.subscribed = {}, {}, {}
        self.everywhere, self.known, self.scope = set(), set(), set()
        for name in "ABCD":
            self.join(name)
        for _ in range(8):
            self.register(self.chance.choice("ABCD"))

    def join(self, name):
        client = self.clients[name] = join(self.network, name, hears="")
        client.ask("set_scope_advisory_switch", True)
        shapes = self.chance.choices(["xy", "xy", "xy", "x", "y"], k=5)
        self.regions[name] = {client.ask("create_region", list(each)): each for each in shapes}
        self.move(name, list(self.regions[name]))

    def some(self, name):
        return self.chance.sample(sorted(self.regions[name]), self.chance.randint(1, 2))

    def pick(self, name, *, own):
        """An instance that the federate knows, and an attribute that it owns, or does not."""
        pairs = [
            (instance, attribute)
            for (instance, attribute), owner in self.owners.items()
            if (name, instance) in self.known and attribute in ATTRIBUTES and (owner == name) == own
        ]
        return self.chance.choice(pairs) if pairs else (None, None)

    def reaches(self, name, what, sources):
        sinks = self.subscribed.get((name, what), ())
        if (name, what) in self.everywhere or (sinks and not sources):
            return True
        return any(meet(self.ranges[a], self.ranges[b]) for a in sources for b in sinks)

    def in_scope(self):
        return {
            (name, instance, attribute)
            for (instance, attribute), owner in self.owners.items()
            for name in self.clients
            if owner != name
            and self.reaches(name, attribute, self.through.get((owner, instance, attribute), ()))
        }

    def move(self, name, regions=None):
        shapes = self.regions[name]
        moved = {each: somewhere(self.chance, shapes[each]) for each in regions or self.some(name)}
        self.ranges |= moved
        self.clients[name].ask("commit_region_modifications", moved, None)

    def register(self, name):
        instance = f"p{next(self.serials)}"
        regions = {each: self.some(name) for each in ATTRIBUTES if self.chance.random() < 0.9}
        register(self.clients[name], instance, regions)
        self.owners |= {(instance, each): name for each in (*ATTRIBUTES, "privilege")}
        self.through |= {(name, instance, a): set(each) for a, each in regions.items()}
        self.known.add((name, instance))

    def associate(self, name):
        instance, attribute = self.pick(name, own=self.chance.random() < 0.8)
        if instance:
            un, regions = self.chance.choice(["", "un"]), self.some(name)
            self.clients[name].ask(
                f"{un}associate_regions_for_updates", instance, {attribute: regions}
            )
            through = self.through.setdefault((name, instance, attribute), set())
            (through.difference_update if un else through.update)(regions)

    def subscribe(self, name):
        what, un = self.chance.choice([*ATTRIBUTES, "X"]), self.chance.choice(["", "un"])
        kind = "interaction_class" if what == "X" else "object_class_attributes"
        if self.chance.random() < (0.4 if un else 0.1):
            arguments = ["X"] if what == "X" else ["P", [what]]
            self.clients[name].ask(f"{un}subscribe_{kind}", *arguments, *[None] * (1 if un else 2))
            (self.everywhere.discard if un else self.everywhere.add)((name, what))
            return
        regions = self.some(name)
        arguments = ["X", regions] if what == "X" else ["P", {what: regions}]
        arguments += [] if un else [False] if what == "X" else [False, None, None]
        self.clients[name].ask(f"{un}subscribe_{kind}_with_regions", *arguments)
        sinks = self.subscribed.setdefault((name, what), set())
        (sinks.difference_update if un else sinks.update)(regions)

    def update(self, name):
        if instance := self.pick(name, own=True)[0]:
            owned = [each for each in ATTRIBUTES if self.owners.get((instance, each)) == name]
            update(self.clients[name], instance, dict.fromkeys(owned, b""))
            scope = self.in_scope()
            return [(n, "reflect", i, a) for n, i, a in scope if i == instance and a in owned]
        return []

    def interact(self, name):
        client, regions = self.clients[name], self.some(name)
        client.agent.outbox.append(
            encode((INTERACTION, "X", {}, b"", None, 0, False, None, regions))
        )
        client.flush()
        return [(n, "receive") for n in self.clients if n != name and self.reaches(n, "X", regions)]

    def hand_over(self, name):
        instance, attribute = self.pick(name, own=False)
        if instance:
            owner = self.owners[instance, attribute]
            self.clients[name].ask("attribute_ownership_acquisition", instance, [attribute], b"")
            self.clients[owner].ask(
                "attribute_ownership_divestiture_if_wanted", instance, [attribute], b""
            )
            self.owners[instance, attribute] = name
            self.through.pop((owner, instance, attribute), None)

    def rejoin(self, name):
        self.clients[name].resign()
        gone = {i for (i, a), owner in self.owners.items() if (a, owner) == ("privilege", name)}
        removals = [(n, "remove", i) for n, i in self.known if i in gone and n != name]
        self.owners = {k: v for k, v in self.owners.items() if v != name and k[0] not in gone}
        self.through = {k: v for k, v in self.through.items() if k[0] != name}
        self.subscribed = {k: v for k, v in self.subscribed.items() if k[0] != name}
        self.everywhere = {each for each in self.everywhere if each[0] != name}
        self.known = {(n, i) for n, i in self.known if n != name and i not in gone}
        self.scope = {each for each in self.scope if each[:2] in self.known}
        self.network.drain()
        self.join(name)
        return removals

    def step(self):
        weights = {self.move: 30, self.update: 20, self.subscribe: 20, self.interact: 10}
        weights |= {self.associate: 8, self.hand_over: 6, self.register: 4, self.rejoin: 1}
        (action,) = self.chance.choices(list(weights), list(weights.values()))
        expected = action(self.chance.choice("ABCD")) or []
        self.network.drain()
        scope = self.in_scope()
        discovered = {each[:2] for each in scope} - self.known
        expected += [(name, "discover", instance) for name, instance in discovered]
        expected += [(name, "in", *pair) for name, *pair in scope - self.scope]
        expected += [(name, "out", *pair) for name, *pair in self.scope - scope]
        self.scope, self.known = scope, self.known | discovered
        got = [
            (name, *fact)
            for name, client in self.clients.items()
            for callback in client.agent.take()
            for fact in facts(callback)
        ]
        assert sorted(got) == sorted(expected), action.__name__
        self.told.update(each[1] for each in got)


def facts(callback):
    match callback:
        case hla.DiscoverObjectInstance(instance):
            return [("discover", instance)]
        case hla.RemoveObjectInstance(instance):
            return [("remove", instance)]
        case hla.ReflectAttributeValues(instance, values):
            return [("reflect", instance, each) for each in values]
        case hla.AttributesInScope(instance, attributes):
            return [("in", instance, each) for each in attributes]
        case hla.AttributesOutOfScope(instance, attributes):
            return [("out", instance, each) for each in attributes]
        case hla.ReceiveInteraction():
            return [("receive",)]
    return []


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_callback_is_the_one_that_brute_force_gives(seed):
    world = World(seed)
    for _ in range(400):
        world.step()
    assert set(world.told) >= {"discover", "reflect", "in", "out", "receive"}


STEPS = 12


class Mover:
    """A federate whose instances and view follow a plan, at whatever pace the network allows."""

    def __init__(self, network, name, chance):
        self.client = client = join(network, name, 1, constrained=True, hears="")
        self.name, self.period = name, chance.choice([0, 0, 3])
        self.request, self.ahead = chance.choice([TAR, NMR]), chance.choice([1, 1, 2])
        self.views = [somewhere(chance, "xy", 12) for _ in range(STEPS + 3)]
        self.view = client.ask("create_region", ["x", "y"])
        client.ask("commit_region_modifications", {self.view: self.views[0]}, None)
        client.ask(
            "subscribe_object_class_attributes_with_regions",
            *("P", {"a": [self.view]}, False, None, self.period),
        )
        self.views[1 : self.ahead] = [self.views[0]] * (self.ahead - 1)
        self.last = chance.randint(STEPS // 2, STEPS)
        """Its last stamp, after which it resigns."""
        self.tracks, self.spots = {}, {}
        for instance in (f"{name}{n}" for n in range(3)):
            life = chance.randint(3, STEPS + 4)
            self.tracks[instance] = [somewhere(chance, "xy", 12) for _ in range(life)]
            spot = self.spots[instance] = client.ask("create_region", ["x", "y"])
            client.ask("commit_region_modifications", {spot: self.tracks[instance][0]}, None)
            register(client, instance, {"a": [spot]})
        self.got, self.program = [], self.run()

    def run(self):
        client = self.client
        for stamp in range(1, self.last + 1):
            as_of = stamp - 1 + self.ahead
            client.call("commit_region_modifications", {self.view: self.views[as_of]}, as_of)
            for instance, track in self.tracks.items():
                if stamp < len(track):
                    moved = {self.spots[instance]: track[stamp]}
                    client.call("commit_region_modifications", moved, None)
                    update(client, instance, {"a": b"%d" % stamp}, stamp)
                elif stamp == len(track):
                    client.agent.send(client.member.delete(instance, b"", stamp))
            while client.member.clock.time < stamp:
                client.advance(self.request, stamp)
                while client.member.clock.request:
                    yield
                    self.got += [
                        (each.time, each.instance, int(each.values["a"]))
                        for each in client.agent.take()
                        if isinstance(each, hla.ReflectAttributeValues)
                    ]
        client.resign()

    def expected(self, movers):
        freshest = {}
        for other in movers:
            for instance, track in other.tracks.items() if other is not self else ():
                for stamp, spot in enumerate(track[1 : other.last + 1], 1):
                    due = -(-stamp // self.period) * self.period if self.period else stamp
                    if due <= self.last and meet(spot, self.views[stamp]):
                        freshest[due, instance] = stamp
        return sorted((*key, stamp) for key, stamp in freshest.items())


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_is_reflected_depends_on_stamps_alone(seed, coupling):
    limits = replace(EAGER_WINDOWS, sweep_bytes=2**13)
    histories = []
    for pace in map(random.Random, range(3)):
        network = Network("integer64", MODULES, windows=True, coupling=coupling, limits=limits)
        plan = random.Random(seed)
        movers = [Mover(network, name, plan) for name in "ABC"]
        running = {each.program: pace.choice([1, 5, 25]) for each in movers}
        while running:
            moves = network.moves()
            (move,) = pace.choices([*running, *moves], [*running.values(), *[10] * len(moves)])
            if move not in running:
                move()
            elif next(move, "ended"):
                del running[move]
        network.drain()
        assert [sorted(each.got) for each in movers] == [each.expected(movers) for each in movers]
        histories.append([each.got for each in movers])
    assert histories[0] == histories[1] == histories[2] != [[], [], []]
