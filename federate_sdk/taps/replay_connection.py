"""A connection with no link: a recording answers, and the federate's outputs are checked on it.

An output is a call, a send or an advance request. Each is matched with the recording's next one of
its kind, and only the first difference is kept. After a send that differs the replay goes on, since
the recorded inputs still fit. After a request that differs it cannot: the recording holds no grant
for it. The replay then stops, which the federate sees as `ConnectionLost`.
"""

import asyncio
import math
from collections.abc import Callable
from typing import Any, Final, NoReturn

import msgpack

from federate_sdk.ambassador.connection import Connection, check_seconds
from federate_sdk.taps import recording
from federate_sdk.taps.cursor import Entry, RecordingCursor
from federate_sdk.taps.differences import describe_difference
from federate_sdk.taps.display_format import DisplayFormat
from federate_sdk.taps.recording import CALL, CANCELLED, REQUEST, SEND, Record
from federate_sdk.taps.tapped_ambassador import TappedAmbassador
from rti_protocol import errors
from rti_protocol.time.logical_time import Time
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import error_from
from rtia.agent.membership import Membership, Sent
from rtia.callbacks import Callback, MessageRetractionHandle, TimeAdvanceGrant

# Waits are counted in sleeps and not on a clock, which would run on at a breakpoint.
_SLEEP_SECONDS: Final = 0.005
_WAIT_LIMIT_SECONDS: Final = 10.0
_CANCEL_MARGIN_SECONDS: Final = 1.0


class ReplayConnection(Connection):
    """Gives a federate the recorded answers and callbacks, in the recorded batches.

    The agent is a real one, so the federate's own checks and state work as they did in the run.
    Entering the connection gives its ambassador, and leaving it reports the outcome.
    """

    log = None
    """A replay is not traced."""

    def __init__(self, cursor: RecordingCursor, display: DisplayFormat) -> None:
        super().__init__()
        self.agent.wants_bundles = False  # Every update must pass `send`.
        self.sends_may_lag = False
        """Whether a send may come in a later step than it did, and still match."""
        self._cursor, self._display = cursor, display
        self._last_member: Membership | None = None
        """It outlasts the resignation, so that a late difference can still show its values."""
        self._polled = 0.0
        """The seconds spent in `_poll` since the last recorded tick."""

    def __enter__(self) -> TappedAmbassador:
        return TappedAmbassador(self)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.end(error)

    def next_request(self) -> Time | None:
        """The time that the recorded federate requested next, or None if it made no more."""
        cursor = self._cursor
        cursor.read_until(lambda: cursor.requests)
        return as_time(cursor.requests[0].record[2]) if cursor.requests else None

    def has_call(self, service: str) -> bool:
        """Whether the recorded federate has yet to call the service in this step."""
        return self._find_call([CALL, None, service, []]) is not None

    def has_live_records(self) -> bool:
        """Whether the recorded federate was paced, by a release that records that. Ask once."""
        if found := self._cursor.next_in_step(self._cursor.live):
            self._cursor.live.popleft()
        return bool(found)

    def take_live(self, time: int) -> Record | None:
        """The record of what the wall clock made of a proposal of `time`, if it changed that."""
        entry = self._cursor.next_in_step(self._cursor.live)
        return self._cursor.live.popleft().record if entry and entry.record[1] <= time else None

    def note_failure(self, error: BaseException) -> None:
        self.end(error)

    def end(self, error: BaseException | None = None) -> None:
        """The federate does nothing more. An output that it has not made is a difference."""
        cursor = self._cursor
        if cursor.closed:
            return
        if not cursor.outcome.stopped:
            cursor.read_until(lambda: cursor.first_unmatched(math.inf))
            unmatched = cursor.first_unmatched(math.inf)
            # An interrupted federate has done nothing wrong.
            if unmatched and isinstance(error, Exception | SystemExit | None):
                self._note_difference(
                    unmatched.record, "fails" if isinstance(error, Exception) else "ends"
                )
        cursor.close()

    def member(self) -> Membership:
        if (member := self.joined()).refusal:
            raise member.refusal()
        return member

    def joined(self) -> Membership:
        self._check_open()
        self._last_member = self.agent.joined()
        return self._last_member

    async def call(
        self, service: str, *arguments: object, then: Callable[[Any], object] | None = None
    ) -> Any:
        if service in recording.UNRECORDED_SERVICES | recording.ONLY_TRACED_SERVICES:
            return None
        self._check_open()
        cursor = self._cursor
        asked = [CALL, None, service, recording.kept_arguments(service, arguments)]
        entry = self._find_call(asked) or self._stop_unanswered(asked)
        cursor.calls.remove(entry)
        number = entry.record[1]
        cursor.read_until(lambda: number in cursor.answers)
        answer = cursor.answers.pop(number, None) or self._stop()
        _, _, result, error = answer.record
        if entry.record[3] != asked[3]:
            self._note_difference(entry.record, asked)
            if result is not None or error:  # The recorded answer is to another question.
                self._stop()
        if cursor.concurrent:
            await asyncio.sleep(0)
        if then and not error:
            then(result)
        self._apply_extensions_through(answer)
        if error:
            raise error_from(*error)
        return result

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        cursor = self._cursor
        for data in sent[0]:
            if entry := cursor.next_in_step(cursor.sends):
                self._apply_extensions_through(cursor.sends.popleft())
                cursor.outcome.sends += 1
                recorded = entry.record[1]
                if recorded != data and msgpack.unpackb(recorded) != msgpack.unpackb(data):
                    self._note_difference(entry.record, [SEND, data])
            elif cursor.broken_off:
                continue
            else:
                self._note_difference(self._expected(), [SEND, data])
        return sent[1]

    def advance(self, request: Request, time: object) -> None:
        cursor = self._cursor
        asked = [REQUEST, request.code, self.member().clock.begin_advance(request, time)]
        if (recorded := self.next_request()) is None:
            self._stop_unanswered(asked)
        entry = cursor.requests.popleft()
        if unmatched := cursor.first_unmatched(entry.position, sends=not self.sends_may_lag):
            self._note_difference(unmatched.record, asked)
            self._skip_to(entry)
        if [REQUEST, entry.record[1], recorded] != asked:
            self._note_difference(entry.record, asked)
            self._stop()
        cursor.outcome.requests += 1
        self._apply_extensions_through(entry)

    async def tick(self, timeout: float | None) -> list[Callback]:
        if timeout is not None:
            check_seconds(timeout, "timeout")
        cursor = self._cursor
        while True:
            self._check_open()
            cursor.read_until(lambda: cursor.ticks)
            await self._wait_for_other_tasks()
            if (entry := cursor.next_in_step(cursor.ticks)) is None:
                return await self._poll(timeout)
            self._polled = 0.0
            self._apply_extensions_through(cursor.ticks.popleft())
            if entry.record[0] == CANCELLED:
                await self._await_cancellation(entry)
            elif (taken := self._take(entry.record[1])) or timeout is not None:
                return taken

    async def _poll(self, timeout: float | None) -> list[Callback]:
        """Answer a `tick` for which this step has no record left.

        A program that polls until a time on the wall clock may look more often than it did when it
        was recorded. It gets empty lists for a while, and then the replay stops.
        """
        seconds = math.inf if timeout is None else max(timeout, _SLEEP_SECONDS)
        self._polled += seconds
        if self._polled > _WAIT_LIMIT_SECONDS or not self._cursor.first_unmatched(math.inf):
            self._stop_unanswered("waits in tick()")
        await asyncio.sleep(seconds)
        return []

    def _take(self, messages: list[Any]) -> list[Callback]:
        """The callbacks of one recorded tick, made to take effect by the agent.

        None stands for a callback that arises in this process, and so is in the mailbox already.
        """
        mailbox = self.agent.mailbox
        own = mailbox.copy()
        mailbox.clear()
        mailbox.extend(each or own.popleft() for each in messages if each or own)
        taken = self.agent.take()
        mailbox.extend(own)
        if taken and isinstance(taken[-1], TimeAdvanceGrant):
            self._cursor.outcome.time = self._display.time(taken[-1].time)
        return taken

    async def _wait_for_other_tasks(self) -> None:
        """Hold the next tick back until other tasks have made the outputs recorded before it."""
        cursor, sleeps, awaited = self._cursor, 0, None
        if cursor.concurrent or (cursor.ticks and cursor.ticks[0].record[0] == CANCELLED):
            await asyncio.sleep(0)
        while cursor.concurrent and not cursor.outcome.difference and not self._cursor.closed:
            unmatched = cursor.first_unmatched(
                cursor.ticks[0].position if cursor.ticks else math.inf
            )
            sleeps, awaited = sleeps + 1 if unmatched is awaited else 0, unmatched
            if unmatched is None:
                return
            if sleeps * _SLEEP_SECONDS > _WAIT_LIMIT_SECONDS:
                self._note_difference(
                    unmatched.record, f"has not done so after {_WAIT_LIMIT_SECONDS:g} s"
                )
            await asyncio.sleep(_SLEEP_SECONDS if sleeps else 0)

    async def _await_cancellation(self, entry: Entry) -> None:
        """The recorded tick was cancelled, so give the program time to cancel this one too.

        If the recording breaks off here, it was the end of the run that cancelled it, and that will
        not recur.
        """
        cursor = self._cursor
        if cursor.last_position > entry.position or cursor.complete:
            seconds = min(entry.record[1] + _CANCEL_MARGIN_SECONDS, _WAIT_LIMIT_SECONDS)
            for _ in range(int(seconds / _SLEEP_SECONDS)):
                await asyncio.sleep(_SLEEP_SECONDS)

    def _find_call(self, asked: Record) -> Entry | None:
        """The same call in this step, or else the first of the same service."""
        cursor = self._cursor

        def like(fields: slice) -> Entry | None:
            found = (entry for entry in cursor.calls if entry.record[fields] == asked[fields])
            return next((entry for entry in found if entry.step <= cursor.outcome.requests), None)

        cursor.read_until(lambda: cursor.requests or like(slice(2, 4)))
        return like(slice(2, 4)) or like(slice(2, 3))

    def _apply_extensions_through(self, entry: Entry) -> None:
        """Extend the object model as it was extended between this entry and the next."""
        cursor = self._cursor
        cursor.read_until(lambda: cursor.last_position > entry.position)
        while cursor.extensions and cursor.extensions[0].position <= entry.position:
            module = cursor.extensions.popleft().record[1]
            if self.agent.model:
                self.agent.model.extend_from_wire(module)

    def _skip_to(self, entry: Entry) -> None:
        """Drop the sends and calls before this entry, which the federate has left out."""
        for queue in (self._cursor.sends, self._cursor.calls):
            while queue and queue[0].position < entry.position:
                queue.popleft()

    def _expected(self) -> Record | str:
        """What the recorded federate did next."""
        unmatched = self._cursor.first_unmatched(math.inf)
        return unmatched.record if unmatched else "ends"

    def _note_difference(self, recorded: Record | str, replayed: Record | str) -> None:
        """Each side is an output's record, or words for what happened in place of one."""
        outcome = self._cursor.outcome
        if outcome.difference is None:
            sides = describe_difference(recorded, replayed, self._display, self._last_member)
            outcome.difference = f"The first difference comes {outcome.when()}:\n{sides}"

    def _stop_unanswered(self, asked: Record | str) -> NoReturn:
        """Stop, since the recording lacks this. That is a difference, unless it was broken off."""
        cursor = self._cursor
        if not cursor.broken_off or cursor.first_unmatched(math.inf):
            self._note_difference(self._expected(), asked)
        self._stop()

    def _stop(self) -> NoReturn:
        self._cursor.outcome.stopped = self.loss_reported = True
        raise errors.ConnectionLost(
            f"The replay stops {self._cursor.outcome.when()}: the recording has no answer "
            "to what the federate asks next."
        )

    def _check_open(self) -> None:
        if self._cursor.outcome.stopped:
            self._stop()
        if self._cursor.closed:
            raise errors.NotConnected("The ambassador is closed. Use it inside its `with` block.")
