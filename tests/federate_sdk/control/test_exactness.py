"""Orders at random moments change no result: the shipped loop and rules, in memory."""

import functools
import os
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

from federate_sdk import Model
from federate_sdk.actors.recorder import rows_recorded
from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.cut import reach
from federate_sdk.federation_file.spec import CheckpointSpec, ControlSpec
from federate_sdk.runtime.federate import run_federate
from federate_sdk.runtime.loop import FederateLoop
from rti_protocol import errors
from tests.federate_sdk.checkpoints.test_exactness import (
    by_path,
    by_recorder,
    devs_network,
    perform,  # noqa: F401
    random_cut,
    random_devs_cut,
    random_peers,
    random_time,
)
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.cut.test_exactness import STOP, interleaving
from tests.support.commands import rows

CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 10))
FIRST = int(os.environ.get("TICKGATE_TEST_FIRST_SEED", 0))


class Operator:
    """Gives random orders between frames, and keeps a copy of the rows at each pause."""

    def __init__(self, rtig, federation, out, rng, changes):
        self.rtig, self.federation, self.out, self.rng = rtig, federation, out, rng
        self.changes, self.made, self.pauses = list(changes), {}, []
        self.done, self.waiting, self.left = Counter(), 0, rng.choice([3, 12])
        self.rate = rng.choice([0.01, 0.1])
        self.loops = []

    def __call__(self, is_idle):
        """Returns whether it has given an order."""
        found = self.rtig.gateway.federations.get(self.federation.name)
        if not found or not (is_idle or self.rng.random() < self.rate):
            return False
        status = found.orders.status()
        if status["state"] == "paused":
            self.check_pause(status["time"])
        if is_idle and status["state"] != "paused":
            return False
        if self.waiting > 1 or not (self.left or is_idle):
            return False
        verb, argument = self.choose() if self.left else ("continue", None)
        self.left, self.waiting = max(self.left - 1, 0), self.waiting + 1
        order = self.rtig.gateway.order(self.federation.name, verb, argument)
        order.when_ended(functools.partial(self.ended, verb))
        return True

    def choose(self):
        verb = self.rng.choice(["pause", "step", "step", "continue", "checkpoint", "change"])
        if verb == "change" and self.changes:
            return verb, self.changes.pop()
        if verb == "step":
            return verb, str(Fraction(self.rng.choice([1, 1, 2, 4, 9]), self.parts_of_a_second))
        return "pause" if verb == "change" else verb, None

    @property
    def parts_of_a_second(self):
        return 1 if self.federation.algorithm else 4

    def ended(self, verb, result):
        self.waiting -= 1
        if isinstance(result, errors.RTIError):
            expected = ("called off", "has ended", "has gone on without", "no such parameter")
            assert any(words in str(result) for words in expected), result
        elif result["state"] != "ended":
            self.done[verb] += 1

    def check_pause(self, time):
        paths = list(self.out.glob("*/*.csv"))
        self.pauses.append((time, {path.relative_to(self.out): rows(path) for path in paths}))
        for loop in self.loops:
            assert self.federation.resolution.seconds(loop.furthest()) <= time
        in_memory = sum(rows_recorded(each) for loop in self.loops for each in loop.recorders)
        assert in_memory == sum(map(len, self.pauses[-1][1].values()))


@pytest.fixture
def operate(tmp_path, monkeypatch):
    """Run with random orders. Returns the folder, and the federation with the changes made."""
    done, run = Counter(), FederateLoop.run

    async def operate(federation, number, changes=()):
        rng, out = random.Random(f"orders {number}"), tmp_path / f"operated{number}"
        stop = federation.resolution.seconds(federation.latest_stop)
        pauses = {random_time(rng, federation.resolution, int(stop)) for _ in range(number % 3)}
        logging = CheckpointSpec(frozenset(), None, federation.latest_stop, wall=number % 2 or None)
        operated = replace(federation, control=ControlSpec(frozenset(pauses)), checkpoints=logging)
        rtig = interleaving(number, monkeypatch)
        rtig.between_frames = operator = Operator(rtig, federation, out, rng, changes)
        monkeypatch.setattr(
            FederateLoop, "run", lambda loop, p: operator.loops.append(loop) or run(loop, p)
        )
        on_change = operator.made.setdefault
        await rtig.complete(
            *(
                run_federate(operated, n, "", out, lambda _: None, on_change)
                for n in operated.federates
            )
        )
        monkeypatch.setattr(FederateLoop, "run", run)
        assert not operator.waiting
        for time, found in operator.pauses:
            for path, at_the_pause in found.items():
                through = [row for row in rows(out / path) if float(row[0]) <= time]
                assert at_the_pause == through, f"model {number} at {time}"
        done.update(operator.done)
        return out, replace(federation, changes=tuple(operator.made.values()))

    operate.done = done
    return operate


def checkpoints_of_the_history(out, federation, other):
    """The runs that go on from each checkpoint, with the changes that came after it."""
    for checkpoint in CheckpointStore(out).checkpoints():
        again = resumed(replace(other(), changes=()), checkpoint, centralized=False)
        new = len(federation.changes) - len(again.changes)
        yield replace(
            again, changes=federation.changes, resume=replace(again.resume, new_changes=new)
        )


async def test_a_random_cut_gives_the_bytes_of_one_kernel_with_the_same_changes(
    operate,
    perform,  # noqa: F811
    monkeypatch,
    tmp_path,
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "series.csv").write_text(random_models.SERIES)
    for number in range(FIRST, FIRST + CASES):
        rng, changes = random.Random(number), []
        build = functools.partial(random_models.build, number=number)
        if number % 4 == 3:
            build = functools.partial(random_models.build_from_library, number=number)
            changes = [f"{a}.{n}={v}" for a, n, v in reversed(build(Model("random", STOP)))]
        else:
            changes = [f"source0.period={each}" for each in (0.25, 2, 0.5)]
        monkeypatch.setattr(reach, "BUFFER_BYTES", rng.choice([600, 2**20]))
        out, changed = await operate(random_cut(build, number, rng), number, changes)
        expected = by_recorder((await perform(changed, centralized=True))[0])
        assert by_recorder(out) == expected, f"model {number}"
        other = functools.partial(random_cut, build, number, rng)
        for again in checkpoints_of_the_history(out, changed, other):
            assert by_recorder((await perform(again))[0]) == expected, f"model {number}"
    assert min(operate.done[verb] for verb in ("pause", "step", "checkpoint", "change")) >= 3


async def test_federates_with_their_own_models_repeat_from_the_changes(
    operate,
    perform,  # noqa: F811
    tmp_path,
):
    for number in range(FIRST, FIRST + CASES):
        federation = random_peers(number, tmp_path)
        changes = ["A/mixer.salt=1", "B/clock.rate=9", "B/clock.period=0.25", "A/clock.period=0.25"]
        out, changed = await operate(federation, number, changes)
        expected = by_path((await perform(changed))[0])
        assert by_path(out) == expected, f"model {number}"
        for again in checkpoints_of_the_history(out, changed, lambda f=federation: f):
            assert by_path((await perform(again))[0]) == expected, f"model {number}"
    assert min(operate.done[verb] for verb in ("pause", "step", "checkpoint", "change")) >= 3


async def test_devs_federates_are_paused_and_saved(operate, perform):  # noqa: F811
    for number in range(FIRST, FIRST + CASES // 2):
        rng, build = random.Random(number), functools.partial(devs_network, number=number)
        federation = random_devs_cut(build, rng)
        expected = by_recorder((await perform(federation, centralized=True))[0])
        out, _ = await operate(federation, number)
        assert by_recorder(out) == expected, f"model {number}"
        other = functools.partial(random_devs_cut, build, rng)
        for again in checkpoints_of_the_history(out, federation, other):
            assert by_recorder((await perform(again))[0]) == expected, f"model {number}"
    assert min(operate.done[verb] for verb in ("pause", "step", "checkpoint")) >= 2
