"""Random federations whose instances are created, moved, handed over and deleted, and an oracle.

A story is planned whole before the run, so what each subscriber should hear follows from the
manual's rules alone. Times are in quarters of a second.
"""

import csv
import functools
import json
import random
import time as wall
from collections import defaultdict
from dataclasses import dataclass, field

from federate_sdk import Actor, Function, Input, Output
from federate_sdk.actors import HlaObjectPublisher, HlaObjectSubscriber, HlaSubscriber, Recorder
from federate_sdk.federation_file.reader import read_federation_file
from tests.support.runs import toml

STOP = 40
SPACE = {"x": (-4, 4), "y": (0, 8)}
CLASSES = {"Car": ["x", "y", "fuel"], "Crate": ["mass", "heat"]}
PORTS = ("create", "input", "hand_over", "delete")


@dataclass
class Listener:
    cls: str
    attributes: list
    is_plain: bool
    period: int = 0
    reach: int | None = None
    centres: dict = field(default_factory=dict)
    """By the time of the move, and -1 for the first."""

    def covers(self, point, stamp):
        if self.reach is None:
            return True
        centre = self.centres[max(each for each in self.centres if each < stamp)]
        return all(abs(p - c) <= self.reach for p, c in zip(point, centre, strict=True))


class Federate:
    def __init__(self, name, rng, centralized):
        self.name, self.advance = name, rng.choice(["NER", "NER", "TAR", "TAR", "NERA", "TARA"])
        self.lookahead = 0 if self.advance[3:] else rng.choice([1, 1, 2, 5])
        self.step = rng.choice([1, 2, 3, 5]) if self.advance.startswith("TAR") else 0
        self.keys = {"advance": self.advance, "lookahead": self.lookahead / 4}
        self.keys |= {"time_step": self.step / 4} if self.step else {}
        self.stop = rng.choice([STOP, STOP, STOP, 22])
        if centralized:
            self.lookahead = self.step = 0
        self.first = defaultdict(list)
        self.script = defaultdict(dict)
        """By time, class and port."""
        self.answers = {}
        """By instance and time: what it does in the very instant in which it acquires."""
        self.listeners = [self._listener(rng, centralized) for _ in range(rng.randint(1, 3))]

    def _listener(self, rng, centralized):
        cls, is_plain = rng.choice(["Car", "Car", "Crate"]), rng.random() < 0.25
        attributes = rng.sample(CLASSES[cls], 1 if is_plain else rng.randint(1, 2))
        listener = Listener(cls, attributes, is_plain)
        # In rounds, a value may come before or after the period's end within its instant.
        if rng.random() < 0.4 and (self.lookahead or centralized):
            listener.period = rng.choice([2, 3, 6, 10])
        if cls == "Car" and not is_plain and rng.random() < 0.8:
            listener.reach = rng.randint(1, 4)
            listener.centres = {t: point(rng) for t in [-1, *rng.sample(range(STOP), 12)]}
        return listener

    def stamp(self, time):
        if not self.step:
            return time + self.lookahead
        return max(time, time // self.step * self.step + self.lookahead)

    def firing(self, stamp):
        if not self.step:
            return stamp
        return max(up_to(stamp, self.step), self.step if self.lookahead else 0)


def point(rng):
    return [rng.randint(*ends) for ends in SPACE.values()]


def up_to(time, multiple):
    return -(-time // multiple) * multiple


class Story:
    def __init__(self, number, centralized=False):
        self.number, self.centralized = number, centralized
        rng = self._rng = random.Random(number)
        names = ["a", "b.2", "c", "d"][: rng.randint(2, 4)]
        self.federates = {name: Federate(name, rng, centralized) for name in names}
        self.sent = []
        """Stamp, sender, class, instance, values or None for a delete, and position."""
        self.acquired = defaultdict(list)
        for n in range(rng.randint(3, 7)):
            self._live(rng.choice(["Car", "Car", "Crate"]), f"i{n}")
        # The rtig applies periods only for a federate that has no instances of its own.
        self.federates["viewer"] = viewer = Federate("viewer", rng, centralized)
        for each in viewer.listeners if viewer.lookahead else ():
            each.period = each.period or rng.choice([0, 4, 6, 10, 15])
            each.reach = each.reach if rng.random() < 0.3 else None

    def _live(self, cls, name):
        rng, everyone = self._rng, list(self.federates.values())
        owner, time, latest = rng.choice(everyone), rng.randint(0, 15), {}
        is_first, is_new_owner = rng.random() < 0.3, False
        if is_first:
            owner.first[cls].append(name)

        def do(federate, at, port, value):
            if is_new_owner and federate is owner:
                federate.answers.setdefault((name, at), {})[port] = value
            else:
                federate.script[at, cls, port][name] = value

        def update(federate, at, attributes, port="input"):
            values = {each: rng.random() for each in attributes}
            place = zip(SPACE, map(float, point(rng)), strict=True)
            values |= {key: value for key, value in place if key in values}
            latest.update(values)
            do(federate, at, port, values)
            where = [latest.get(each) for each in SPACE]
            self.sent.append((federate.stamp(at), federate, cls, name, values, where))

        def hand(giver, at, taker, attributes):
            is_whole = len(attributes) == len(CLASSES[cls])
            do(
                giver,
                at,
                "hand_over",
                taker.name if is_whole else dict.fromkeys(attributes, taker.name),
            )
            if (then := taker.firing(giver.stamp(at))) <= taker.stop:
                self.acquired[taker.name] += [
                    (name, each, then, latest[each]) for each in attributes
                ]
            return then

        update(owner, time, CLASSES[cls], "input" if is_first else "create")
        while (time := time if is_new_owner else time + rng.randint(1, 3)) <= owner.stop:
            update(owner, time, rng.sample(CLASSES[cls], rng.randint(1, 2)))
            other, luck = rng.choice([each for each in everyone if each is not owner]), rng.random()
            if luck < 0.07:
                do(owner, time, "delete", None)
                self.sent.append((owner.stamp(time), owner, cls, name, None, None))
                return
            if luck < 0.35:
                time = hand(owner, time, other, CLASSES[cls])
                owner = other
                # With no lookahead, its answer would tie with the last owner's values.
                is_new_owner = rng.random() < 0.5 and bool(owner.lookahead)
                continue
            if luck < 0.6 and cls == "Crate":
                # The heat is lent, and for a while the crate has two owners.
                lent = hand(owner, time, other, ["heat"]) + 1
                is_new_owner = False
                if (time := time + 1) <= owner.stop:
                    update(owner, time, ["mass"])
                if lent > other.stop:
                    return
                update(other, lent, ["heat"])
                time = max(time, hand(other, lent, owner, ["heat"]))
            is_new_owner = False

    def expected(self):
        """For each recorder and instance, the times and values of each attribute."""
        found = defaultdict(list)
        for federate in self.federates.values():
            for name, attribute, time, value in self.acquired[federate.name]:
                found[federate.name, "acquired", name, attribute].append((time, value))
            for number, listener in enumerate(federate.listeners):
                for name, events in self._heard(federate, listener).items():
                    for time, attribute, value in events:
                        if time <= federate.stop:
                            found[federate.name, f"in{number}", name, attribute].append(
                                (time, value)
                            )
        return dict(found)

    def _heard(self, federate, listener):
        arrivals = defaultdict(list)
        for stamp, sender, cls, name, values, where in sorted(self.sent, key=lambda m: m[0]):
            if sender is federate or cls != listener.cls:
                continue
            if values is None:
                if name in arrivals:
                    arrivals[name].append((federate.firing(stamp), None))
            elif listener.covers(where, stamp) and (
                wanted := {k: v for k, v in values.items() if k in listener.attributes}
            ):
                arrivals[name].append((federate.firing(stamp), wanted))
        heard = {}
        for name, events in arrivals.items():
            updates = [each for each in events if each[1]]
            removals = [time for time, values in events if not values]
            if listener.period:
                updates = self._sampled(updates, listener.period)
                removals = [max(up_to(t, listener.period), updates[-1][0]) for t in removals]
            heard[name] = [(t, *pair) for t, values in updates for pair in values.items()]
            if not listener.is_plain:
                heard[name].append((updates[0][0], "discovered", True))
                heard[name] += [(time, "removed", True) for time in removals]
        return heard

    def _sampled(self, updates, period):
        ends = {}
        for time, values in updates:
            end = up_to(time, period)
            # In one kernel a value comes after microstep 1, when an earlier one has been sent.
            end += period * (self.centralized and end == time and end in ends)
            ends.setdefault(end, {}).update(values)
        return list(ends.items())

    def write(self, folder, slow=(), **head):
        rng = random.Random(f"file {self.number}")
        head = {
            "name": f"story {self.number}",
            "stop_time": STOP / 4,
            "resolution": rng.choice([0.25, 1e-9]),
            "time": rng.choice(["integer64", "integer64", "float64"]),
        } | head
        params = {"number": self.number, "centralized": self.centralized}
        federates = {
            name: each.keys
            | {"model": f"{__name__}:build", "stop_time": each.stop / 4}
            | {"params": params | {"is_slow": name in slow}}
            for name, each in self.federates.items()
        }
        file = folder / "story.toml"
        file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
        return read_federation_file(file)


@functools.cache
def story(number, centralized=False):
    return Story(number, centralized)


def recorded(out):
    """The results in the form of `Story.expected`."""
    found = defaultdict(list)
    for path in sorted(out.glob("*/*.csv")):
        recorder, _, port = path.stem.partition("-")
        for time, _, cell in list(csv.reader(path.read_text().splitlines()))[1:]:
            event = json.loads(cell)
            if isinstance(event, list):
                event = {name: {port: True} for name in event}
            for name, values in event.items():
                for attribute, value in values.items():
                    key = (path.parent.name, recorder, name, attribute)
                    found[key].append((round(4 * float(time)), value))
    return dict(found)


class Player(Actor):
    """Does a federate's part of the story for one class."""

    acquired = Input()

    def __init__(self, federate, cls, is_slow):
        self.outputs = [Output() for _ in PORTS]
        self.script = {(t, port): v for (t, c, port), v in federate.script.items() if c == cls}
        self.answers, self.is_slow = federate.answers, is_slow

    def initialize(self):
        for time in sorted({time for time, _ in self.script}):
            self.fire_after(time / 4)

    def fire(self):
        now = round(4 * self.time)
        if self.is_slow:
            wall.sleep(self.random.uniform(0, 0.02))
        for port, output in zip(PORTS, self.outputs, strict=True):
            event = dict(self.script.get((now, port), {})) if self.woken else {}
            for name in self.acquired.get() if self.acquired.present else ():
                if port in (answer := self.answers.get((name, now), {})):
                    event[name] = answer[port]
            if event:
                output.send(list(event) if port == "delete" else event)


class Route(Actor):
    output = Output()

    def __init__(self, centres):
        self.centres = centres

    def initialize(self):
        for time, centre in self.centres.items():
            if time >= 0:
                self.output.send(centre, after=time / 4)


def build(model, number, centralized, is_slow):
    federate = story(number, centralized).federates[model.name]

    def record(name, output):
        model.connect(output, model.add(name, Recorder()).input)

    for cls, attributes in CLASSES.items() if model.name != "viewer" else ():
        space = SPACE if cls == "Car" else None
        out = model.add(cls, HlaObjectPublisher(cls, attributes, federate.first[cls], space=space))
        player = model.add(f"{cls} player", Player(federate, cls, is_slow))
        for port, output in zip(PORTS, player.outputs, strict=True):
            model.connect(output, getattr(out, port))
        model.connect(out.acquired, player.acquired)
        record(f"acquired-{cls}", out.acquired)
    for n, each in enumerate(federate.listeners):
        options = {"period": each.period / 4} if each.period else {}
        if each.is_plain:
            (attribute,) = each.attributes
            plain = model.add(f"s{n}", HlaSubscriber(f"{each.cls}.{attribute}", **options))
            row = model.add(
                f"row{n}", Function(lambda who, value, key=attribute: {who: {key: value}})
            )
            model.connect(plain.instance, row.who)
            model.connect(plain.output, row.value)
            record(f"in{n}", row.output)
            continue
        if each.reach is not None:
            options |= {"space": SPACE, "centre": each.centres[-1], "reach": each.reach}
        subscriber = model.add(f"s{n}", HlaObjectSubscriber(each.cls, each.attributes, **options))
        if each.reach is not None:
            model.connect(model.add(f"route{n}", Route(each.centres)).output, subscriber.move)
        for port in ("output", "discovered", "removed"):
            record(f"in{n}-{port}", getattr(subscriber, port))
