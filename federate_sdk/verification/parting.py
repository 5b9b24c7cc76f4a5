"""Finds where two trials first differ: at an actor's output, in a file, or in how they end."""

import asyncio
import filecmp
import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Final, Literal, NamedTuple

from federate_sdk.failures import BadInput, end_of
from federate_sdk.probes.send_log import logs_in, read_log
from federate_sdk.report.differences import Tolerance, find_differences
from federate_sdk.results.rows import count_rows
from federate_sdk.verification.trial import Name, Trial

_YIELD_EVERY: Final = 2000
_SHOWN_LENGTH: Final = 80


@dataclass(frozen=True)
class Parting:
    """The first difference between the trials A and B."""

    kind: Literal["event", "recorder", "program", "ending"]
    place: str
    """Who differs, and when."""
    sides: tuple[str, str] | None = None
    """What A did there, and what B did."""
    actor: Name | None = None


class _Event(NamedTuple):
    """A value that has left an output, in the trial A (0) or B (1)."""

    time: int
    microstep: int
    actor: Name
    port: str
    side: int
    text: str


class _Mismatch(NamedTuple):
    """An output whose events differ at one time, with the text of each side's, if it has one."""

    microstep: int
    actor: Name
    port: str
    texts: list[str | None]


async def first_parting(a: Trial, b: Trial) -> Parting | None:
    if parting := await _of_events(a, b):
        return parting
    if (a.stop and a.stop.time) != (b.stop and b.stop.time):
        return _of_endings(a, b)
    if a.failure or b.failure:
        return None if a.ending == b.ending else _of_endings(a, b)
    files = a.files(), b.files()
    if not (a.events or any(files)):
        # Programs print their speed and the like, so this counts only for want of all else.
        files = a.printed(), b.printed()
    partings = [
        _of_file(a, name, *(side.get(name) for side in files)) for name in {**files[0], **files[1]}
    ]
    return min(filter(None, partings), key=lambda each: each[0], default=(0, None))[1]


async def _of_events(a: Trial, b: Trial) -> Parting | None:
    if _have_equal_logs(a, b):
        return None
    end = min(a.whole_before, b.whole_before)
    merged = heapq.merge(*_streams(a, 0), *_streams(b, 1), key=lambda event: event[:2])
    mismatches: dict[tuple[Name, str], _Mismatch] = {}
    steps = itertools.groupby(merged, key=lambda event: event[:2])
    for number, ((time, microstep), events) in enumerate(steps):
        if time >= end:
            break
        texts: dict[tuple[Name, str], list[str | None]] = {}
        for event in events:
            texts.setdefault((event.actor, event.port), [None, None])[event.side] = event.text
        for output, pair in texts.items():
            if pair[0] != pair[1]:
                mismatches.setdefault(output, _Mismatch(microstep, *output, pair))
                # The rest of this instant is read too: federates count their microsteps apart.
                end = time + 1
        if number % _YIELD_EVERY == 0:
            await asyncio.sleep(0)  # So that Ctrl-C takes effect.
    if not mismatches:
        return None
    first = _origin(list(mismatches.values()), a)
    when = f"time {a.way.federation.resolution.text(int(end) - 1)}, microstep {first.microstep}"
    one, other = (f"sends {text}" if text else "sends nothing" for text in first.texts)
    place = f"the actor {first.actor}, at {when}, on {first.port!r}"
    return Parting("event", place, (one, other), first.actor)


def _have_equal_logs(a: Trial, b: Trial) -> bool:
    """A short cut for two trials with the same federates."""
    if a.summaries.keys() != b.summaries.keys():
        return False
    for name, summary in a.summaries.items():
        ours, theirs = (logs_in(trial.folder / "sends" / name) for trial in (a, b))
        if (summary.outputs, len(ours)) != (b.summaries[name].outputs, len(theirs)):
            return False
        if not all(filecmp.cmp(*pair, shallow=False) for pair in zip(ours, theirs, strict=True)):
            return False
    return True


def _streams(trial: Trial, side: int) -> Iterator[Iterator[_Event]]:
    def stream(path: Path, outputs: list[tuple[Name, str]]) -> Iterator[_Event]:
        for time, microstep, output, text in read_log(path):
            yield _Event(time, microstep, *outputs[output], side, text)

    for federate, summary in trial.summaries.items():
        outputs = [(trial.name(federate, actor), port) for actor, port in summary.outputs]
        for path in logs_in(trial.folder / "sends" / federate):
            yield stream(path, outputs)


def _origin(mismatches: list[_Mismatch], trial: Trial) -> _Mismatch:
    """Of those of one instant, the first whose actor has had the same inputs in both trials."""
    microsteps = {(each.actor, each.port): each.microstep for each in mismatches}
    fed_from: dict[Name, int] = {}
    for federate, summary in trial.summaries.items():
        for source, port, target, _ in summary.wires:
            microstep = microsteps.get((trial.name(federate, source), port))
            if microstep is not None and source != target:
                actor = trial.name(federate, target)
                fed_from[actor] = min(microstep, fed_from.get(actor, microstep))
    subscribers = {
        trial.name(n, s) for n, each in trial.summaries.items() for s in each.subscribers
    }

    def rank(each: _Mismatch) -> tuple[object, ...]:
        is_fed = fed_from.get(each.actor, each.microstep + 1) <= each.microstep
        return is_fed, each.actor in subscribers, *each[:3]

    earliest: dict[str, int] = {}
    for each in mismatches:
        earliest.setdefault(each.actor.federate, each.microstep)
    return min((m for m in mismatches if m.microstep == earliest[m.actor.federate]), key=rank)


def _ending_of(trial: Trial) -> str:
    if trial.stop:
        time = trial.way.federation.resolution.text(trial.stop.time)
        return f"is stopped at time {time} by {trial.stop.reason}"
    return f"fails. {trial.error_text()}" if trial.failure else "runs to its end"


def _of_endings(a: Trial, b: Trial) -> Parting:
    one, other = map(_ending_of, (a, b))
    ends = [end for each in (a, b) if (end := end_of(each.failure)) is not None]
    when = f", at time {a.way.federation.resolution.text(min(ends))}" if ends else ""
    return Parting("ending", f"how the run ends{when}", (one, other))


def _of_file(
    trial: Trial, name: Name, a: Path | None, b: Path | None
) -> tuple[Decimal, Parting] | None:
    """How the two differ, and from what time on. A program's file has no times, and counts as 0."""
    if a and b and filecmp.cmp(a, b, shallow=False):
        return None
    if name.federate and trial.way.federation.federates[name.federate].is_program:
        what = f"the file {name}" if name.name else f"what {name.federate!r} prints"
        return Decimal(0), _of_lines("program", what, a, b)
    recorder = Name(name.federate, name.name.removesuffix(".csv"))
    try:
        first = a and b and find_differences(a, b, Tolerance(), count_rows(a) + 1).first
    except BadInput:
        first = None
    if not first:
        return Decimal("inf"), _of_lines("recorder", f"the recorder {recorder}", a, b)
    return first.time, Parting("recorder", f"the recorder {recorder}, {first.text}")


def _of_lines(
    kind: Literal["recorder", "program"], what: str, a: Path | None, b: Path | None
) -> Parting:
    if not (a and b):
        return Parting(kind, what, ("has it", "lacks it") if a else ("lacks it", "has it"))
    with a.open("rb") as ours, b.open("rb") as theirs:
        pairs = enumerate(itertools.zip_longest(ours, theirs), 1)
        number, lines = next((n, pair) for n, pair in pairs if pair[0] != pair[1])
    one, other = (
        f"has {line[:_SHOWN_LENGTH].decode(errors='replace').rstrip()!r}" if line else "has ended"
        for line in lines
    )
    return Parting(kind, f"{what}, at line {number:,}", (one, other))
