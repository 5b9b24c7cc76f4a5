"""The stamp rule of a federate that has a model of its own. Runs and `federate check` both use it.

With model time t, HLA time h and lookahead L, after Cardoso and Siron (2018):

                                NER                   TAR with step TS
    stamp of a send at t        t + L                 max(t, h + L)
    a received value fires at   its stamp             the end of the step that brought it

Under TAR, h is the start of the step that t lies in, and steps count from the begin time. At the
end of a step, h is that end once it is granted. TAR with no step stamps as NER does, and a received
value fires at the federate's own next event. All times are in ticks.
"""

from federate_sdk.federation_file.spec import FederateSpec


def step_of(federate: FederateSpec) -> int:
    """The time step, or 0 for a federate that advances from event to event."""
    return federate.time_step if federate.advance in ("TAR", "TARA") else 0


def waits_for_own_events(federate: FederateSpec) -> bool:
    """Whether it advances by TAR to its next event, so that no message wakes it."""
    return federate.advance in ("TAR", "TARA") and not federate.time_step


def step_start(time: int, federate: FederateSpec) -> int:
    """The latest end of a step that is `time` or before it. With no step, that is `time`."""
    step = step_of(federate)
    return (
        time - (time - federate.begin_time) % step if step and time > federate.begin_time else time
    )


def in_rounds(federate: FederateSpec) -> bool:
    """Whether values can go back and forth within one of the federate's instants."""
    # With a lookahead, nothing can come back within an instant: NERA is NER, and TARA is TAR.
    # It must be so, since the rtig's rounds wait only for federates that can send at the instant.
    return federate.advance in ("NERA", "TARA") and not federate.lookahead and federate.regulating


def stamp_of(time: int, sender: FederateSpec, *, before_request: bool = False) -> int:
    """The stamp of what the sender's model sends at `time`.

    With `before_request`, a step that ends at `time` has not been requested yet.
    """
    if not step_of(sender):
        return time + sender.lookahead
    is_early = before_request and time > sender.begin_time
    return max(time, step_start(time - is_early, sender) + sender.lookahead)


def firing_time_of(stamp: int, receiver: FederateSpec) -> int:
    """The model time at which a value with this stamp fires in the receiver."""
    step, begin = step_of(receiver), receiver.begin_time
    if not step or (begin and stamp <= begin):
        return max(stamp, begin)
    # Time 0 ends no step, but a federate that runs in rounds has them at 0 too.
    return begin + max(-((begin - stamp) // step) * step, 0 if in_rounds(receiver) else step)


def checkpoint_obstacle(federate: FederateSpec, *, sends: bool, receives: bool) -> str | None:
    """A checkpoint tells by these rules which values are on their way. Why it cannot, if so."""
    key = f"federates.{federate.name}"
    if sends and not federate.regulating:
        return f"{key}.regulating is false, so what it sends has no fixed time. Remove the key."
    if receives and not federate.constrained:
        return f"{key}.constrained is false, so what it gets has no fixed time. Remove the key."
    if receives and waits_for_own_events(federate):
        return f"{key} has no time_step, so a value may wait there for any time. Add the key."
    return None
