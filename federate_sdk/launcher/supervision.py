"""Following the federates of a run: telling whose failure came first, and ending them all."""

import abc
import asyncio
import itertools
import math
from collections.abc import Iterable
from typing import Final

from federate_sdk.checks import InspectedFederate
from federate_sdk.failures import BadInput, Failure, PeerLost, blamed, end_of, with_end
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.logs import log
from federate_sdk.results.locks import GRACE_SECONDS
from federate_sdk.results.outcome import Outcome, Stop
from rti_protocol.names import listing

# A federate may report the loss of a peer before that peer has reported its own failure. This is
# how long the launcher waits for the second report.
_ROOT_CAUSE_SECONDS: Final = 3.0
_POLL_SECONDS: Final = 0.1
_POLLS_BEFORE_NOTICE: Final = 10


class SupervisedFederate(abc.ABC):
    """A federate of the run, as the launcher follows it.

    Once `watch` has returned, `inspected` is set, and `failure` and `outcome` no longer change.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.outcome = Outcome()
        self.failure: Failure | None = None
        self.interface: InspectedFederate | None = None
        """What its model publishes and subscribes to, for the checks."""
        self.inspected = asyncio.Event()
        """Set once it has given its `interface`, or is known never to give one."""
        self.has_started = False
        """Whether it is past the synchronization point at which all federates start."""
        self.time = 0
        """Its model time in ticks, as last reported. Its rows below that are on the disk."""

    @abc.abstractmethod
    def proceed(self) -> None:
        """Let it join, since the checks have passed."""

    @abc.abstractmethod
    async def watch(self) -> None:
        """Return when it has ended."""

    @abc.abstractmethod
    def stop(self) -> None:
        """Ask it to end, so that `watch` returns soon."""

    def kill(self) -> None:
        """End it by force."""
        self.stop()


async def supervise(
    watchers: dict[asyncio.Task[None], SupervisedFederate], federation: FederationSpec
) -> None:
    """Return when all have ended. Raise the failure that is the root cause, if the run fails.

    `watchers` has each federate by the task that runs its `watch`. Under `on_lost = "continue"` a
    failure is raised only if the run cannot go on.
    """
    running = set(watchers)
    failed: list[SupervisedFederate] = []
    while running and all(_victim_rank(federate, federation) for federate in failed):
        done, running = await asyncio.wait(
            running,
            timeout=_ROOT_CAUSE_SECONDS if failed else None,
            return_when=asyncio.FIRST_COMPLETED,
        )
        if not done:
            break
        for task in done:
            task.result()
        failed += [
            federate for task, federate in watchers.items() if task in done and federate.failure
        ]
        if federation.continues_on_loss and _survives(list(watchers.values()), federation):
            failed.clear()
    if failure := root_cause(failed, federation):
        if end_of(failure) is not None:
            failure = await _run_to_the_end(watchers, federation)
        if not await _is_past_the_stop(watchers):
            raise failure


def stop_of(federates: Iterable[SupervisedFederate]) -> Stop | None:
    """The earliest `stop_run` among those that have ended."""
    return min((each.outcome.stop for each in federates if each.outcome.stop), default=None)


async def _is_past_the_stop(watchers: dict[asyncio.Task[None], SupervisedFederate]) -> bool:
    """Whether all failures are later than a `stop_run`. They are then discarded."""

    def are_all_later() -> bool:
        stop = stop_of(watchers.values())
        ends = [end_of(each.failure) for each in watchers.values() if each.failure]
        return stop is not None and all(end is not None and end > stop.time for end in ends)

    while are_all_later():
        if not (running := [task for task in watchers if not task.done()]):
            for federate in watchers.values():
                federate.failure = None
            return True
        await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
    return False


async def _run_to_the_end(
    watchers: dict[asyncio.Task[None], SupervisedFederate], federation: FederationSpec
) -> Failure:
    """Wait until every federate has reached the time of the earliest failure, and return that.

    It keeps its end only if all get there, since only then are all rows below it written.
    """
    federates = list(watchers.values())
    for polls in itertools.count():
        failure = root_cause(federates, federation)
        assert failure is not None
        if (end := end_of(failure)) is None:
            break
        behind = {task: each for task, each in watchers.items() if each.time < end}
        if any(each.failure and end_of(each.failure) is None for each in behind.values()):
            return with_end(failure, None)
        if not (running := [task for task in behind if not task.done()]):
            break
        if polls == _POLLS_BEFORE_NOTICE:
            log.warning(
                "The run has failed at time %s. %s on to that time, so that the rows before it are "
                "whole; Ctrl-C ends the run now.\n%s",
                federation.resolution.text(end),
                listing(behind[task].name for task in running)
                + (" runs" if len(running) == 1 else " run"),
                failure,
            )
        await asyncio.wait(running, timeout=_POLL_SECONDS)
    assert failure is not None
    return failure


def _victim_rank(federate: SupervisedFederate, federation: FederationSpec) -> int:
    """How likely its failure is a mere result of another's: 0 it is not, 1 maybe, 2 surely.

    A model says so when it fails because it has lost a peer. A program's exit status does not.
    """
    if isinstance(federate.failure, PeerLost):
        return 2
    if isinstance(federate.failure, BadInput):
        return 0  # Also for a program, where it means that the program could not be started.
    is_program = federation.federates[federate.name].is_program
    return int(is_program and not federation.only_programs)


def root_cause(federates: list[SupervisedFederate], federation: FederationSpec) -> Failure | None:
    """The failure that is least likely to be a result of another, with its federate's name.

    Of several such it is the earliest in model time. One that has no time comes last.
    """

    def rank(each: SupervisedFederate) -> tuple[int, float]:
        end = end_of(each.failure)
        return _victim_rank(each, federation), math.inf if end is None else end

    failed = (federate for federate in federates if federate.failure)
    federate = min(failed, key=rank, default=None)
    if federate is None or federate.failure is None:
        return None
    return blamed(federate.failure, federate.name)


def _survives(federates: list[SupervisedFederate], federation: FederationSpec) -> bool:
    """A run goes on only once it has begun, and while a federate is left."""
    begun = federation.only_programs or any(federate.has_started for federate in federates)
    return begun and not all(federate.failure for federate in federates)


async def end_all(watchers: dict[asyncio.Task[None], SupervisedFederate]) -> None:
    """Ask every federate to end, and kill those that have not done so in time."""
    for federate in watchers.values():
        federate.stop()
    if watchers:
        _, lingering = await asyncio.wait(watchers, timeout=GRACE_SECONDS + 1)
        for task in lingering:
            watchers[task].kill()
        await asyncio.wait(watchers, timeout=2 * GRACE_SECONDS)
