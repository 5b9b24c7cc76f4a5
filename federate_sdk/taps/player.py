"""A connection with no link: a recording answers, and the federate's outputs are checked on it.

After a send that differs the replay goes on, since the recorded inputs still fit. After a request
that differs it cannot: the recording holds no grant for it.
"""

import asyncio
import math
from collections.abc import Callable
from typing import Any, Final, NoReturn

import msgpack

from federate_sdk.ambassador.connection import Connection, check_seconds
from federate_sdk.taps import recording
from federate_sdk.taps.legend import Legend
from federate_sdk.taps.recording import CALL, CANCELLED, REQUEST, SEND, Record
from federate_sdk.taps.script import Line, Script
from federate_sdk.taps.tapped_ambassador import TappedAmbassador
from federate_sdk.taps.wording import contrast
from rti_protocol import errors
from rti_protocol.time.logical_time import Time
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import error_from
from rtia.agent.membership import Membership, Sent
from rtia.callbacks import Callback, MessageRetractionHandle, TimeAdvanceGrant

# Waits are counted in naps and not on a clock, which would run on at a breakpoint.
_NAP_SECONDS: Final = 0.005
_PATIENCE_SECONDS: Final = 10.0
_CANCEL_MARGIN_SECONDS: Final = 1.0


class Player(Connection):
    log = None
    """A replay is not traced."""

    def __init__(self, script: Script, legend: Legend) -> None:
        super().__init__()
        self.agent.wants_bundles = False
        self.sends_may_lag = False
        """Whether a send may come in a later step than it did."""
        self._script, self._legend = script, legend
        self._last_member: Membership | None = None
        self._polled = 0.0
        """The seconds of the timed ticks beyond the recorded ones, since the last of those."""

    def __enter__(self) -> TappedAmbassador:
        return TappedAmbassador(self)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.end(error)

    def next_request(self) -> Time | None:
        """The time that the recorded federate requested next."""
        script = self._script
        script.read_until(lambda: script.requests)
        return as_time(script.requests[0].record[2]) if script.requests else None

    def note_failure(self, error: BaseException) -> None:
        self.end(error)

    def end(self, error: BaseException | None = None) -> None:
        """The federate does nothing more."""
        script = self._script
        if script.closed:
            return
        if not script.verdict.stopped:
            script.read_until(lambda: script.first_undone(math.inf))
            undone = script.first_undone(math.inf)
            # An interrupted federate has done nothing wrong.
            if undone and isinstance(error, Exception | SystemExit | None):
                self._differ(undone.record, "fails" if isinstance(error, Exception) else "ends")
        script.close()

    def member(self) -> Membership:
        self._check_open()
        self._last_member = self.agent.joined()
        return self._last_member

    async def call(
        self, service: str, *arguments: object, then: Callable[[Any], object] | None = None
    ) -> Any:
        if service in recording.NOT_THE_PROGRAMS:
            return None
        self._check_open()
        script, asked = (
            self._script,
            [CALL, None, service, recording.kept_arguments(service, arguments)],
        )
        line = self._find_call(asked) or self._lack(asked)
        script.calls.remove(line)
        number = line.record[1]
        script.read_until(lambda: number in script.answers)
        answer = script.answers.pop(number, None) or self._stop()
        _, _, result, error = answer.record
        if line.record[3] != asked[3]:
            self._differ(line.record, asked)
            if result is not None or error:
                self._stop()
        if script.concurrent:
            await asyncio.sleep(0)
        if then and not error:
            then(result)
        self._pass(answer)
        if error:
            raise error_from(*error)
        return result

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        script = self._script
        for data in sent[0]:
            if line := script.next_in_step(script.sends):
                self._pass(script.sends.popleft())
                script.verdict.sends += 1
                recorded = line.record[1]
                if recorded != data and msgpack.unpackb(recorded) != msgpack.unpackb(data):
                    self._differ(line.record, [SEND, data])
            elif script.broken_off:
                continue
            else:
                self._differ(self._expected(), [SEND, data])
        return sent[1]

    def advance(self, request: Request, time: object) -> None:
        script = self._script
        asked = [REQUEST, request.code, self.member().clock.begin_advance(request, time)]
        if (recorded := self.next_request()) is None:
            self._lack(asked)
        line = script.requests.popleft()
        if undone := script.first_undone(line.place, sends=not self.sends_may_lag):
            self._differ(undone.record, asked)
            self._skip_to(line)
        if [REQUEST, line.record[1], recorded] != asked:
            self._differ(line.record, asked)
            self._stop()
        script.verdict.requests += 1
        self._pass(line)

    async def tick(self, timeout: float | None) -> list[Callback]:
        if timeout is not None:
            check_seconds(timeout, "timeout")
        script = self._script
        while True:
            self._check_open()
            script.read_until(lambda: script.ticks)
            await self._let_others_act()
            if (line := script.next_in_step(script.ticks)) is None:
                return await self._poll(timeout)
            self._polled = 0.0
            self._pass(script.ticks.popleft())
            if line.record[0] == CANCELLED:
                await self._await_cancellation(line)
            elif (taken := self._take(line.record[1])) or timeout is not None:
                return taken

    async def _poll(self, timeout: float | None) -> list[Callback]:
        """A program that polls until a time on the wall clock may look more often than it did."""
        seconds = math.inf if timeout is None else max(timeout, _NAP_SECONDS)
        self._polled += seconds
        if self._polled > _PATIENCE_SECONDS or not self._script.first_undone(math.inf):
            self._lack("waits in tick()")
        await asyncio.sleep(seconds)
        return []

    def _take(self, messages: list[Any]) -> list[Callback]:
        mailbox = self.agent.mailbox
        own = mailbox.copy()
        mailbox.clear()
        mailbox.extend(each or own.popleft() for each in messages if each or own)
        taken = self.agent.take()
        mailbox.extend(own)
        if taken and isinstance(taken[-1], TimeAdvanceGrant):
            self._script.verdict.time = self._legend.time(taken[-1].time)
        return taken

    async def _let_others_act(self) -> None:
        """What came while other tasks were at work must not come before they have done it."""
        script, naps, awaited = self._script, 0, None
        if script.concurrent or (script.ticks and script.ticks[0].record[0] == CANCELLED):
            await asyncio.sleep(0)
        while script.concurrent and not script.verdict.difference and not self._script.closed:
            undone = script.first_undone(script.ticks[0].place if script.ticks else math.inf)
            naps, awaited = naps + 1 if undone is awaited else 0, undone
            if undone is None:
                return
            if naps * _NAP_SECONDS > _PATIENCE_SECONDS:
                self._differ(undone.record, f"has not done so after {_PATIENCE_SECONDS:g} s")
            await asyncio.sleep(_NAP_SECONDS if naps else 0)

    async def _await_cancellation(self, line: Line) -> None:
        """The program's own time-out ended this tick, or else whatever stopped the run did."""
        script = self._script
        if script.last_place > line.place or script.complete:
            seconds = min(line.record[1] + _CANCEL_MARGIN_SECONDS, _PATIENCE_SECONDS)
            for _ in range(int(seconds / _NAP_SECONDS)):
                await asyncio.sleep(_NAP_SECONDS)

    def _find_call(self, asked: Record) -> Line | None:
        """The same call in this step, or else the first of the same service."""
        script = self._script

        def like(fields: slice) -> Line | None:
            found = (line for line in script.calls if line.record[fields] == asked[fields])
            return next((line for line in found if line.step <= script.verdict.requests), None)

        script.read_until(lambda: script.requests or like(slice(2, 4)))
        return like(slice(2, 4)) or like(slice(2, 3))

    def _pass(self, line: Line) -> None:
        """The object model grows as it did before the federate's next move."""
        script = self._script
        script.read_until(lambda: script.last_place > line.place)
        while script.extensions and script.extensions[0].place <= line.place:
            module = script.extensions.popleft().record[1]
            if self.agent.model:
                self.agent.model.extend_from_wire(module)

    def _skip_to(self, line: Line) -> None:
        for queue in (self._script.sends, self._script.calls):
            while queue and queue[0].place < line.place:
                queue.popleft()

    def _expected(self) -> Record | str:
        undone = self._script.first_undone(math.inf)
        return undone.record if undone else "ends"

    def _differ(self, recorded: Record | str, replayed: Record | str) -> None:
        verdict = self._script.verdict
        if verdict.difference is None:
            sides = contrast(recorded, replayed, self._legend, self._last_member)
            verdict.difference = f"The first difference comes {verdict.when()}:\n{sides}"

    def _lack(self, asked: Record | str) -> NoReturn:
        script = self._script
        if not script.broken_off or script.first_undone(math.inf):
            self._differ(self._expected(), asked)
        self._stop()

    def _stop(self) -> NoReturn:
        self._script.verdict.stopped = self.loss_reported = True
        raise errors.ConnectionLost(
            f"The replay stops {self._script.verdict.when()}: the recording has no answer "
            "to what the federate asks next."
        )

    def _check_open(self) -> None:
        if self._script.verdict.stopped:
            self._stop()
        if self._script.closed:
            raise errors.NotConnected("The ambassador is closed. Use it inside its `with` block.")
