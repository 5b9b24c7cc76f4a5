"""How many events GDEVS of each order needs for a given error: `python -m benchmarks.devs_orders`.

The system is x' = -x from x = 1, for 5 s. The error is the largest gap between the segments that
the integrator sends and exp(-t). Nothing here is timed, so every run prints the same table.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Final

from federate_sdk import Actor, Input, Model
from federate_sdk.devs import Segment
from federate_sdk.devs.gdevs import Gain, Integrator
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution

STOP: Final = 5
ERRORS: Final = (1e-2, 1e-3, 1e-4)
ORDERS: Final = (0, 1, 2, 3)
_SAMPLES: Final = 8


class Trajectory(Actor):
    input = Input[list[float]]()

    def initialize(self) -> None:
        self.segments: list[tuple[float, Segment]] = []

    def fire(self) -> None:
        self.segments.append((self.time, Segment(self.input.get())))


def decay(order: int, tolerance: float) -> tuple[int, float]:
    """The number of events, and the error."""
    model = Model(stop_time=STOP)
    x, minus = model.add("x", Integrator(order, tolerance, 1)), model.add("minus", Gain(-1))
    model.connect(x.output, minus.input)
    model.connect(minus.output, x.input)
    model.connect(x.output, (seen := model.add("seen", Trajectory())).input)
    director = Director([model], resolution := Resolution(1e-9))
    director.initialize()
    director.run_through(resolution.ticks(STOP))
    error = max(
        abs(segment(t) - math.exp(-start - t))
        for (start, segment), (end, _) in itertools.pairwise([*seen.segments, (STOP, Segment(0))])
        for t in ((end - start) * n / _SAMPLES for n in range(_SAMPLES + 1))
    )
    return len(seen.segments), error


def events_for(order: int, error: float) -> int:
    """With the first tolerance that is good enough, going down from `error` by tenths."""
    tolerance = error
    while (found := decay(order, tolerance))[1] > error:
        tolerance *= 0.9
    return found[0]


def table(errors: Iterable[float] = ERRORS) -> list[str]:
    head = " | ".join(f"Order {order}" for order in ORDERS)
    rows = (" | ".join([f"{e:g}", *(f"{events_for(n, e):,}" for n in ORDERS)]) for e in errors)
    return [f"| Error | {head} |", "|---" * (len(ORDERS) + 1) + "|", *(f"| {r} |" for r in rows)]


if __name__ == "__main__":
    print("\n".join(table()))
