from collections import Counter, defaultdict
from random import Random

import pytest

from federate_sdk import Model
from federate_sdk.regulators.devs import ALGORITHMS
from tests.federate_sdk.devs.abstract_simulator import simulate
from tests.federate_sdk.devs.in_memory import Network, run_alone
from tests.federate_sdk.devs.random_models import Assembly, random_network

STOP = 16
SPLIT_CASES = 36


def traced(network):
    traces = defaultdict(list)
    return traces, lambda model: model.add("top", Assembly(network, traces))


def sequential(network):
    traces, build = traced(network)
    run_alone(build, STOP)
    return dict(traces)


async def split(network, seed, algorithm):
    random, whole = Random(seed), Model()
    traced(network)[1](whole)
    names = "abcd"[: random.randint(2, 4)]
    places = {actor: random.choice(names) for actor in whole._actors}
    algorithms = {
        name: random.choice(ALGORITHMS) if algorithm == "mixed" else algorithm
        for name in sorted(set(places.values()))
    }
    traces, build = traced(network)
    rtig = Network(seed)
    federates = await rtig.join(build, places, algorithms, STOP)
    await rtig.complete(*(each.run() for each in federates.values()))
    return dict(traces)


@pytest.mark.parametrize("classic", ["none", "all"])
def test_the_flattened_model_has_the_trace_of_the_hierarchy(classic):
    seen = Counter()
    for seed in range(150):
        network = random_network(seed, classic)
        expected = simulate(network, STOP)
        assert sequential(network) == expected, f"seed {seed}"
        for trace in expected.values():
            transitions = [entry for entry in trace if entry[1] != "output"]
            seen.update(kind for _, kind, _, _ in transitions)
            seen["zero lifetime"] += sum(e[1:3] == ("internal", 0) for e in transitions)
            seen["bag"] += sum(len(inputs) > 2 for *_, inputs in transitions)
    assert min(seen[kind] for kind in ("internal", "external", "zero lifetime", "bag")) > 300
    assert seen["confluent"] > 500 if classic == "none" else not seen["confluent"]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "mixed"])
@pytest.mark.parametrize("classic", ["none", "all"])
async def test_any_split_has_the_trace_of_the_hierarchy(classic, algorithm):
    for seed in range(SPLIT_CASES if classic == "none" else SPLIT_CASES // 3):
        network = random_network(seed, classic)
        assert await split(network, seed, algorithm) == simulate(network, STOP), f"seed {seed}"


async def test_classic_models_inside_a_parallel_one_split_as_well():
    for seed in range(SPLIT_CASES):
        network = random_network(seed, "some")
        assert await split(network, seed, "mixed") == sequential(network), f"seed {seed}"
