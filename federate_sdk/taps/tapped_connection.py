"""A connection that writes down what its program asks and gets.

It taps the connection's methods and the mailbox, never the frames, whose content and batching
depend on timing.
"""

import asyncio
import functools
import itertools
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Any

from federate_sdk.ambassador.connection import Connection
from federate_sdk.taps import recording
from federate_sdk.taps.append_file import AppendFile
from federate_sdk.taps.call_log import CallLog
from federate_sdk.taps.recording import ANSWER, CALL, CANCELLED, END, EXTEND, REQUEST, SEND, TICK
from federate_sdk.taps.tap_settings import TapSettings
from federate_sdk.taps.tapped_ambassador import TappedAmbassador
from rti_protocol import errors
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import Message
from rtia.agent.membership import Sent
from rtia.callbacks import Callback, MessageRetractionHandle


class _Mailbox(deque[Message]):
    """An agent's mailbox that lists in `taken` the messages that have been handed over."""

    def __init__(self) -> None:
        super().__init__()
        self.taken: list[Message] = []

    def popleft(self) -> Message:
        self.taken.append(message := super().popleft())
        return message

    def appendleft(self, message: Message, /) -> None:
        if self.taken and self.taken[-1] is message:
            self.taken.pop()
        super().appendleft(message)


class TappedConnection(Connection):
    """A live connection that also writes a recording, a call log, or both.

    An answer or a callback is recorded before the program sees it, so a replay can go as far as the
    program went. Entering the connection opens the files and gives its ambassador. Leaving it ends
    them.
    """

    def __init__(self, taps: TapSettings) -> None:
        super().__init__()
        self.log: CallLog | None = None
        self._taps = taps
        self._recording: AppendFile | None = None
        self.agent.mailbox = self._mailbox = _Mailbox()
        self.agent.wants_bundles = False  # Every update must pass `send`.
        self._call_numbers = itertools.count()
        self._records = 0
        """How many have been written. If it rises during a tick, that tick is overlapped."""
        self._known_module: object = None
        """The object model's content as of the last record."""
        self._failure: str | None = None

    def __enter__(self) -> TappedAmbassador:
        """Enter it only once it is connected, so that an attempt that fails replaces no file."""
        taps = self._taps
        if taps.record:
            self._recording = AppendFile(taps.record, recording.FIRST_LINE, taps.shared)
        if taps.trace:
            self.log = CallLog(taps.trace, taps.shared, taps.display, self.agent)
        return TappedAmbassador(self)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.end(error)

    def note_failure(self, error: BaseException) -> None:
        self.end(error)

    def end(self, error: BaseException | None = None) -> None:
        """End the files. The resignation that follows a failure is ours, and is left out."""
        if isinstance(error, Exception):
            self._failure = _failure_text(error)
        elif error is not None:
            self._failure = "It was stopped."
        if self._recording:
            self._record(END, self._failure)
            self._recording.close()
        if self.log:
            self.log.end(self._failure)
        self._recording = self.log = None

    def link_lost(self, error: errors.RTIError) -> None:
        self._failure = _failure_text(error)
        super().link_lost(error)

    async def call(
        self, service: str, *arguments: object, then: Callable[[Any], object] | None = None
    ) -> Any:
        if service in recording.UNRECORDED_SERVICES:
            return await super().call(service, *arguments, then=then)
        if service in recording.ONLY_TRACED_SERVICES:
            began = self.log.call(service, list(arguments)) if self.log else 0
            await super().call(service, *arguments)
            if self.log:
                self.log.answer(service, None, began)
            return None
        number, kept = next(self._call_numbers), recording.kept_arguments(service, arguments)
        self._record(CALL, number, service, kept)

        def answered(result: object) -> None:
            if service != "query_lits":  # Its answer is completed, and recorded, below.
                self._record(ANSWER, number, result, None)
            model = self.agent.model
            if then:
                then(result)
            if self.agent.model and self.agent.model is not model:
                self._known_module = self.agent.model.module

        log = self.log
        began = log.call(service, kept) if log else 0
        outcome: object = None
        try:
            outcome = result = await super().call(service, *arguments, then=answered)
            if service == "query_lits":
                outcome = self._with_unread(result)
                self._record(ANSWER, number, outcome, None)
            return result
        except errors.RTIError as error:
            outcome = error
            self._record(ANSWER, number, None, (type(error).__name__, str(error)))
            raise
        finally:
            if log:
                log.answer(service, outcome, began)

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        for data in sent[0]:
            self._record(SEND, data)
            if self.log:
                self.log.send(data)
        return super().send(sent)

    async def drain(self) -> None:
        log = self.log
        began = log.wait("a slow receiver") if log else 0
        try:
            await super().drain()
        finally:
            if log:
                log.resume(began, [])

    def advance(self, request: Request, time: object) -> None:
        super().advance(request, time)
        checked = self.agent.joined().clock.requested
        self._record(REQUEST, request.code, checked)
        if self.log:
            self.log.request(request, checked)

    async def tick(self, timeout: float | None) -> list[Callback]:
        log, records, since = self.log, self._records, monotonic()
        began = log.wait() if log else 0
        taken: list[Message] = []
        try:
            callbacks = await super().tick(timeout)
            taken, self._mailbox.taken = self._mailbox.taken, []
            # A negative kind marks a callback that the program's own calls will make again.
            messages = [message if message[0] >= 0 else None for message in taken]
            self._record(TICK, messages, self._records != records)
            return callbacks
        except asyncio.CancelledError:
            self._record(CANCELLED, monotonic() - since)
            raise
        finally:
            if log:
                log.resume(began, taken)

    def live_recorder(self) -> Callable[..., None] | None:
        """What records the fields of a LIVE record, if there is a recording."""
        if self._recording is None:
            return None
        self._record(recording.LIVE_BEGINS, None, None, None)
        return functools.partial(self._record, recording.LIVE)

    def _with_unread(self, lits: object) -> object:
        """LITS counts what waits in the mailbox, and a replay's mailbox is empty."""
        times = (as_time(lits), as_time(self.agent.least_unread_stamp()))
        return min((time for time in times if time is not None), default=None)

    def _record(self, *fields: object) -> None:
        """Write a record, after an EXTEND if the object model has grown since the last one."""
        if self._recording is None:
            return
        model = self.agent.model
        if model and model.module is not self._known_module:
            self._known_module = model.module
            self._recording.write(recording.pack(EXTEND, model.to_wire()))
        self._records += 1
        self._recording.write(recording.pack(*fields))


def _failure_text(error: BaseException) -> str:
    """The error with secrets removed: it may quote anything, and recordings are passed on."""
    from federate_sdk.redaction import Redactor

    cause = f" {type(error.__cause__).__name__}: {error.__cause__}" if error.__cause__ else ""
    return Redactor(None).text(f"{type(error).__name__}: {error}{cause}")[:1000]
