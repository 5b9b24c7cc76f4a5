"""The other cuts that `federate verify` chooses."""

import itertools
import random

import pytest

from federate_sdk.verification.cuts import choose_cuts


@pytest.mark.parametrize("seed", range(40))
def test_any_two_actors_are_parted_somewhere_unless_they_are_tied(seed):
    chance = random.Random(seed)
    homes = {f"a{n}": chance.choice("xyz"[: 1 + seed % 3]) for n in range(chance.randint(1, 70))}
    neighbours = [(a, b) for a, b in zip([*homes][::2], [*homes][1::2], strict=False)]
    ties = [(a, b) for a, b in neighbours if homes[a] == homes[b] and chance.random() < 0.3]
    chosen = choose_cuts(homes, ties, seed)
    assert chosen == choose_cuts(dict(reversed(homes.items())), ties, seed)
    assert chosen.part_all
    places = [{name: n for n, part in enumerate(cut) for name in part} for cut in chosen.cuts]
    assert all(place.keys() == homes.keys() for place in places)
    pairs = itertools.combinations(homes, 2)
    assert [(a, b) for a, b in pairs if all(p[a] == p[b] for p in [homes, *places])] == ties


def test_it_says_when_a_model_is_too_large_to_part_all():
    chosen = choose_cuts({f"a{n}": "x" for n in range(1025)}, [], 0)
    assert (len(chosen.cuts), chosen.part_all) == (5, False)
