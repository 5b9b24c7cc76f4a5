"""Noticing that a model draws from the global `random` or `numpy.random`.

All the actors of a process share those generators, and no seed of ours reaches them, so what an
actor draws depends on the run and on the cut.

Nothing is patched and no firing is watched. A generator has been drawn from if its state has
changed. Only then is the actors' code searched for who refers to it.
"""

import contextlib
import linecache
import logging
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from types import BuiltinMethodType, MethodType
from typing import Any, Final

from federate_sdk.kernel.actor import Actor
from federate_sdk.runtime.references import Reference, references
from rti_protocol.names import listing

log = logging.getLogger("tickgate.federate")

_MOST_NAMED: Final = 4
_REMEDIES: Final = {
    "random": "Draw from `self.random` in an actor",
    "numpy.random": "Make `numpy.random.default_rng(self.random.getrandbits(128))` in initialize()",
}
_NO_DRAWS: Final = frozenset({"seed", "getstate", "setstate", "get_state", "set_state"})


class GlobalRandomWatch:
    """Warns, once for each generator, if it has been drawn from since the watch was made."""

    def __init__(self, actors: Iterable[Actor]) -> None:
        self.is_shared = False
        """The user's program runs between the firings, so only an actor's code can tell."""
        self._actors = list(actors)
        self._before = _states()
        self._reported: set[str] = set()

    def check(self) -> None:
        """It takes some microseconds, so it may be called now and then during a run."""
        for name in _changed(self._before):
            if name not in self._reported:
                self._reported.add(name)
                if self.is_shared and not any(_first_draw(each, name) for each in self._actors):
                    continue
                log.warning(
                    "Warning: %s from the global `%s`, so the results may differ from run to run, "
                    "and with the cut. %s. A stepper can take a parameter `random`, and a SimPy "
                    "model has `env.random`.",
                    self._who_draws(name),
                    name,
                    _REMEDIES[name],
                )

    def _who_draws(self, name: str) -> str:
        draws = {each.name: draw for each in self._actors if (draw := _first_draw(each, name))}
        if not draws:
            return "The model, or a library that it calls, draws"
        first, who = draws[min(draws)], listing(sorted(draws), _MOST_NAMED)
        place = f" ({first.file}, line {first.line})" if first.file else ""
        if len(draws) == 1:
            return f"The actor {who}{place} draws"
        return f"The actors {who}{place} draw"


@contextlib.contextmanager
def watched_build(function: Callable[..., object]) -> Iterator[None]:
    """Warn if a model function draws from a global generator that its file never seeds.

    With a seed, every federate builds the same model on every run.
    """
    before = _states()
    yield
    for name in _changed(before):
        if not (draw := _first_draw(function, name)) or not draw.file:
            continue
        home = getattr(getattr(function, "__code__", None), "co_filename", "")
        lines = [line for file in (draw.file, home) for line in linecache.getlines(file)]
        if lines and not any("seed(" in line for line in lines):
            log.warning(
                "Warning: The model function (%s, line %s) draws from the global `%s` with no "
                "seed, so each run builds another model. Draw from `random.Random(model.seed)`, or "
                "from `numpy.random.default_rng(model.seed)`.",
                draw.file,
                draw.line,
                name,
            )


def _generators() -> dict[str, Any]:
    """NumPy's is there only once the model has imported it."""
    found = {
        "random": random.getstate.__self__,  # type: ignore[attr-defined]
        "numpy.random": getattr(sys.modules.get("numpy.random.mtrand"), "_rand", None),
    }
    return {name: generator for name, generator in found.items() if generator is not None}


def _states() -> dict[str, object]:
    return {name: _state(generator) for name, generator in _generators().items()}


def _state(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return generator.getstate()
    return _comparable(generator.get_state(legacy=False))


def _comparable(state: Any) -> object:
    if isinstance(state, dict):
        return {key: _comparable(each) for key, each in state.items()}
    return state.tobytes() if hasattr(state, "tobytes") else state


def _changed(before: dict[str, object]) -> Iterator[str]:
    for name, generator in _generators().items():
        if name not in before:
            before[name] = _state_at_import(generator)
        if _state(generator) != before[name]:
            yield name


def _state_at_import(generator: Any) -> object:
    """NumPy's generator keeps the entropy that it began with, until it is seeded again."""
    get_bits = getattr(sys.modules["numpy.random.mtrand"], "get_bit_generator", None)
    if get_bits is None or not hasattr(bits := get_bits(), "seed_seq"):
        return _state(generator)  # NumPy before 1.25 does not tell.
    return _state(type(generator)(type(bits)(bits.seed_seq)))


def _first_draw(root: object, name: str) -> Reference | None:
    generator = _generators()[name]
    for reference in references(root):
        target = reference.target
        is_method = type(target) in (MethodType, BuiltinMethodType)
        if is_method and target.__self__ is generator and target.__name__ not in _NO_DRAWS:
            return reference
    return None
