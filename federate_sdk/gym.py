"""A federation as a Gymnasium environment. It needs the extra `gym`."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, SupportsFloat

try:
    import gymnasium
    import numpy
except ImportError as error:
    raise ImportError(
        "federate_sdk.gym needs Gymnasium. Install it with: pip install 'tickgate[gym]'"
    ) from error

from federate_sdk.errors import ModelError
from federate_sdk.kernel.values import python_number
from federate_sdk.simulation.session import Mark, Simulation
from rti_protocol.durations import parse_duration

__all__ = ["FederationEnv"]

_SEEDS = 2**31


class FederationEnv(gymnasium.Env[Any, Any]):
    """Each step sends the action to an input, advances by `step` seconds, and reads an output.

    `action` and `observation` each name a port, or list several whose values make one array. An
    array of one number is sent as that number. `reward` takes the observation and the action, and
    so does `terminated`, if it is given. An actor's `stop_run` terminates an episode too, and the
    stop time truncates it. With `warm_up`, episodes begin at that time, from a state that is
    computed once. All other arguments are those of `Simulation`.
    """

    def __init__(
        self,
        what: str | os.PathLike[str] | Callable[..., object],
        *,
        action: str | Sequence[str],
        observation: str | Sequence[str],
        step: float | str,
        reward: Callable[[Any, Any], SupportsFloat],
        action_space: gymnasium.Space[Any],
        observation_space: gymnasium.Space[Any],
        terminated: Callable[[Any, Any], bool] | None = None,
        warm_up: float | str = 0,
        stop_time: float | str | None = None,
        params: Mapping[str, Any] | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        centralized: bool = False,
        out: str | os.PathLike[str] | None = None,
    ) -> None:
        self.action_space, self.observation_space = action_space, observation_space
        self._action, self._observation = action, observation
        self._reward, self._terminated = reward, terminated
        self._step, self._start = _seconds("step", step), _seconds("warm_up", warm_up)
        if not self._step:
            raise ModelError("The step must be above zero.")
        self.simulation = Simulation(
            what,
            inputs=action,
            outputs=observation,
            stop_time=stop_time,
            params=params,
            seed=seed,
            settings=settings,
            centralized=centralized,
            out=out,
        )
        """The run behind the environment."""
        self._first_seed: int | None = seed or 0
        self._steps: int | None = None
        self._mark: Mark | None = None
        if self._start:
            try:
                self.simulation.advance(float(self._start))
                self._mark = self.simulation.save()
            except BaseException:
                self.simulation.close()
                raise

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. The seeds of those that are given none follow from the last one."""
        seed, self._first_seed = self._first_seed if seed is None else seed, None
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(_SEEDS))
        if self._mark:
            self.simulation.restore(self._mark, seed=seed)
        else:
            self.simulation.reset(seed)
        self._steps = 0
        return self._observed(), {"time": self.simulation.time}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Send the action, advance, and return what Gymnasium's `step` does."""
        if self._steps is None:
            raise gymnasium.error.ResetNeeded("Call reset() before step(), and after an episode.")
        simulation = self.simulation
        for port, value in self._sends(action):
            simulation.send(port, value)
        self._steps += 1
        # Counted from the start, so that a step that is no whole number of ticks does not drift.
        time = float(self._start + self._steps * self._step)
        simulation.advance(min(time, simulation.stop_time))
        observation = self._observed()
        is_terminated = simulation.stop_reason is not None or bool(
            self._terminated and self._terminated(observation, action)
        )
        is_truncated = simulation.time >= simulation.stop_time
        if is_truncated or simulation.stop_reason is not None:
            self._steps = None
        reward = float(numpy.asarray(self._reward(observation, action)).item())
        return observation, reward, is_terminated, is_truncated, {"time": simulation.time}

    def close(self) -> None:
        """End the simulation."""
        self.simulation.close()

    def _sends(self, action: Any) -> list[tuple[str, Any]]:
        if isinstance(self._action, str):
            is_number = isinstance(action, numpy.ndarray | numpy.generic) and action.size == 1
            return [(self._action, action.item() if is_number else action)]
        values = numpy.ravel(action).tolist()
        if len(values) != len(self._action):
            raise ModelError(
                f"The action has {len(values)} numbers, and `action` lists {len(self._action)} "
                "ports. Give action_space one number for each."
            )
        return list(zip(self._action, values, strict=True))

    def _observed(self) -> Any:
        latest, space = self.simulation.latest, self.observation_space
        if silent := [port for port, value in latest.items() if value is None]:
            warnings.warn(
                f"{silent[0]!r} has had no value by time {self.simulation.time}, and is observed "
                "as 0. Have its actor send one at the start, or give a warm_up.",
                stacklevel=3,
            )
            is_whole = isinstance(self._observation, str) and space.shape
            latest |= dict.fromkeys(silent, numpy.zeros(space.shape or ()) if is_whole else 0)
        if isinstance(self._observation, str):
            return self._fitted(latest[self._observation], space)
        parts = [numpy.ravel(latest[port]) for port in self._observation]
        return self._fitted(numpy.concatenate(parts), space)

    def _fitted(self, value: Any, space: gymnasium.Space[Any]) -> Any:
        """The value in the shape and the type of the space's members."""
        try:
            if isinstance(space, gymnasium.spaces.Dict):
                return {key: self._fitted(value[key], each) for key, each in space.items()}
            if isinstance(space, gymnasium.spaces.Tuple):
                return tuple(map(self._fitted, value, space))
            if space.shape is None or space.dtype is None:
                return value
            return numpy.array(value, space.dtype).reshape(space.shape)[()]
        except (KeyError, TypeError, ValueError):
            raise ModelError(
                f"The observation {value!r:.60} does not fit {space}. Change observation_space."
            ) from None


def _seconds(name: str, duration: float | str) -> Fraction:
    try:
        return parse_duration(
            python_number(duration) if not isinstance(duration, str) else duration
        )
    except ValueError as error:
        raise ModelError(f"{name}: {error}") from None
