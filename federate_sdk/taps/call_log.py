"""A federate's trace: one CSV row for each service call, event and added delay."""

from collections.abc import Callable
from pathlib import Path
from time import monotonic_ns, time_ns
from typing import Any, Final

import msgpack

from federate_sdk.csv_format import format_cell
from federate_sdk.errors import ModelError
from federate_sdk.taps.append_file import AppendFile
from federate_sdk.taps.display_format import DisplayFormat
from rti_protocol.names import request_name
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import (
    CALLBACK,
    DELETE,
    GRANT,
    INTERACTION,
    TIMESTAMP,
    UPDATE,
    Message,
)
from rtia.agent.agent import Agent

FILE_NAME: Final = "calls.csv"
EVENTS_FILE_NAME: Final = "events.csv"
EVENT_COLUMNS: Final = ("wall", "time", "microstep", "actor", "port", "source", "value")
COLUMNS: Final = (
    *("wall", "kind", "name", "subject", "peer"),
    *("time", "stamp", "added_delay", "seconds", "values"),
)

_VALUE_CHARACTERS: Final = 1000
_SENDS: Final = {
    UPDATE: "update_attribute_values",
    INTERACTION: "send_interaction",
    DELETE: "delete_object_instance",
}
_RECEIPTS: Final = {
    UPDATE: "ReflectAttributeValues",
    INTERACTION: "ReceiveInteraction",
    DELETE: "RemoveObjectInstance",
}


class CallLog:
    """Writes `calls.csv` for one connection, a row as each thing happens.

    Rows that bracket a span come in pairs: begin and end, call and return, wait and resume. The
    second of the last two pairs has the span's length in seconds.

    A message gets a receive row when `tick()` hands it over, and a fire row when it becomes an
    event. `added_delay` shows what the split has cost in logical time: on a send row it is the
    stamp minus the sender's time, and on a fire row it is the event's time minus the stamp.
    """

    def __init__(self, folder: Path, shared: bool, display: DisplayFormat, agent: Agent) -> None:
        self.model_time: Callable[[], Time] | None = None
        """A kernel's clock. Whoever sets it must call `fire`; otherwise each grant does."""
        self.gathering = False
        """Set while several requests lead to one `fire`, so that a request discards nothing."""
        self._file = AppendFile(folder / FILE_NAME, ",".join(COLUMNS).encode() + b"\n", shared)
        self._display, self._agent = display, agent
        # The wall clock is what processes share, but it may be set back in mid-run.
        self._origin = time_ns() - monotonic_ns()
        self._unfired: list[Message] = []
        """The messages that have a receive row, and no fire row yet."""
        self.row("begin")

    def end(self, failure: str | None) -> None:
        self.row("end", "failed" if failure else "", values=failure)
        self._file.close()

    def call(self, service: str, arguments: list[Any]) -> int:
        """Returns the row's wall time, which `answer` takes as `began`."""
        return self.row("call", service, values=arguments or None)

    def answer(self, service: str, outcome: object, began: int) -> None:
        """`outcome` is the call's result, or the exception that refused it."""
        if isinstance(outcome, Exception):
            outcome = f"{type(outcome).__name__}: {outcome}"
        elif service.startswith("join_"):
            outcome = None  # It is the whole object model.
        self.row("return", service, began=began, values=outcome)

    def request(self, request: Request, time: Time) -> None:
        if self.model_time and not self.gathering:
            self._unfired.clear()  # No actor wanted them.
        self.row("request", request_name(request.name), stamp=time)

    def send(self, data: bytes) -> None:
        """`data` is one update, interaction or delete, as it is encoded on the wire."""
        kind, subject, values, _, stamp, order, *_ = message = msgpack.unpackb(data)
        member = self._agent.membership
        time = stamp if self._display.exact else self._now()
        delay = _between(time, stamp) if order == TIMESTAMP else None
        values = self._display.values(member, kind, subject, values)
        name = _SENDS[kind]
        if _is_directed(message):
            name, values = "send_directed_interaction", [message[8], values]
        self.row("send", name, subject, time=time, stamp=stamp, delay=delay, values=values)

    def wait(self, what: str = "") -> int:
        """A wait for `what`, or else for a grant or a callback. Returns `began` for `resume`."""
        clock = member.clock if (member := self._agent.membership) else None
        if clock and clock.request and not what:
            return self.row("wait", request_name(clock.request.name), stamp=clock.requested)
        return self.row("wait", what or "a callback")

    def resume(self, began: int, taken: list[Message]) -> None:
        """The wait has ended, and these messages are handed to the federate."""
        self.row("resume", began=began)
        for message in taken:
            if message[0] in _RECEIPTS:
                self._receive(message)
            elif message[0] == CALLBACK:
                self.row("callback", message[1], values=message[2])
            elif message[0] == GRANT:
                self.row("grant", "TimeAdvanceGrant", stamp=message[1])
                if not self.model_time:
                    self.fire(message[1])

    def fire(self, time: Time, heard: list[Any] | None = None) -> None:
        """The messages received since the last request become events at `time`.

        If only some reach an actor, `heard` lists their `values` dictionaries, the very objects.
        """
        wanted = None if heard is None else set(map(id, heard))
        for message in self._unfired:
            _, subject, values, _, stamp, order, sender, *_ = message
            if wanted is not None and id(values) not in wanted:
                continue
            at = stamp if self._display.exact else time
            # A flush brings messages from beyond its grant, and they are not late.
            delay = max(_between(stamp, at), 0) if order == TIMESTAMP else None
            name, values = self._receipt(message)
            self.row("fire", name, subject, sender, at, stamp, delay, values=values)
        self._unfired.clear()

    def row(
        self,
        kind: str,
        name: str = "",
        subject: str = "",
        peer: str = "",
        time: Time | None = None,
        stamp: Time | None = None,
        delay: Time | None = None,
        *,
        began: int | None = None,
        values: object = None,
    ) -> int:
        """Write a row, and return its wall time in microseconds."""
        wall = (self._origin + monotonic_ns()) // 1000
        cells = (
            seconds_cell(wall),
            kind,
            *(
                format_cell(text) if text else ""
                for text in (name, self._display.subject(subject), peer)
            ),
            *map(self._display.time, (self._now() if time is None else time, stamp, delay)),
            "" if began is None else seconds_cell(wall - began),
            "" if values is None else values_cell(values),
        )
        self._file.write(",".join(cells).encode() + b"\n")
        return wall

    def _receive(self, message: Message) -> None:
        _, subject, _, _, stamp, order, sender, *_ = message
        name, values = self._receipt(message)
        self.row("receive", name, subject, sender, stamp=stamp, values=values)
        if order == TIMESTAMP or self.model_time:
            self._unfired.append(message)

    def _receipt(self, message: Message) -> tuple[str, object]:
        """The name of a message's callback, and what its row has as the values."""
        values = self._display.values(self._agent.membership, *message[:3])
        if _is_directed(message):
            return "ReceiveDirectedInteraction", [message[8], values]
        return _RECEIPTS[message[0]], values

    def _now(self) -> Time | None:
        if self.model_time:
            return self.model_time()
        return member.clock.time if (member := self._agent.membership) else None


def _is_directed(message: Message) -> bool:
    return len(message) > 8 and isinstance(message[8], str)


def _between(earlier: Time, later: Time) -> Time:
    """The difference of two times. Of superdense times, only the ticks count."""
    return later[0] - earlier[0] if isinstance(later, list | tuple) else later - earlier


def seconds_cell(microseconds: int) -> str:
    return f"{microseconds // 10**6}.{microseconds % 10**6:06}"


def values_cell(values: object) -> str:
    """Spelled as a recorder would if that is possible and short, and else as a cut `repr`."""
    try:
        if len(cell := format_cell(values)) <= _VALUE_CHARACTERS:
            return cell
    except (ModelError, TypeError, ValueError):
        pass  # JSON cannot hold it.
    text = repr(values)
    return format_cell(text[:_VALUE_CHARACTERS] + "..." * (len(text) > _VALUE_CHARACTERS))
