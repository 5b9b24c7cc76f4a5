"""One federate's side of the protocol, with no socket: calls in, frames out, and the reverse."""

import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

from rti_protocol import errors
from rti_protocol.framing import MESSAGE_LIMIT, frame, too_large, unframe
from rti_protocol.messages import (
    ADVANCE,
    CALL,
    CALLBACK,
    DELETE,
    GOODBYE,
    GRANT,
    ORDERS,
    RAISE,
    RETURN,
    UPDATE,
    Message,
    encode,
    error_from,
)
from rti_protocol.time_state import Request
from rtia import callbacks
from rtia.callbacks import Callback, MessageRetractionHandle
from rtia.membership import KnownInstance, Membership, Sent

Answer = Callable[[Any, errors.RTIError | None], None]
"""Receives a call's result, or its refusal."""


class Agent:
    def __init__(self) -> None:
        self.membership: Membership | None = None
        self.outbox: list[bytes] = []
        self.unsent_bytes = 0
        self.mailbox: deque[Message] = deque()
        """Callbacks that have arrived. They take effect only when `take` hands them over."""
        self._answers: dict[int, Answer] = {}
        self._numbers = itertools.count()

    def joined(self) -> Membership:
        if self.membership is None:
            raise errors.FederateNotExecutionMember("Call join_federation_execution first.")
        return self.membership

    def call(self, service: str, arguments: tuple[object, ...], answer: Answer) -> None:
        number = next(self._numbers)
        try:
            data = encode((CALL, number, service, arguments))
        except (TypeError, ValueError, OverflowError) as error:
            raise errors.InvalidArgument(f"{service}: {error}.") from None
        if len(data) > MESSAGE_LIMIT:
            raise too_large(len(data))
        self._answers[number] = answer
        self.outbox.append(data)

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        messages, handle = sent
        for data in messages:
            self.outbox.append(data)
            self.unsent_bytes += len(data)
        return handle

    def advance(self, request: Request, time: object) -> None:
        checked = self.joined().clock.begin_advance(request, time)
        self.outbox.append(encode((ADVANCE, request.code, checked)))

    def flush(self) -> bytes:
        data = frame(self.outbox)
        self.outbox.clear()
        self.unsent_bytes = 0
        return data

    def receive(self, data: bytes) -> None:
        """Take in one frame. Raises the rtig's reason if it says goodbye."""
        for message in unframe(data):
            kind = message[0]
            if kind >= UPDATE:
                self.mailbox.append(message)
            elif kind == RETURN:
                self._answers.pop(message[1])(message[2], None)
            elif kind == RAISE:
                self._answers.pop(message[1])(None, error_from(message[2], message[3]))
            elif kind == GOODBYE:
                raise error_from(message[1], message[2])

    def fail(self, error: errors.RTIError) -> None:
        """No answer will come any more."""
        while self._answers:
            self._answers.popitem()[1](None, error)

    def take(self) -> list[Callback]:
        """Hand over the callbacks that have arrived, up to and including a grant."""
        mailbox, member = self.mailbox, self.membership
        taken: list[Callback] = []
        while mailbox and member:
            message = mailbox.popleft()
            if message[0] == GRANT:
                member.clock.finish_advance(message[1])
                taken.append(callbacks.TimeAdvanceGrant(message[1]))
                break
            taken.append(
                _notice(member, message) if message[0] == CALLBACK else _post(member, message)
            )
        return taken


def _post(member: Membership, message: Message) -> Callback:
    kind, subject, values, tag, time, order, sender, serial = message
    handle = None if serial is None else MessageRetractionHandle(sender, serial, time)
    if kind == DELETE:
        # The federate may have registered the name anew since the rtig sent this.
        if (known := member.instances.get(subject)) and not known.owned:
            del member.instances[subject]
        return callbacks.RemoveObjectInstance(subject, time, tag, ORDERS[order], sender, handle)
    form = callbacks.ReflectAttributeValues if kind == UPDATE else callbacks.ReceiveInteraction
    return form(subject, values, tag, time, ORDERS[order], sender, handle)


def _notice(member: Membership, message: Message) -> Callback:
    callback: Callback = getattr(callbacks, message[1])(*message[2])
    match callback:
        case callbacks.DiscoverObjectInstance(name, cls):
            member.instances.setdefault(name, KnownInstance(member.model.object_class(cls)))
        case callbacks.TimeRegulationEnabled(time):
            member.clock.finish_regulation(time)
        case callbacks.TimeConstrainedEnabled():
            member.clock.finish_constraint()
    return callback
