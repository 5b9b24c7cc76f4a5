"""Saved under one cut and restored under another, a model gives the unbroken run's events."""

import functools
import os
import random

import pytest

from federate_sdk import Actor, Model, actors
from federate_sdk.actors.hla import HlaActor
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.state.runs import Run

STOP = 6
CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 12))


@pytest.mark.parametrize("builder", [random_models.build, random_models.build_from_library])
def test_random_models_changed_saved_and_restored_twice(builder, tmp_path, caplog):
    (tmp_path / "series.csv").write_text(random_models.SERIES)
    for number in range(CASES):
        rng, build = random.Random(number), functools.partial(builder, number=number)
        possible = build(model := Model(stop_time=STOP)) or []
        times = [0, 0.5, 1, 2, 2.25, 3, round(rng.uniform(0, 5), 6), round(rng.uniform(0, 5), 6)]
        changes = [(rng.choice(times), *each) for each in possible if rng.random() < 0.5]
        run = functools.partial(Run, build, tmp_path, changes=changes)
        whole, start = run(STOP), None
        for save_at in [*sorted(rng.sample(sorted(set(times)), 2)), None]:
            cut = random_models.cut(model, rng.random()) if rng.random() < 0.75 else None
            stop = STOP if save_at is None else rng.choice([save_at or 0.25, STOP])
            part = run(stop, cut=cut, start=start, save_at=save_at)
            expected = whole.after(start[0] if start else -1)
            for name, late in whole.after(stop).items():
                assert part.rows[name] + late == expected[name], f"model {number}, {name}"
            assert not hasattr(part, "refusal"), part.refusal
            start = part.checkpoint
    assert not caplog.messages


def test_the_random_models_lack_no_actor_of_the_library():
    used = set()
    for number in range(20):
        random_models.build_from_library(model := Model(), number)
        used |= {kind for actor in model._actors.values() for kind in type(actor).__mro__}
    library = {getattr(actors, name) for name in actors.__all__}
    # Publishers and subscribers stand between models, and never in one that is cut.
    wanted = {
        each for each in library if issubclass(each, Actor) and not issubclass(each, HlaActor)
    }
    # A live input needs recorded values, and has random models of its own.
    assert wanted - {actors.LiveInput} <= used
