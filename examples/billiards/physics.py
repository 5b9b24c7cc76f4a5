"""Balls of one mass with no friction and no spin. Positions and velocities are complex numbers."""

from collections.abc import Mapping
from typing import NamedTuple

LENGTH, WIDTH, RADIUS, POCKET = 2.4, 1.2, 0.05, 0.13  # metres
STEP = 0.01  # seconds
POCKETS = [complex(x, y) for x in (0, LENGTH) for y in (0, WIDTH)]

_GAP = 2.1 * RADIUS
_RACK = [
    complex(1.3 + 0.87 * _GAP * row, WIDTH / 2 + _GAP * (place - row / 2))
    for row in range(8)
    for place in range(row + 1)
]


class State(NamedTuple):
    at: complex
    velocity: complex


def start(index: int) -> tuple[float, State]:
    """When and where a ball comes on the table. Every 37th is a cue ball, with a new rack."""
    rack, place = divmod(index, len(_RACK) + 1)
    state = State(_RACK[place - 1], 0j) if place else State(complex(0.4, 0.66), 2.4 + 0.2j)
    return 2.0 * rack, state


def partner(name: str, balls: Mapping[str, State]) -> str | None:
    """The nearest of the balls that touch this one and are closing in on it."""
    own, touching = balls[name], []
    for other, state in balls.items():
        apart, closing = state.at - own.at, own.velocity - state.velocity
        if abs(apart) <= 2 * RADIUS and (closing * apart.conjugate()).real > 1e-12:
            touching.append((abs(apart), other))
    return min(touching)[1] if touching else None


def collision(name: str, balls: Mapping[str, State]) -> str | None:
    """The ball that this one hits now. Each must be the other's partner, so both federates agree.

    That depends on the balls within two diameters. A third that touches has its turn a step later.
    """
    other = partner(name, balls)
    return other if other and partner(other, balls) == name else None


def rebound(own: State, other: State) -> State:
    """The two swap their speeds along the line through their centres."""
    line = (other.at - own.at) / abs(other.at - own.at)
    swapped = ((other.velocity - own.velocity) * line.conjugate()).real
    return State(own.at, own.velocity + swapped * line)


def roll(state: State) -> State:
    """One step on, mirrored at the cushions."""
    at = state.at + STEP * state.velocity
    x, vx = _mirrored(at.real, state.velocity.real, LENGTH)
    y, vy = _mirrored(at.imag, state.velocity.imag, WIDTH)
    return State(complex(x, y), complex(vx, vy))


def is_pocketed(state: State) -> bool:
    return any(abs(state.at - pocket) < POCKET for pocket in POCKETS)


def _mirrored(place: float, speed: float, size: float) -> tuple[float, float]:
    cushion = min(max(place, RADIUS), size - RADIUS)
    return (place, speed) if place == cushion else (2 * cushion - place, -speed)
