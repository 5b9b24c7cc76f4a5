"""No order of arrival at the rtig changes what a conservative federate sees.

A federate here is a generator of actions. The same generators run on the oracle, and on our rules
in random interleavings, or in every one.
"""

import hashlib
import itertools
import os
import random

import pytest

from rti_protocol.time.time_state import NMRA_ROUND, TARA_ROUND
from tests.support import memory
from tests.support.memory import EAGER_WINDOWS, TOPIC_MODULES, Network
from tests.support.oracle import COMPLETE, Clock, Oracle, as_told

END = 16
SEEDS = int(os.environ.get("TICKGATE_TEST_SEEDS", 40))
REQUESTS = memory.REQUESTS | {"TARA in rounds": TARA_ROUND, "NMRA in rounds": NMRA_ROUND}


def reach(clock, log, request, time):
    """Advance, and log what comes."""
    *told, (_, granted) = yield ("advance", request, time)
    clock.reach(granted, request)
    log += [*told, ("grant", granted)]


def act(rng, clock, handles, lookahead_changes=0.2):
    """Send, retract and change the lookahead, as far as the clock allows."""
    if rng.random() < lookahead_changes:
        clock.lookahead = rng.choice([0, 0, 1, 3])
        clock.reach(clock.time)
        yield ("lookahead", clock.lookahead)
    time, exclusive = clock.promised
    if handles and rng.random() < 0.4 and handles[-1][0] > time:
        yield ("retract", handles.pop()[1])
    for _ in range(rng.choice([0, 1, 1, 2])):
        stamp = time + exclusive + rng.choice([0, 0, 0, 1, 4])
        handles.append((stamp, (yield ("send", b"%d" % rng.randrange(1000), stamp))))


def conservative(seed, clock, log):
    """TAR and NMR. Every choice depends on all that it has seen, so any difference spreads."""
    handles = []
    while clock.time < END:
        rng = random.Random(hashlib.sha1(repr((seed, log)).encode()).digest())
        yield from act(rng, clock, handles)
        if rng.random() < 0.02:
            return
        time = min(clock.time + rng.choice([0, 1, 1, 2, 5, END]), END)
        yield from reach(clock, log, rng.choice(COMPLETE), time)


def eager(seed, clock, log):
    """TARA, NMRA and FQR, whose batches may depend on timing. It acts at fixed times alone."""
    rng, handles, raw = random.Random(seed), [], []
    while clock.time < END:
        yield from act(rng, clock, handles)
        time = min(clock.time + rng.choice([0, 1, 2, 5]), END)
        first = rng.choice(["TARA", "NMRA", "FQR"])
        yield from reach(clock, raw, first, time)
        while clock.time < time:
            yield from reach(clock, raw, "NMRA", time)
    yield from reach(clock, raw, "TAR", END)
    # What stands in the end does not depend on timing, even after a flush.
    stamps = [entry[1:3] for entry in raw if entry[0] == "timestamp" and entry[1] <= END]
    for entry in raw:
        if entry[0] == "retracted" and entry[1] <= END:
            stamps.remove(entry[1:])
    log += sorted(stamps)


def in_rounds(seed, clock, log):
    """The kernel's requests at zero lookahead. Every choice depends on all that it has seen."""
    handles = []
    while clock.time < END and len(log) < 60:
        rng = random.Random(hashlib.sha1(repr((seed, log)).encode()).digest())
        yield from act(rng, clock, handles, lookahead_changes=0)
        time = min(clock.time + rng.choice([0, 1, 2, 5]), END)
        yield from reach(clock, log, rng.choice(["TARA in rounds", "NMRA in rounds"]), time)


def script(*actions):
    def program(seed, clock, log):
        handle = None
        for kind, *arguments in actions:
            if kind in REQUESTS:
                yield from reach(clock, log, kind, *arguments)
            elif kind == "send":
                handle = yield (kind, b"%d" % len(log), *arguments)
            else:
                yield (kind, *(arguments or [handle]))

    return program


def start(cast):
    logs = {name: [] for name in cast}
    programs = {
        name: program(f"{seed} {name}", Clock(0, lookahead, (lookahead, False)), logs[name])
        for name, (program, lookahead, seed) in cast.items()
    }
    return programs, logs


def declarations(name, hears):
    """Each federate sends on the topic of its own name. By default all hear all."""
    return {"topic": name, "hears": hears[name] if hears else "ABCD"}


def on_the_oracle(cast, hears=None):
    oracle, (programs, logs) = Oracle(), start(cast)
    for name, (_, lookahead, _) in cast.items():
        model = oracle.join(name, **declarations(name, hears))
        model.constrained, model.lookahead, model.promised = True, lookahead, (lookahead, False)
    answers = dict.fromkeys(cast)
    while answers:
        name, answer = answers.popitem()
        model = oracle.federates[name]
        match next_action(programs[name], answer):
            case ("send", value, stamp):
                answers[name] = oracle.send(model, value, stamp)
            case ("retract", message):
                answers[name] = oracle.retract(message)
            case ("lookahead", lookahead):
                model.lookahead = lookahead
                answers[name] = model.reach(model.time)
            case ("advance", request, time):
                model.request, model.until = request, time
            case None:
                oracle.resign(model)
        oracle.settle()
        for each in oracle.federates.values():
            grants = [place for place, entry in enumerate(each.told) if entry[0] == "grant"]
            if grants:
                answers[each.name], each.told = (
                    each.told[: grants[0] + 1],
                    each.told[grants[0] + 1 :],
                )
    assert not oracle.federates
    return logs


def next_action(program, answer):
    try:
        return program.send(answer)
    except StopIteration:
        return None


class Runner:
    """Runs one program on our rules, and checks safety as it goes."""

    def __init__(self, client, program, flushes):
        self.client, self.program, self.flushes = client, program, flushes
        self.told, self.past = [], (0, False)
        self.request, self.done = None, False
        self.resume(None)

    def resume(self, answer):
        while action := next_action(self.program, answer):
            kind, *arguments = action
            if kind == "advance":
                self.request = arguments[0]
                return self.client.advance(REQUESTS[self.request], arguments[1])
            service = getattr(self.client, "modify_lookahead" if kind == "lookahead" else kind)
            answer = service(*arguments)
            if self.flushes():
                self.client.flush()
        self.done = True
        return self.client.resign()

    def receive(self):
        self.client.move_down()
        while self.client.agent.mailbox and not self.done:
            self.tick()

    def tick(self):
        self.told += map(as_told, self.client.agent.take())
        if self.told[-1][0] == "grant":
            told, self.told = self.told, []
            stamps = [entry[1] for entry in told if entry[0] == "timestamp"]
            assert stamps == sorted(stamps)
            assert all(entry[0] != "receive" for entry in told)
            assert all((stamp, False) >= self.past for stamp in stamps)
            assert self.request == "FQR" or all(stamp <= told[-1][1] for stamp in stamps)
            self.past = max(self.past, (told[-1][1], self.request in COMPLETE))
            self.resume(told)


def on_our_rules(cast, hears=None, flushes=lambda: True, **options):
    network = Network("integer64", TOPIC_MODULES, limits=EAGER_WINDOWS, **options)
    programs, logs = start(cast)
    clients = {
        name: network.join(name, cast[name][1], constrained=True, **declarations(name, hears))
        for name in cast
    }
    return network, [Runner(clients[name], programs[name], flushes) for name in cast], logs


def latecomer(network, name, rng, sends):
    """Join in mid-run, enable both services, take a step and leave; one move at a time."""
    client = network.connect()
    answers = []
    client.call("join_federation_execution", name, "f", {}, then=answers.append)
    while not answers:
        yield client
    client.joined(name, answers[0])
    if sends:
        client.publish("A")
    client.regulate(rng.choice([0, 1]))
    client.constrain()
    told = []
    while len(told) < 3:
        yield client
        if (taken := client.agent.take()) and len(told := told + taken) == 2:
            if sends:
                client.send(b"early", client.member.clock.earliest[0])
            client.advance(REQUESTS["NMR"], client.member.clock.time + 1)
    client.resign()


def at_random(cast, rng, guests=2, guests_send=False, tally=None, **options):
    network, runners, logs = on_our_rules(cast, flushes=lambda: rng.random() < 0.5, **options)
    guests = [latecomer(network, f"guest{n}", rng, guests_send) for n in range(guests)]
    waiting = {}
    while True:
        if guests and rng.random() < 0.02:
            guest = guests.pop()
            waiting[next(guest)] = guest
        moves = network.moves()
        moves += [r.tick for r in runners if r.client.agent.mailbox and not r.done] * 2
        if not moves:
            break
        (move := rng.choice(moves))()
        if move.__name__ == "move_down" and move.__self__ in waiting:
            next(waiting[move.__self__], None)
    assert all(runner.done for runner in runners), "All wait, and nobody is granted."
    if tally is not None:
        tally.append(network.local_grants)
    return logs


@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 150), marks=pytest.mark.long)])
def test_random_interleavings_of_all_five_requests_give_the_oracles_logs(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        cast = {
            name: (rng.choice([conservative, conservative, eager]), rng.choice([0, 0, 1, 2]), seed)
            for name in "ABCD"[: rng.randint(2, 4)]
        }
        expected = on_the_oracle(cast)
        for _ in range(3):
            assert at_random(cast, rng) == expected, f"seed {seed}"


def random_federation(seed):
    rng = random.Random(seed)
    programs, lookaheads = [conservative, conservative, eager], [0, 1, 2, 6, 12]
    cast = {
        name: (rng.choice(programs), rng.choice(lookaheads), seed)
        for name in "ABCD"[: rng.randint(2, 4)]
    }
    return rng, cast, {name: rng.sample(list(cast), rng.choice([0, 1, 1, 2])) for name in cast}


@pytest.mark.parametrize(
    ("windows", "coupling"), [(True, "standard"), (False, "declared"), (True, "declared")]
)
def test_local_grants_and_declared_coupling_change_no_log(windows, coupling):
    local = []
    for seed in range(SEEDS):
        rng, cast, hears = random_federation(seed)
        expected = on_the_oracle(cast, hears)
        for _ in range(2):
            logs = at_random(
                cast, rng, hears=hears, tally=local, windows=windows, coupling=coupling
            )
            assert logs == expected, f"seed {seed}"
    assert (sum(local) > SEEDS) == windows


@pytest.mark.parametrize("coupling", ["standard", "declared"])
def test_a_late_regulator_never_sends_into_the_past_of_a_windows_holder(coupling):
    heard = 0
    for seed in range(SEEDS):
        rng, cast, hears = random_federation(seed)
        options = {"hears": hears, "windows": True, "coupling": coupling}
        logs = at_random(cast, rng, guests=3, guests_send=True, **options)
        heard += "early" in repr(logs)
    assert heard > SEEDS / 10


@pytest.mark.parametrize("coupling", ["standard", "declared"])
def test_rounds_bring_the_same_messages_in_every_interleaving(coupling):
    for seed in range(SEEDS):
        rng = random.Random(seed)
        hears = {name: rng.sample("ABC", rng.choice([1, 2, 3])) for name in "ABC"}
        cast = {name: (rng.choice([in_rounds] * 3 + [conservative]), 0, seed) for name in "ABC"}
        first = at_random(cast, rng, guests=0, hears=hears)
        for windows in (False, True, True):
            logs = at_random(cast, rng, guests=0, hears=hears, windows=windows, coupling=coupling)
            assert logs == first, f"seed {seed}"


def every_interleaving(cast):
    """Each order in which the rtig can get the frames. Replies come at once, which loses nothing:
    a late reply is the same to the rtig as a late next frame."""
    stack = [[]]
    while stack:
        choices = stack.pop()
        _, runners, logs = on_our_rules(cast)
        for depth in itertools.count():
            ready = [runner for runner in runners if runner.client.up]
            if not ready:
                break
            if depth == len(choices):
                stack += [[*choices, other] for other in range(1, len(ready))]
                choices.append(0)
            ready[choices[depth]].client.move_up()
            for runner in runners:
                while runner.client.down:
                    runner.receive()
        assert all(runner.done for runner in runners), choices
        yield logs


CASTS = {
    "a cycle with no delay": {
        "A": (0, ("send", 0), ("TAR", 0), ("send", 1), ("NMR", 5)),
        "B": (0, ("send", 0), ("send", 1), ("TAR", 0), ("NMR", 5), ("TAR", 5)),
    },
    "a retraction races with the wake-up": {
        "A": (1, ("send", 3), ("retract",), ("send", 4), ("TAR", 2), ("TAR", 9)),
        "B": (1, ("send", 2), ("NMR", 9), ("send", 5), ("NMR", 9)),
    },
    "a lookahead is cut to zero": {
        "A": (3, ("lookahead", 0), ("TAR", 2), ("send", 3), ("TAR", 3), ("send", 4)),
        "B": (0, ("send", 2), ("NMR", 9), ("NMR", 9), ("NMR", 9)),
    },
    "two senders tie": {
        "A": (1, ("send", 2), ("NMR", 3)),
        "B": (0, ("send", 2), ("TAR", 3)),
        "C": (1, ("NMR", 3), ("NMR", 3)),
    },
    "a chain of wake-ups": {
        "A": (1, ("send", 1), ("TAR", 9)),
        "B": (0, ("NMR", 9), ("send", 2)),
        "C": (2, ("NMR", 9), ("NMR", 9), ("send", 4)),
    },
    "available requests and a flush beside a conservative": {
        "A": (0, ("TARA", 2), ("send", 2)),
        "B": (1, ("send", 2), ("FQR", 4)),
        "C": (0, ("NMR", 4), ("TAR", 4)),
    },
}


@pytest.mark.parametrize("name", CASTS)
def test_every_interleaving_of_a_small_script(name):
    cast = {
        who: (script(*actions), lookahead, 0) for who, (lookahead, *actions) in CASTS[name].items()
    }
    conservatives = [
        who
        for who, (_, *actions) in CASTS[name].items()
        if not {"TARA", "FQR"} & {a[0] for a in actions}
    ]
    expected, count = on_the_oracle(cast), 0
    for count, logs in enumerate(every_interleaving(cast), 1):
        assert [logs[who] for who in conservatives] == [expected[who] for who in conservatives], (
            count
        )
    assert count > 10


@pytest.mark.parametrize("kind", ["NMR", "NMRA", "TAR"])
def test_grants_cost_as_many_frames_with_a_tiny_lookahead_as_with_a_large_one(kind):
    def frames(lookahead):
        network = Network()
        clients = [network.join(name, lookahead, constrained=True) for name in "ABC"]
        before = network.frames
        for time in range(100, 1001, 100):
            clients[time % 3].send(b"token", time)
            for client in clients:
                client.advance(REQUESTS[kind], time)
            network.drain()
            assert [client.agent.take()[-1].time for client in clients] == [time] * 3
        return network.frames - before

    assert frames(1e-9) == frames(1) == 10 * 3 * 2
