"""One federate's side of the protocol, with no socket: calls in, frames out, and the reverse."""

import itertools
from collections import deque
from collections.abc import Callable
from typing import Any, Final

from rti_protocol import errors
from rti_protocol.framing import MESSAGE_LIMIT, frame, too_large, unframe
from rti_protocol.logical_time import Time
from rti_protocol.messages import (
    ADVANCE,
    CALL,
    CALLBACK,
    DELETE,
    GOODBYE,
    GRANT,
    ORDERS,
    PRIORITY,
    RAISE,
    RETURN,
    TIMESTAMP,
    UPDATE,
    Message,
    encode,
    error_from,
)
from rti_protocol.time_state import Request
from rtia import callbacks
from rtia.callbacks import Callback, MessageRetractionHandle
from rtia.membership import KnownInstance, Membership, Sent

_READY: Final = -1
"""Marks a mailbox entry that is already a callback."""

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

    def give_back(self, taken: list[Callback]) -> None:
        """Put callbacks that have taken effect in front of the mailbox, for the next `take`."""
        self.mailbox.extendleft((_READY, callback) for callback in reversed(taken))

    def notify(self, callback: Callback) -> None:
        self.mailbox.append((_READY, callback))

    def least_unread_stamp(self) -> Time | None:
        posts = (message for message in self.mailbox if UPDATE <= message[0] <= DELETE)
        return min((post[4] for post in posts if post[5] == TIMESTAMP), default=None)

    def take(self) -> list[Callback]:
        """Hand over the callbacks that have arrived, up to and including a grant."""
        mailbox, member = self.mailbox, self.membership
        taken: list[Callback] = []
        by_priority = False
        while mailbox and member:
            message = mailbox.popleft()
            kind = message[0]
            if kind == GRANT:
                member.clock.finish_advance(message[1])
                taken.append(callbacks.TimeAdvanceGrant(message[1]))
                break
            if kind == CALLBACK:
                taken.append(_notice(member, message))
            elif kind == _READY:
                taken.append(message[1])
                if isinstance(message[1], callbacks.TimeAdvanceGrant):
                    break
            else:
                taken.append(_post(member, message))
                by_priority |= message[5] == PRIORITY
        if by_priority:
            _sort_by_priority(taken)
        return taken


def _sort_by_priority(taken: list[Callback]) -> None:
    """Put the priority-ordered messages in stamp order, in the places that they have.

    None passes the discovery or removal of its own instance, or its own retraction.
    """
    stamped = {
        place: each
        for place, each in enumerate(taken)
        if isinstance(each, callbacks.ReflectAttributeValues | callbacks.ReceiveInteraction)
        and each.order == ORDERS[PRIORITY]
    }
    named = {getattr(each, "instance", None) for each in stamped.values()} - {None}
    runs: list[list[int]] = [[]]
    for place, each in enumerate(taken):
        if place in stamped:
            runs[-1].append(place)
        elif isinstance(each, callbacks.RequestRetraction) or (
            isinstance(each, callbacks.DiscoverObjectInstance | callbacks.RemoveObjectInstance)
            and each.instance in named
        ):
            runs.append([])
    for places in runs:
        ordered = sorted((stamped[place] for place in places), key=lambda each: each.time or 0)
        for place, each in zip(places, ordered, strict=True):
            taken[place] = each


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
