"""`FederationEnv`, by Gymnasium's own checks and in its vector environments."""

import functools

import gymnasium
import numpy
import pytest
from gymnasium.spaces import Box, Discrete
from gymnasium.utils.env_checker import check_env

from federate_sdk import Simulation
from federate_sdk.errors import ModelError
from federate_sdk.gym import FederationEnv
from tests.federate_sdk.simulation import models

KEYS = {
    "action": "plant.u",
    "observation": "plant.y",
    "step": 0.2,
    "reward": lambda observation, action: -((observation - 0.5) ** 2),
    "action_space": Box(-1, 1, (1,)),
    "observation_space": Box(-2, 2, (1,)),
}


def make(what=models.loop, **keys):
    return FederationEnv(what, **KEYS | keys)


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
@pytest.mark.parametrize("keys", [{}, {"warm_up": "1s"}, {"what": None}], ids=str)
def test_it_passes_gymnasiums_check(keys, file):
    with make(**keys | ({"what": file} if "what" in keys else {})) as env:
        check_env(env)


def test_an_episode_is_that_of_a_simulation_and_ends_at_the_stop_time():
    with (
        make(stop_time=0.5) as env,
        Simulation(models.loop, inputs="plant.u", outputs="plant.y", seed=3) as sim,
    ):
        env.reset(seed=3)
        steps = [env.step(numpy.array([0.5], numpy.float32)) for _ in range(3)]
        for (observation, reward, terminated, _, info), time in zip(
            steps, (0.2, 0.4, 0.5), strict=True
        ):
            sim.send("plant.u", 0.5)
            assert observation == numpy.float32(sim.advance(time)["plant.y"])
            assert (reward, terminated, info) == (
                -((observation[0] - 0.5) ** 2),
                False,
                {"time": time},
            )
        assert [step[3] for step in steps] == [False, False, True]
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(numpy.zeros(1))


def test_episodes_begin_after_the_warm_up_with_noise_of_their_own():
    with make(warm_up=1, action_space=Discrete(8)) as env:
        starts, firsts = [], []
        for seed in (1, None, 1):
            starts.append(env.reset(seed=seed))
            firsts.append(env.step(numpy.int64(1))[0])
        assert starts[0] == starts[1] and starts[0][1] == {"time": 1}
        assert firsts[0] == firsts[2] != firsts[1]
        assert env.step(7)[2]  # The plant stops the run.


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_it_works_in_a_vector(kind, file):
    vector = kind([functools.partial(make, file, centralized=True, stop_time=0.4)] * 2)
    try:
        vector.reset(seed=[1, 2])
        observations = [vector.step(numpy.ones((2, 1), numpy.float32))[0] for _ in range(4)]
    finally:
        vector.close()
    with make() as env:
        env.reset(seed=2)
        assert observations[0][1] == env.step(numpy.ones(1))[0] != observations[0][0]
    assert abs(observations[2]).max() < 0.1 < observations[3].min()  # They have begun again.


def test_several_ports_make_one_array_and_a_silent_one_is_warned_of():
    ports = {"action": ["plant.u", "doubler.input"], "observation": ["plant.y", "summer.total"]}
    with make(**ports, observation_space=Box(-9, 9, (2,)), reward=lambda o, a: o[1]) as env:
        with pytest.warns(UserWarning, match="'summer.total' has had no value"):
            assert env.reset()[0][1] == 0
        assert env.step([0, 2])[1] == 4
        with pytest.raises(ModelError, match="has 3 numbers"):
            env.step([1, 2, 3])
    with make(observation_space=Box(0, 1, (3,))) as env, pytest.raises(ModelError, match="not fit"):
        env.reset()
