"""Tunes the controller's gains by the cross-entropy method. It needs: pip install 'tickgate[gym]'

The action is the pair of gains. Every episode starts from one saved state, after the room has
warmed up, and the seed decides when the door opens.
"""

import sys
from pathlib import Path

import numpy
from gymnasium.spaces import Box
from numpy.typing import NDArray
from room import SET_POINT

from federate_sdk.gym import FederationEnv

Gains = NDArray[numpy.float64]
FIRST, MOST = numpy.array([0.5, 0.02]), numpy.array([12.0, 1.0])


def cost(env: FederationEnv, gains: Gains, seed: int) -> float:
    """The mean square of the error, over one episode."""
    env.reset(seed=seed)
    rewards, is_over = [], False
    while not is_over:
        _, reward, _, is_over, _ = env.step(gains)
        rewards.append(reward)
    return -float(numpy.mean(rewards))


def tune(env: FederationEnv, rounds: int) -> Gains:
    stream, mean, spread = numpy.random.default_rng(0), FIRST, MOST / 3
    for seed in range(rounds):
        # All of a round get the same draughts, so that only their gains differ.
        tried = numpy.clip(stream.normal(mean, spread, (12, 2)), 0, MOST)
        best = numpy.array(sorted(tried, key=lambda gains: cost(env, gains, seed))[:4])
        mean, spread = best.mean(axis=0), best.std(axis=0) + MOST / 50
    return mean


def main(rounds: int = 5) -> None:
    with FederationEnv(
        Path(__file__).with_name("federation.toml"),
        action="controller.gains",
        observation="room.temperature",
        step=2,
        reward=lambda temperature, gains: -((temperature[0] - SET_POINT) ** 2),
        action_space=Box(0, MOST, dtype=numpy.float64),
        observation_space=Box(-20, 60, (1,), numpy.float64),
        warm_up=120,
        centralized=True,
    ) as env:
        for name, gains in (("first", FIRST), ("tuned", tune(env, rounds))):
            unseen = numpy.mean([cost(env, gains, seed) for seed in range(100, 105)])
            print(f"{name}: P {gains[0]:.2f}, I {gains[1]:.3f}, mean square error {unseen:.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
