"""One federate's side of the protocol, with no socket: calls in, frames out, and the reverse."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from typing import Any, Final

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.services import SERVED_DURING_SAVES
from rti_protocol.time.logical_time import Time
from rti_protocol.time.superdense import as_time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.framing import MESSAGE_LIMIT, frame, too_large, unframe
from rti_protocol.wire.messages import (
    ADVANCE,
    ADVANCED,
    BUNDLE,
    CALL,
    CALLBACK,
    DELETE,
    EXTEND,
    GOODBYE,
    GRANT,
    GRANT_WINDOW,
    INTERACTION,
    INVOKE,
    ORDERS,
    PRIORITY,
    RAISE,
    REPORTING,
    RETURN,
    REVOKE,
    TIMESTAMP,
    UPDATE,
    Message,
    encode,
    error_from,
)
from rtia import callbacks
from rtia.agent import saving
from rtia.agent.bundle import Bundle, unbundle
from rtia.agent.local_grants import GrantWindow
from rtia.agent.membership import KnownInstance, Membership, Sent
from rtia.callbacks import (
    Callback,
    MessageRetractionHandle,
    ReflectAttributeValues,
    TimeAdvanceGrant,
    new_handle,
)

_APPLIED: Final = -1
"""The kind of a mailbox entry that is already a `Callback`, and has already taken effect."""

Answer = Callable[[Any, errors.RTIError | None], None]
"""Receives a call's result, or its refusal."""


class Agent:
    """What one federate has yet to send, and what has arrived for it.

    Calls, sends and advance requests gather in the outbox, in the order made, until `flush` turns
    them into a frame. `receive` answers calls at once, and puts callbacks in the mailbox.

    Invariant: a callback changes `membership` only when `take` hands it to the program. So every
    call is checked against what the program has been told, however early the frames arrived.
    """

    def __init__(self) -> None:
        self.membership: Membership | None = None
        self.model: ObjectModel | None = None
        """The object model of the federation last joined. It outlives `membership`, since a
        resignation may fail and the model must not miss an extension meanwhile."""
        self.outbox: list[bytes] = []
        self.unsent_bytes = 0
        """The bytes of the updates, interactions and deletes in the outbox."""
        self.mailbox: deque[Message] = deque()
        """Callbacks that have arrived. They take effect only when `take` hands them over."""
        self.unreported = 0
        """How many local grants the rtig has yet to hear of. The next `flush` tells it."""
        self._last_local_grant: tuple[int, Time] = (0, 0)
        """The request code and the time of the last of those grants."""
        self._window: GrantWindow | None = None
        self.bundle: Bundle | None = None
        """The bundle that is being filled. It follows all that is in the outbox, which is never
        empty while there is one."""
        self.wants_shortcuts = True
        """False if it is to ask for neither local grants nor bundles."""
        self.wants_bundles = True
        """False if each update must pass through `send`, as it must to be recorded."""
        self._bundles = False
        """Whether bundles may be sent: they are wanted, and the rtig has accepted them."""
        self._last_stamp: Time | None = None
        """The stamp of the last send in time-stamp order."""
        self._last_bundle_was_used = False
        """If so, the next stamp is likely to have several updates too."""
        self._answers: dict[int, Answer] = {}
        """By call id, who gets the answer to each call that has none yet."""
        self._call_ids = itertools.count()
        self.on_management: Callable[[Message], None] | None = None
        """Takes each REPORTING and INVOKE as it arrives. They are not callbacks."""

    def join(self, name: str, federation: str, answer: list[Any]) -> None:
        self.membership = Membership(name, federation, answer)
        self.model = self.membership.model

    def accept_shortcuts(self) -> None:
        """Ask for local grants and for bundles. An rtig that lacks them simply refuses."""

        def answer(result: object, error: errors.RTIError | None) -> None:
            self._bundles = self.wants_bundles and error is None

        self._bundles = False
        if self.wants_shortcuts:
            self.call("accept_loans", (), ignore)
            self.call("accept_bundles", (), answer)

    def joined(self) -> Membership:
        if self.membership is None:
            raise errors.FederateNotExecutionMember("Call join_federation_execution first.")
        return self.membership

    def call(self, service: str, arguments: tuple[object, ...], answer: Answer) -> None:
        """Queue a call of one of the rtig's services. Like any call, it ends the grant window."""
        if (member := self.membership) and member.refusal and service not in SERVED_DURING_SAVES:
            raise member.refusal()
        number = next(self._call_ids)
        try:
            data = encode((CALL, number, service, arguments))
        except (TypeError, ValueError, OverflowError) as error:
            raise errors.InvalidArgument(f"{service}: {error}.") from None
        if len(data) > MESSAGE_LIMIT:
            raise too_large(len(data))
        self._close_bundle()
        self._end_window()
        self._answers[number] = answer
        self.outbox.append(data)

    def send(self, sent: Sent) -> MessageRetractionHandle | None:
        """Queue what `Membership` has checked and encoded, and return its retraction handle."""
        messages, handle = sent
        if self.bundle:
            self._close_bundle()
        for data in messages:
            self.outbox.append(data)
            self.unsent_bytes += len(data)
        if handle:
            # Open a bundle only on a sign of several updates with one stamp, so that a federate
            # that sends one update a step does not pay for it.
            if (handle[2] == self._last_stamp or self._last_bundle_was_used) and self._bundles:
                self.bundle = Bundle(self.joined(), handle[2])
            self._last_stamp = handle[2]
        return handle

    def advance(self, request: Request, time: object) -> bool:
        """Request an advance. Returns True if it was granted locally, and no write is due yet."""
        member = self.membership or self.joined()
        if member.refusal:
            raise member.refusal()
        clock = member.clock
        until = clock.begin_advance(request, time)
        if self.bundle:
            self._close_bundle()
        if self._window:
            granted = None
            if request.local:
                sent = member.least_sent
                granted = self._window.grant(request, until, clock.time, sent, self.mailbox)
            if granted is not None:
                if request.code != self._last_local_grant[0]:
                    self._report_local_grants()
                self._last_local_grant = (request.code, granted)
                self.unreported += 1
                return True
            self._end_window()
        member.least_sent = math.inf
        self.outbox.append(encode((ADVANCE, request.code, until)))
        return False

    def flush(self) -> bytes:
        """Empty the outbox into the bytes to write."""
        if self.bundle:
            self._close_bundle()
        if self.unreported:
            self._report_local_grants()
        data = frame(self.outbox)
        self.outbox.clear()
        self.unsent_bytes = 0
        return data

    def receive(self, data: bytes) -> None:
        """Take in one frame, which may add to the outbox. A goodbye raises its reason."""
        for message in unframe(data):
            kind = message[0]
            if UPDATE <= kind <= CALLBACK:
                self.mailbox.append(message)
            elif kind == BUNDLE:
                self.mailbox.extend(unbundle(message))
            elif kind == RETURN:
                self._answers.pop(message[1])(message[2], None)
            elif kind == RAISE:
                self._answers.pop(message[1])(None, error_from(message[2], message[3]))
            elif kind == GRANT_WINDOW:
                # The rtig ends the window when it gets a call, so one that has crossed an
                # unanswered call is void.
                self._window = None if self._answers else GrantWindow(*message[1:])
            elif kind == REVOKE:
                self.call("return_loan", (), ignore)
            elif kind == EXTEND and self.model:
                self.model.extend_from_wire(message[1])
            elif kind in (REPORTING, INVOKE) and self.on_management:
                self.on_management(message)
            elif kind == GOODBYE:
                raise error_from(message[1], message[2])

    def fail(self, error: errors.RTIError) -> None:
        """The link is lost: give `error` to every call that still waits for its answer."""
        self.bundle = None
        while self._answers:
            self._answers.popitem()[1](None, error)

    def give_back(self, taken: list[Callback]) -> None:
        """Put callbacks that have taken effect in front of the mailbox, for the next `take`."""
        self.mailbox.extendleft((_APPLIED, callback) for callback in reversed(taken))

    def notify(self, callback: Callback) -> None:
        """Add a callback that the federate's own process has made."""
        self.mailbox.append((_APPLIED, callback))

    def holds_a_grant(self) -> bool:
        """Whether a grant that has taken effect was given back, and is still to be taken."""
        given_back = (message[1] for message in self.mailbox if message[0] == _APPLIED)
        return bool(self.mailbox) and any(type(c) is TimeAdvanceGrant for c in given_back)

    def least_unread_stamp(self) -> Time | None:
        """The least stamp among the time-stamp-ordered messages in the mailbox."""
        stamps = []
        for message in self.mailbox:
            if UPDATE <= message[0] <= DELETE and message[5] == TIMESTAMP:
                stamps.append(as_time(message[4]))
            elif message[0] == _APPLIED and getattr(message[1], "order", "") == ORDERS[TIMESTAMP]:
                stamps.append(message[1].time)
        return min(stamps, default=None)

    def take(self) -> list[Callback]:
        """Hand over the callbacks that have arrived, up to and including a grant."""
        mailbox, member = self.mailbox, self.membership
        taken: list[Callback] = []
        by_priority = False
        while mailbox:
            message = arrived = mailbox.popleft()
            kind = message[0]
            if kind == _APPLIED:
                taken.append(message[1])
                if isinstance(message[1], TimeAdvanceGrant):
                    break
                continue
            if member is None:
                mailbox.appendleft(message)
                break
            if member.is_superdense:
                message = _with_superdense_times(message)
            if kind == GRANT:
                member.clock.finish_advance(message[1])
                if len(message) > 2:
                    member.horizon = message[2]
                taken.append(TimeAdvanceGrant(message[1]))
                break
            if kind == CALLBACK:
                if message[1] in saving.BEGINNINGS:
                    if taken:
                        mailbox.appendleft(arrived)
                    else:
                        self._close_bundle()
                        taken.append(_apply_callback(member, message))
                    break
                taken.append(_apply_callback(member, message))
                if message[1] == "FederateResigned":
                    self._close_bundle()
                    self.membership = self._window = None
                    mailbox.clear()
                    break
            elif (callback := _apply_message(member, message)) is not None:
                taken.append(callback)
                if message[5] == PRIORITY:
                    by_priority = True
        if by_priority:
            _sort_by_priority(taken)
        return taken

    def _close_bundle(self) -> None:
        if self.bundle:
            data, self.bundle = self.bundle.close(), None
            self._last_bundle_was_used = data is not None
            if data:
                self.outbox.append(data)
                self.unsent_bytes += len(data)

    def _report_local_grants(self) -> None:
        if self.unreported:
            self.outbox.append(encode((ADVANCED, *self._last_local_grant, self.unreported)))
            self.unreported = 0

    def _end_window(self) -> None:
        self._report_local_grants()
        self._window = None


def ignore(result: object, error: errors.RTIError | None) -> None:
    """The `Answer` of a call whose outcome does not matter."""


def _with_superdense_times(message: Message) -> Message:
    """The message with its times as `SuperdenseTime`s, which msgpack has decoded as lists."""
    fields = list(message)
    if message[0] == GRANT:
        fields[1:] = map(as_time, fields[1:])
    elif message[0] != CALLBACK:
        fields[4] = as_time(fields[4])
    elif message[1] == "RequestRetraction":
        fields[2] = [[as_time(each) for each in message[2][0]]]
    elif message[1] in ("TimeRegulationEnabled", "TimeConstrainedEnabled"):
        fields[2] = [as_time(message[2][0])]
    return fields


def _sort_by_priority(taken: list[Callback]) -> None:
    """Put the priority-ordered messages in stamp order, in the places that they have.

    No message is moved past a retraction, or past the discovery or removal of its own instance.
    """
    stamped = {
        place: each
        for place, each in enumerate(taken)
        if isinstance(
            each,
            ReflectAttributeValues
            | callbacks.ReceiveInteraction
            | callbacks.ReceiveDirectedInteraction,
        )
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


def _apply_message(member: Membership, message: Message) -> Callback | None:
    """The callback for an update, an interaction or a delete; None for an unknown instance."""
    if len(message) > 8:
        return _apply_with_ninth_field(member, message)
    kind, subject, values, tag, time, number, sender, serial = message
    order = ORDERS[number]
    handle = None if serial is None else new_handle((sender, serial, time))
    if kind == INTERACTION:
        return callbacks.ReceiveInteraction(subject, values, tag, time, order, sender, handle)
    if (known := member.instances.get(subject)) is None:
        return None  # It was deleted locally while this was on its way.
    if kind == UPDATE:
        return ReflectAttributeValues(
            subject, values, tag, time, order, sender, handle, known.cls.name
        )
    # If the federate holds the delete privilege, the name is that of a new instance, which it has
    # registered since the rtig sent this removal.
    if PRIVILEGE not in known.owned:
        del member.instances[subject]
    return callbacks.RemoveObjectInstance(subject, time, tag, order, sender, handle)


def _apply_with_ninth_field(member: Membership, message: Message) -> Callback | None:
    """For a directed interaction, or a message with the regions through which it was sent."""
    plain: Any = _apply_message(member, message[:8])
    if isinstance(extra := message[8], str):
        if extra not in member.instances:
            return None
        content = (plain.interaction_class, plain.values, plain.tag, plain.time, plain.order)
        return callbacks.ReceiveDirectedInteraction(*content, plain.sender, plain.retraction, extra)
    if plain:
        plain.sent_regions = [{name: tuple(ends) for name, ends in each.items()} for each in extra]
    callback: Callback | None = plain
    return callback


def _apply_callback(member: Membership, message: Message) -> Callback:
    """Build the callback that a CALLBACK message names, and apply it to the federate's state."""
    if message[1] in saving.CALLBACKS:
        return saving.apply(member, message[1], message[2])
    callback: Callback = getattr(callbacks, message[1])(*message[2])
    match callback:
        case callbacks.DiscoverObjectInstance(name, cls):
            member.instances.setdefault(name, KnownInstance(member.model.object_class(cls)))
        case callbacks.TimeRegulationEnabled(time):
            member.clock.finish_regulation(time)
        case callbacks.TimeConstrainedEnabled():
            member.clock.finish_constraint()
        case callbacks.AttributeOwnershipAcquisitionNotification(name, attributes):
            member.answered(name, attributes)
            member.acquired(name, sorted(attributes))
        case callbacks.AttributeOwnershipUnavailable(
            name, attributes
        ) | callbacks.ConfirmAttributeOwnershipAcquisitionCancellation(name, attributes):
            member.answered(name, attributes)
        case callbacks.FederationSynchronized(label):
            member.meetings.note_reached(label)
        case callbacks.FederateLost(name):
            member.meetings.note_loss(name)
        case callbacks.Held(_, time, level):
            member.clock.take_back((as_time(time), level))
    return callback
