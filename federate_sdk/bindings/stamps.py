"""The stamp rule of a federate that has a model of its own. Runs and `federate check` both use it.

With model time t, HLA time h and lookahead L, after Cardoso and Siron (2018):

                                NER                   TAR with step TS
    stamp of a send at t        t + L                 max(t, h + L)
    a received value fires at   its stamp             the end of the step that brought it

Under TAR, h is the start of the step that t lies in. All times are in ticks.
"""

from federate_sdk.federation_file.spec import FederateSpec


def step_of(federate: FederateSpec) -> int:
    """The time step, or 0 for a federate that advances from event to event."""
    return federate.time_step if federate.advance in ("TAR", "TARA") else 0


def in_rounds(federate: FederateSpec) -> bool:
    """Whether values can go back and forth within one of the federate's instants."""
    # With a lookahead, nothing can come back within an instant: NERA is NER, and TARA is TAR.
    # It must be so, since the rtig's rounds wait only for federates that can send at the instant.
    return federate.advance in ("NERA", "TARA") and not federate.lookahead


def stamp_of(time: int, sender: FederateSpec) -> int:
    """The stamp of what the sender's model sends at `time`."""
    step = step_of(sender)
    return max(time, time - time % step + sender.lookahead) if step else time + sender.lookahead


def firing_time_of(stamp: int, receiver: FederateSpec) -> int:
    """The model time at which a value with this stamp fires in the receiver."""
    step = step_of(receiver)
    if not step:
        return stamp
    # Time 0 ends no step, but a federate that runs in rounds has them at 0 too.
    return max(-(-stamp // step) * step, 0 if in_rounds(receiver) else step)
