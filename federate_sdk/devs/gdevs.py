"""Ready GDEVS models. Each event is the coefficient list of a segment, which holds until the next.

An input is zero until its first event. Of a bag with several segments, the last counts.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from federate_sdk.actors.parameters import check_count, check_number, check_numbers
from federate_sdk.devs.atomic import INFINITY, Atomic, change_at_next_tick
from federate_sdk.devs.ports import InPort, OutPort
from federate_sdk.devs.segment import Segment
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import director_of
from federate_sdk.kernel.resolution import check_amount, check_duration
from federate_sdk.kernel.traits import Traits, setter

__all__ = ["Gain", "Integrator", "Source", "Sum", "Threshold"]

Coefficients = float | Sequence[float]


def _latest(port: InPort[Coefficients]) -> Segment:
    return Segment(port.values()[-1])


def _at_next_tick(model: Atomic, held: tuple[Segment, int] | None) -> Segment:
    director = director_of(model)
    segment, since = held or (Segment(0), 0)
    return segment.shift(director.resolution.seconds(director.time + 1 - since))


class Source(Atomic):
    """A piecewise polynomial, from pairs of a start time and coefficients.

    Timing: each segment leaves at its start time. The least gap between two is its lookahead.
    """

    output = OutPort[list[float]]()

    def __init__(self, pieces: Iterable[tuple[float, Coefficients]]) -> None:
        try:
            self._pieces = [(check_duration(t, "A start time"), Segment(c)) for t, c in pieces]
        except (TypeError, ValueError):
            raise ModelError("Give a source its pieces as [(time, [a0, a1, ...]), ...].") from None
        if any(a >= b for (a, _), (b, _) in itertools.pairwise(self._pieces)):
            raise ModelError("The start times of a source's pieces must rise. Sort them.")

    def initialize(self) -> None:
        resolution = self._director.resolution
        begin = self._director.time
        starts = [resolution.nearest(start) for start, _ in self._pieces]
        if starts and starts[0] < begin:
            raise ModelError("Its first piece starts before the begin_time. Start it later.")
        gaps = [resolution.seconds(b - a) for a, b in itertools.pairwise([begin, *starts])]
        self._lifetimes_to_come = [*gaps, INFINITY]
        self.min_lifetime = min(gaps[1:], default=INFINITY)
        self._next = 0

    def ta(self) -> float:
        return self._lifetimes_to_come[self._next]

    def lambdaf(self) -> None:
        self.output.add(self._pieces[self._next][1].event)

    def deltint(self) -> None:
        self._next += 1


class Gain(Atomic):
    """Multiply by `factor`.

    Timing: a lifetime of zero after each input.
    """

    input = InPort[Coefficients]()
    output = OutPort[list[float]]()

    def __init__(self, factor: float) -> None:
        self._factor = check_number(factor, "A gain")
        self.__held: tuple[Segment, int] | None = None
        """The latest input, and its tick."""

    def deltext(self, e: float) -> None:
        segment = _latest(self.input)
        self._product, self.__held = segment * self._factor, (segment, self._director.time)
        self.activate()

    def lambdaf(self) -> None:
        self.output.add(self._product.event)

    def __plan(self, value: Any) -> Callable[[], None]:
        factor = check_number(value, "A gain")

        def resend(e: float) -> None:
            self._product = _at_next_tick(self, self.__held) * factor
            self.activate()

        def change() -> None:
            self._factor = factor
            if self.__held:
                change_at_next_tick(self, resend)

        return change

    __traits = Traits(parameters=lambda self: {"factor": self.__plan})


class Sum(Atomic):
    """Add up `inputs[0]`, `inputs[1]`, ..., each times its weight.

    Timing: a lifetime of zero after each input. The other inputs count as they stand then.
    """

    output = OutPort[list[float]]()

    def __init__(self, weights: Iterable[float] = (1, 1)) -> None:
        self._weights = check_numbers(weights, "The weights of a sum")
        self.inputs = [InPort[Coefficients]() for _ in self._weights]
        self.__held: dict[int, tuple[Segment, int]] = {}
        """By an input's number: its latest segment, and the tick of that."""

    def initialize(self) -> None:
        self._terms = [Segment(0)] * len(self.inputs)

    def deltext(self, e: float) -> None:
        for number, port in enumerate(self.inputs):
            if port:
                segment = _latest(port)
                self.__held[number] = segment, self._director.time
                self._terms[number] = segment * self._weights[number]
            else:
                self._terms[number] = self._terms[number].shift(e)
        self.activate()

    def lambdaf(self) -> None:
        self.output.add(sum(self._terms, Segment(0)).event)

    def __plan(self, value: Any) -> Callable[[], None]:
        weights = check_numbers(value, "The weights of a sum")
        if len(weights) != len(self.inputs):
            raise ModelError(f"Give a weight for each of its {len(self.inputs)} inputs.")

        def resend(e: float) -> None:
            held = map(self.__held.get, range(len(weights)))
            self._terms = [_at_next_tick(self, h) * w for h, w in zip(held, weights, strict=True)]
            self.activate()

        def change() -> None:
            self._weights = weights
            if self.__held:
                change_at_next_tick(self, resend)

        return change

    __traits = Traits(parameters=lambda self: {"weights": self.__plan})


class Integrator(Atomic):
    """Integrate the input exactly, and send segments of `order` that follow the integral.

    Timing: the first segment leaves at time 0, and a new one whenever the last is `tolerance` away
    from the integral. With a `min_lifetime`, which is its lookahead, a segment is put off until so
    long after the one before and after the input that made it due; the error grows meanwhile.
    """

    input = InPort[Coefficients]()
    output = OutPort[list[float]]()

    def __init__(
        self, order: int, tolerance: float, initial: float = 0, *, min_lifetime: float | str = 0
    ) -> None:
        self._order = check_count(order, "An integrator's order", least=0)
        self._tolerance = _check_tolerance(tolerance)
        self._initial = check_number(initial, "An integrator's initial value")
        self.min_lifetime = self._pause = check_duration(min_lifetime, "min_lifetime")

    def initialize(self) -> None:
        self._integral = self._sent = Segment(self._initial)
        self.activate()

    def lambdaf(self) -> None:
        self.output.add(self._integral.shift(self.elapsed).to_order(self._order).event)

    def deltint(self) -> None:
        self._integral = self._integral.shift(self.elapsed)
        self._sent = self._integral.to_order(self._order)
        self.sigma = max(self._time_to_tolerance(), self._pause)

    def deltext(self, e: float) -> None:
        self._integral = _latest(self.input).integrate(self._integral(e))
        self._sent = self._sent.shift(e)
        self.continuef(e)
        self.sigma = max(self._time_to_tolerance(), min(self.sigma, self._pause))

    def _time_to_tolerance(self) -> float:
        error = self._integral - self._sent
        if abs(error(0)) >= self._tolerance:
            return 0
        return min(error.first_crossing(self._tolerance), error.first_crossing(-self._tolerance))

    # Its promise forbids it to act sooner, so a new tolerance counts from its next transition.
    __traits = Traits(
        parameters=lambda self: {"tolerance": setter(self, "_tolerance", _check_tolerance)}
    )


def _check_tolerance(tolerance: float) -> float:
    return check_amount(tolerance, "An integrator's tolerance", positive=True)


class Threshold(Atomic):
    """Send 1 when the input rises above `level`, and 0 when it falls below `release`.

    `release` is `level` unless it is given. The first input brings the first output.

    Timing: at the tick nearest to the crossing, and with a lifetime of zero after a jump.
    """

    input = InPort[Coefficients]()
    output = OutPort[int]()

    def __init__(self, level: float, release: float | None = None) -> None:
        self._level, self._release = _check_levels(level, release)
        self.__given = {"level": level, "release": release}

    def initialize(self) -> None:
        self._signal = Segment(0)
        self._high: bool | None = None
        self._will_be_high = False

    def lambdaf(self) -> None:
        self.output.add(int(self._will_be_high))

    def deltint(self) -> None:
        self._signal, self._high = self._signal.shift(self.elapsed), self._will_be_high
        self._await_crossing()

    def deltext(self, e: float) -> None:
        self.__follow(_latest(self.input))

    def __follow(self, signal: Segment) -> None:
        self._signal = signal
        # A tick ahead, since a crossing that was rounded to this tick may lie just after it.
        tick = self._director.resolution.seconds(1)
        if self._high:
            high = (self._signal - Segment(self._release))(tick) >= 0
        else:
            high = (self._signal - Segment(self._level))(tick) > 0
        if high == self._high:
            self._await_crossing()
        else:
            self._will_be_high, self.sigma = high, 0

    def _await_crossing(self) -> None:
        self._will_be_high = not self._high
        if self._high:
            self.sigma = self._signal.first_crossing(self._release, "falling")
        else:
            self.sigma = self._signal.first_crossing(self._level, "rising")

    def __plan(self, name: str, value: Any) -> Callable[[], None]:
        given: dict[str, Any] = self.__given | {name: value}
        levels = _check_levels(**given)

        def change() -> None:
            self.__given, (self._level, self._release) = given, levels

        return change

    @contextlib.contextmanager
    def __changing(self) -> Iterator[None]:
        yield
        if self._high is not None:
            change_at_next_tick(self, lambda e: self.__follow(self._signal.shift(e)))

    __traits = Traits(
        parameters=lambda self: {n: functools.partial(self.__plan, n) for n in self.__given},
        has_linked_parameters=True,
        changing=__changing,
    )


def _check_levels(level: float, release: float | None) -> tuple[float, float]:
    high = check_number(level, "A threshold's level")
    low = high if release is None else check_number(release, "Its release")
    if low > high:
        raise ModelError(f"A threshold's release, {release}, must not be above its level.")
    return high, low
