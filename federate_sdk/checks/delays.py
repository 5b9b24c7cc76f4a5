"""How much later than it was sent a value fires, by the rules of `bindings.stamps`.

Every lookahead delays, and a federate that publishes must have one. So a delay alone is a note. It
is a warning when a receiver's step adds to it, when it outlasts the signal's period, or when the
values never arrive. The notes add the wait for the step of a simulator that takes the value in.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Final, NamedTuple

from federate_sdk.bindings.stamps import (
    firing_time_of,
    in_rounds,
    stamp_of,
    step_of,
    step_start,
    waits_for_own_events,
)
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint, SimulatorSteps
from federate_sdk.federation_file.spec import FederateSpec
from federate_sdk.kernel.resolution import Resolution

_MOST_SENDS: Final = 2000
"""Beyond so many different ones, the figures are bounds."""


@dataclass(frozen=True)
class Delay:
    """In ticks, from a publisher's firing to a subscriber's."""

    least: int
    most: int
    held: int
    """The most that the receiver's step adds."""
    is_exact: bool
    """Whether `least` and `most` occur. Otherwise they are bounds."""

    def text(self, resolution: Resolution) -> str:
        least, most = resolution.text(self.least), resolution.text(self.most)
        if self.least == self.most:
            return f"{most} s"
        if self.is_exact:
            return f"{least} to {most} s"
        return f"at least {least} and at most {most} s" if self.least else f"at most {most} s"


class Route(NamedTuple):
    """A publisher, and a federate that hears it."""

    publisher: Endpoint
    sender: FederateSpec
    receiver: FederateSpec
    delay: Delay | None
    """Until the subscriber fires. None means that nothing arrives."""
    simulator: SimulatorSteps | None
    """One that the subscriber feeds."""
    taken: Delay | None
    """Until that takes the value in. None if it never does."""
    shown: Delay | None
    """Until its outputs can show the value."""
    period: int = 0
    """The subscriber's, for whose end the value then waits. The delays leave that out."""


def routes(flow: DataFlow) -> Iterator[Route]:
    federates = flow.federation.federates
    known: dict[object, tuple[Delay | None, Delay | None, Delay | None]] = {}
    links = (
        (p, s.federate, s.period, each) for p, s in flow.pairs() for each in s.simulators or [None]
    )
    for publisher, name, period, simulator in dict.fromkeys(links):
        sender, receiver = federates[publisher.federate], federates[name]
        # Replicas that all hear each other make many links, and few kinds of them.
        sends = publisher.send_times, publisher.sends_only_then
        if (key := (sends, _timing(sender), _timing(receiver), simulator)) not in known:
            delay = taken = shown = _delay(publisher, sender, receiver)
            if delay and simulator:
                taken, shown = _with_steps(publisher, sender, receiver, simulator, delay)
            known[key] = delay, taken, shown
        delay, taken, shown = known[key]
        yield Route(publisher, sender, receiver, delay, simulator, taken, shown, period)


def late_events(flow: DataFlow) -> Iterator[Finding]:
    resolution = flow.federation.resolution
    for route in routes(flow):
        publisher, sender, receiver, delay = route[:4]
        if not (sender.regulating and receiver.constrained):
            continue  # `repeatability` tells of these.
        text, values = resolution.text, f"{publisher.subject} from {sender.name!r}"
        periods = [
            each.period
            for each in publisher.send_times
            if each.is_certain and each.first + each.period <= each.last
        ]
        if delay is None:
            step = f" and the step of {text(receiver.time_step)}" if step_of(receiver) else ""
            message = (
                f"{values} never arrives: with the sender's lookahead of {text(sender.lookahead)}"
                f"{step}, its first value would fire at "
                f"{text(_arrival(_first_send(publisher), sender, receiver))}, after the stop time "
                f"{text(receiver.stop_time)}. Shorten the delay, or stop later."
            )
            yield Finding("never-arrives", message, (receiver.name,), is_error=False)
        elif waits_for_own_events(receiver):
            message = (
                f"{values} waits for this federate's own next event, or else for its stop time: "
                f"{receiver.advance} with no time_step is woken by no value. Add time_step, or set "
                f'advance = "{receiver.advance.replace("TAR", "NER")}".'
            )
            yield Finding("step-delay", message, (receiver.name,), is_error=False)
        elif delay.held:
            message = (
                f"{values} is delayed by {(route.taken or delay).text(resolution)}: "
                f"{receiver.advance} holds each "
                f"value to the end of a step of {text(receiver.time_step)}. Shorten time_step, or "
                f'set advance = "{receiver.advance.replace("TAR", "NER")}".'
                f"{_cut_off(publisher, sender, receiver, resolution)}"
            )
            yield Finding("step-delay", message, (receiver.name,), is_error=False)
        elif periods and (delay.least if receiver.begin_time else delay.most) > min(periods):
            message = (
                f"The lookahead of {text(sender.lookahead)} delays {publisher.subject} by "
                f"{delay.text(resolution)}, which is more than its period of {text(min(periods))}. "
                "Shorten the lookahead, or cut one model, which adds no delay."
            )
            yield Finding("lookahead-delay", message, (sender.name,), is_error=False)


def _cut_off(
    publisher: Endpoint, sender: FederateSpec, receiver: FederateSpec, resolution: Resolution
) -> str:
    end = step_start(receiver.stop_time, receiver)
    last = sender.stop_time
    if publisher.sends_only_then:
        last = max(t.last - (t.last - t.first) % t.period for t in publisher.send_times)
    if end == receiver.stop_time or _stamp(last, sender) <= end:
        return ""
    return f" The last whole step ends at {resolution.text(end)}, and later values never fire."


def _delay(publisher: Endpoint, sender: FederateSpec, receiver: FederateSpec) -> Delay | None:
    step = step_of(receiver)
    if publisher.sends_only_then and not publisher.send_times:
        return Delay(0, 0, 0, True)
    if _arrival(_first_send(publisher), sender, receiver) > receiver.stop_time:
        return None
    if (sends := _distinct_sends(publisher, sender, receiver)) is not None:
        timed = [(t, _stamp(t, sender), _arrival(t, sender, receiver)) for t in sends]
        timed = [each for each in timed if each[2] <= receiver.stop_time]
        delays = [fired - sent for sent, _, fired in timed]
        held = max(fired - max(stamp, receiver.begin_time) for _, stamp, fired in timed)
        return Delay(min(delays), max(delays), held, True)
    least = max(sender.lookahead - step_of(sender) + 1, 0) if step_of(sender) else sender.lookahead
    least = max(least - sender.fires_before_request, 0) if step_of(sender) else least
    held = step if step > 1 else 0
    most = max(sender.lookahead + held, receiver.begin_time - sender.begin_time)
    return Delay(least, most, held, False)


def _with_steps(
    publisher: Endpoint,
    sender: FederateSpec,
    receiver: FederateSpec,
    simulator: SimulatorSteps,
    delay: Delay,
) -> tuple[Delay | None, Delay | None]:
    """The `taken` and `shown` of a route, whose `delay` is given."""
    step = simulator.step

    def taken(sent: int) -> int:
        arrival = _arrival(sent, sender, receiver)
        if not simulator.holds_inputs:
            return arrival
        # A stepper is called in the first round of its instant, and what is sent then comes later.
        is_late = not simulator.is_fmu and in_rounds(sender) and in_rounds(receiver)
        is_late &= arrival == sent and not sent % (step_of(sender) or 1)
        return -(-(arrival + is_late) // step) * step

    def shown(sent: int) -> int:
        return (taken(sent) // step + 1) * step if simulator.is_fmu else taken(sent)

    def until(end: Callable[[int], int], most_added: int) -> Delay | None:
        if end(_first_send(publisher)) > receiver.stop_time:
            return None
        if not (sends := _distinct_sends(publisher, sender, receiver, step)):
            return Delay(delay.least, delay.most + most_added, delay.held, False)
        delays = [end(sent) - sent for sent in sends if end(sent) <= receiver.stop_time]
        return Delay(min(delays), max(delays), delay.held, True)

    if publisher.sends_only_then and not publisher.send_times:
        return delay, delay
    wait = step * simulator.holds_inputs
    return until(taken, wait), until(shown, wait + step * simulator.is_fmu)


def _distinct_sends(
    publisher: Endpoint, sender: FederateSpec, receiver: FederateSpec, simulator_step: int = 1
) -> list[int] | None:
    """The times of sending, up to where their places within the steps begin to repeat."""
    if not publisher.sends_only_then:
        return None
    cycle = math.lcm(step_of(sender) or 1, step_of(receiver) or 1, simulator_step)
    sends: list[int] = []
    for first, period, last, _ in publisher.send_times:
        end = min(
            last, receiver.stop_time, max(first, receiver.begin_time) + math.lcm(cycle, period)
        )
        if len(sends) + (end - first) // period > _MOST_SENDS:
            return None
        sends += range(first, end + 1, period)
    return sends


def _first_send(publisher: Endpoint) -> int:
    return min(each.first for each in publisher.send_times) if publisher.sends_only_then else 0


def _stamp(time: int, sender: FederateSpec) -> int:
    """Of a send that an event of the sender's own causes."""
    return stamp_of(time, sender, before_request=sender.fires_before_request)


def _arrival(time: int, sender: FederateSpec, receiver: FederateSpec) -> int:
    return firing_time_of(_stamp(time, sender), receiver)


def _timing(federate: FederateSpec) -> tuple[object, ...]:
    steps = federate.advance, federate.time_step, federate.fires_before_request
    return *steps, federate.lookahead, federate.begin_time, federate.stop_time
