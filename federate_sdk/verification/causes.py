"""The likely cause of a parting, from which ways differ and from what the actor calls."""

import enum
from typing import Final

from federate_sdk.verification.parting import Parting
from federate_sdk.verification.trial import Name, Trial
from rti_protocol.names import listing


class Factor(enum.Enum):
    """The least that must change for the result to change. Its value is for the user."""

    NOTHING = "It differs even between two runs that are alike."
    HASH_SEED = "It is the same on every run with one hash seed, and differs with another."
    TIMING = "It is the same on every run until the timing is disturbed."
    CUT = "It is the same on every run, and differs with the cut."
    SHARING = "It is the same in both once each FMU has a process of its own."


_RANDOM: Final = (
    "the global random generator",
    ("Draw from the actor's own `self.random`, which follows federation.seed."),
)
_CLOCK: Final = "the wall clock", "Use the model's time, `self.time`."
_ENTROPY: Final = "a random generator with no seed", "Seed it from the actor's `self.random`."
_THREAD: Final = "the timing of a thread", "Wait for its result within the firing."
_OF_CALLS: Final = {
    Factor.NOTHING: {
        "random": _RANDOM,
        "entropy": _ENTROPY,
        "clock": _CLOCK,
        "identity": ("an address or a process id", "Use a name, or a counter of the actor's own."),
        "thread": _THREAD,
    },
    Factor.HASH_SEED: {"hash": ("the hash of a text", "Use zlib.crc32 or hashlib.")},
    Factor.TIMING: {"clock": _CLOCK, "thread": _THREAD, "entropy": _ENTROPY},
    Factor.CUT: {"random": _RANDOM},
}
"""The calls that would explain each factor, the likeliest first: the cause, and its remedy."""
_OF_FACTORS: Final = {
    Factor.NOTHING: "the wall clock, a global or unseeded random generator, the order of a set of "
    "objects, or a file or device that changes; in the actor, or where the model function gives it "
    "its parameters. Use `self.time`, `self.random`, and lists.",
    Factor.HASH_SEED: "the order of a set, in the actor or where the model function makes it. Loop "
    "over sorted(...), or use a list or a dict.",
    Factor.TIMING: "the wall clock, or a race with a thread or another process. Let results "
    "depend only on inputs and on `self.time`.",
    Factor.CUT: "state shared between actors: a global, a class attribute, a random generator, or "
    "an object that several were given. Let each actor keep its own, and send the rest on wires.",
    Factor.SHARING: "an FMU with isolate = false shares something with another FMU or with the "
    "model's code: a Python module, a second library or a C++ singleton. Remove isolate = false.",
}
_OF_PROGRAMS: Final = (
    "a program that depends on the wall clock, on a random generator with no seed, or on the order "
    "in which messages with no stamp arrive. Send with stamps, and seed its generators."
)


def likely_cause(
    parting: Parting, factor: Factor, a: Trial, b: Trial, calls: dict[str, str]
) -> str:
    """`calls` are the impure calls of the parting's actor."""
    actor = parting.actor
    if factor is Factor.SHARING:
        return _OF_FACTORS[factor]
    if how := _other_model(a, b, actor):
        source = "the order of a set" if factor is Factor.HASH_SEED else "chance or the clock"
        return (
            f"the model function builds different models: {how}. It may depend on {source}. Let "
            "it depend only on its parameters, and loop over sorted(...)."
        )
    for kind, (cause, remedy) in _OF_CALLS[factor].items():
        if kind in calls:
            return f"{cause}. The actor calls {calls[kind]}. {remedy}"
    if parting.kind == "program" or (actor and _is_fed_by_a_program(actor, a)):
        if factor is Factor.HASH_SEED:
            return "the order of a set in a program. Loop over sorted(...)."
        return _OF_PROGRAMS
    if factor is Factor.CUT and a.failure and not b.failure:
        return f"what the error names, which shows only in a cut; or {_OF_FACTORS[factor]}"
    if parting.kind == "recorder":
        return (
            "a part of a value that only the recorder sees, or an object that is changed after it "
            f"was sent; and behind that, {_OF_FACTORS[factor]}"
        )
    if factor is Factor.CUT and actor and (ports := _upstream_references(actor, a)):
        return (
            f"an object that is changed after it was sent: {listing(ports)} can send one, which "
            f"passes by reference. Send a new object each time. Or else {_OF_FACTORS[factor]}"
        )
    sentences = [_OF_FACTORS[factor]]
    if factor is Factor.CUT and actor:
        sentences += _neighbours(actor, a, b)
    return " ".join([*sentences, *(f"It also calls {call}." for call in calls.values())])


def _other_model(a: Trial, b: Trial, actor: Name | None) -> str | None:
    """How the two models differ, where that concerns the actor."""
    ours, theirs = a.homes().keys(), b.homes().keys()
    if not (a.failure or b.failure) and (odd := sorted(ours ^ theirs)):
        return f"only {'A' if odd[0] in ours else 'B'} has the actor {odd[0]}"
    if actor and (wires := a.wires_to(actor)) != (others := b.wires_to(actor)):
        one, other = (listing((wire[0] for wire in each), 6) for each in (wires, others))
        return f"{actor} is wired from {one or 'nothing'} in A, and from {other or 'nothing'} in B"
    return None


def _upstream_references(actor: Name, trial: Trial) -> list[str]:
    """The outputs that have sent objects by reference, and lead to the actor only through such."""
    summary = trial.summaries[trial.homes()[actor]] if actor in trial.homes() else None
    if summary is None:
        return []
    local = [summary.outputs[index] for index in summary.local_outputs]
    receivers, ports = [actor.name], []
    for receiver in receivers:
        for sender, port, target, _ in summary.wires:
            if target == receiver and [sender, port] in local and f"{sender}.{port}" not in ports:
                ports.append(f"{sender}.{port}")
                receivers.append(sender)
    return ports[::-1]


def _is_fed_by_a_program(actor: Name, trial: Trial) -> bool:
    summary = trial.summaries.get(actor.federate)
    has_programs = any(each.is_program for each in trial.way.federation.federates.values())
    return has_programs and summary is not None and actor.name in summary.subscribers


def _neighbours(actor: Name, a: Trial, b: Trial) -> list[str]:
    """Names the actors that share a process with this one in only one of the trials."""
    ours, theirs = (
        {other.name for other, home in homes.items() if home == homes.get(actor)}
        for homes in (a.homes(), b.homes())
    )
    return [
        f"Only in {side} does it share a process with {listing(sorted(names), 8)}."
        for side, names in (("A", ours - theirs), ("B", theirs - ours))
        if names
    ]
