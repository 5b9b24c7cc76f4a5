"""Listens at every output of a federate's actors, and changes nothing that they see."""

import contextlib
import time
from collections.abc import Container, Iterator, Sequence
from random import Random
from typing import Any, Final

from federate_sdk import this_process
from federate_sdk.actors.hla import Subscribing
from federate_sdk.actors.hla_object_publisher import HlaObjectPublisher
from federate_sdk.cut import values
from federate_sdk.federation_file.spec import ProbeSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actor_of, inputs_of, name_of, outputs_of, sources_of
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.rewiring import forward
from federate_sdk.probes import impure_calls
from federate_sdk.probes.send_log import SendLog, Summary
from federate_sdk.probes.value_text import text_of

_ALWAYS_CROSS: Final = frozenset({float, int, bool, str, type(None)})
_LONGEST_PAUSE_SECONDS: Final = 0.03


@contextlib.contextmanager
def probing(
    spec: ProbeSpec,
    federate: str,
    directors: Sequence[Director],
    only: Container[Actor] | None = None,
) -> Iterator[None]:
    """Log what the directors' actors send within the block. None may be initialized yet."""
    this_process.isolates_every_fmu = spec.isolates
    folder = spec.folder / federate
    folder.mkdir(parents=True)
    probe = _Probe(_Pauses(federate) if spec.disturbs else None)
    logs = [SendLog(folder, number) for number in range(len(directors))]
    for director, log in zip(directors, logs, strict=True):
        for actor in director.actors:
            if only is not None and actor not in only:
                continue
            probe.attach(actor, director, log)
            if spec.watched == (federate, actor.name):
                impure_calls.watch(actor, probe.summary.impure_calls)
    try:
        yield
    finally:
        for log in logs:
            log.flush()
        probe.summary.events = sum(log.events for log in logs)
        probe.summary.has_unisolated_fmu = this_process.has_unisolated_fmu
        probe.summary.write(folder)


class _Pauses:
    """Holds a federate up at random events, ever more rarely, so that a long run loses little."""

    def __init__(self, federate: str) -> None:
        self._random = Random(federate)
        self._events = self._next = 0

    def count_event(self) -> None:
        self._events += 1
        if self._events > self._next:
            self._next = int(self._events * self._random.uniform(1, 1.6))
            time.sleep(self._random.uniform(0, _LONGEST_PAUSE_SECONDS))


class _Probe:
    """The listeners of one federate, and the summary that they fill in."""

    def __init__(self, pauses: _Pauses | None) -> None:
        self.summary = Summary()
        self._pauses = pauses

    def attach(self, actor: Actor, director: Director, log: SendLog) -> None:
        self.summary.actors.append(actor.name)
        if isinstance(actor, Subscribing | HlaObjectPublisher):
            self.summary.subscribers.append(actor.name)
        self.summary.wires += [
            [actor_of(source).name, name_of(source), actor.name, name_of(port)]
            for port in inputs_of(actor)
            for source in sources_of(port)
        ]
        # A DEVS port that feeds DEVS models has a later twin of its name, which carries whole
        # bags. Only that is taken, since a wire at the port itself would add microsteps.
        for name, output in {name_of(each): each for each in outputs_of(actor)}.items():
            self._listen(output, len(self.summary.outputs), director, log)
            self.summary.outputs.append([actor.name, name])

    def _listen(self, output: Output[Any], number: int, director: Director, log: SendLog) -> None:
        can_cross = True

        def note(value: object) -> None:
            nonlocal can_cross
            log.add(director.time, director.microstep, number, text_of(value))
            if can_cross and type(value) not in _ALWAYS_CROSS and not _can_cross(value):
                can_cross = False
                self.summary.local_outputs.append(number)
            if self._pauses:
                self._pauses.count_event()

        forward(output, note)


def _can_cross(value: object) -> bool:
    try:
        values.pack(value)
    except (TypeError, ValueError, RecursionError):
        return False
    return True
