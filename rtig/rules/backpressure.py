"""Backpressure: which senders must wait for which receivers.

A federate's *backlog* grows in two places: on its link, while it does not read, and in its inbox,
while it does not advance. A sender that adds to a large backlog waits until it has shrunk, unless
that wait could never end:

1. The inbox holds only messages that need the sender's own advance.
2. The receiver waits for the sender: for a grant, at a synchronization point, or as a sender
   itself, directly or through others.
3. The inbox holds only messages past a hold, and that hold waits for the sender.

Then the sender goes on, up to the quota, past which it is refused.
"""

from collections.abc import Iterator

from rti_protocol import errors
from rtig.rules.control.hold import is_subject
from rtig.rules.gateway import Gateway
from rtig.rules.state.outbox import Outbox


class Backpressure:
    """Decides which senders wait. The server holds back their frames.

    A sender is in `waiting` exactly while its `Outbox.awaited` names a receiver.
    """

    def __init__(self, gateway: Gateway) -> None:
        self.waiting: dict[Outbox, None] = {}
        """The senders that wait, longest first."""
        self._gateway = gateway
        self._limits = gateway.limits
        self._quota = gateway.limits.quota

    def add_to_link(self, receiver: Outbox, size: int, *, own: bool) -> None:
        """A frame is about to be written to a congested link; `own` if it answers the receiver.

        The backlog is judged without this frame. Best-effort messages are shed before it gets that
        large, so they never make their sender wait.
        """
        if own:
            receiver.unread_answers += size
        if self._is_behind(receiver):
            receiver.note_growth()

    def _is_behind(self, receiver: Outbox) -> bool:
        return receiver.backlog > min(self._limits.link_backlog, self._quota)

    def check_growth(self, sender: Outbox | None) -> list[tuple[Outbox, errors.RTIError]]:
        """Judge the backlogs that a frame of `sender` has added to. Returns whom to refuse."""
        receivers = list(self._gateway.grown)
        self._gateway.grown.clear()
        refusals: list[tuple[Outbox, errors.RTIError]] = []
        for receiver in receivers:
            backlog = self._backlog(receiver)
            if sender is receiver:
                if receiver.unread_answers > self._quota:
                    refusals.append((receiver, self._over_quota(receiver)))
            elif sender and self._must_wait(sender, receiver):
                sender.awaited.add(receiver)
                self.waiting[sender] = None
            elif sender and backlog > self._quota:
                refusals.append((sender, self._over_quota(receiver)))
            # Each new sender may add one frame, so a receiver that never reads must go in the end.
            if backlog > 4 * max(self._quota, 2**28):
                refusals.append((receiver, self._over_quota(receiver)))
        return refusals

    def release(self) -> list[Outbox]:
        """The senders that need wait no longer."""
        released = []
        for sender in list(self.waiting):
            sender.awaited = {each for each in sender.awaited if self._must_wait(sender, each)}
            if not sender.awaited:
                del self.waiting[sender]
                released.append(sender)
        return released

    def forget(self, outbox: Outbox) -> None:
        outbox.backlog = 0
        outbox.awaited.clear()
        self.waiting.pop(outbox, None)

    def _backlog(self, receiver: Outbox) -> int:
        joined = self._gateway.joined(receiver)
        return receiver.backlog + (joined[1].inbox.weight if joined else 0)

    def _must_wait(self, sender: Outbox, receiver: Outbox) -> bool:
        if self._is_behind(receiver) and not self._depends(receiver, sender, for_time=False):
            return True
        joined, sending = self._gateway.joined(receiver), self._gateway.joined(sender)
        if (
            joined is None
            or sending is None
            or (inbox := joined[1].inbox).weight
            <= min(self._limits.inbox_backlog, self._quota // 2)
        ):
            return False
        if inbox.earliest() > joined[0].time.hold[0] and is_subject(sending[1]):
            return False
        can_shrink = inbox.held or inbox.earliest() < sending[1].clock.earliest[0]
        return can_shrink and not self._depends(receiver, sender, for_time=True)

    def _depends(self, start: Outbox, goal: Outbox, *, for_time: bool) -> bool:
        """Whether `start` waits for `goal`, directly or through others.

        Waiting as a sender always counts. With `for_time`, so do grants and synchronization points.
        """
        seen, frontier = {start}, [start]
        while frontier:
            outbox = frontier.pop()
            for awaited in (*outbox.awaited, *(self._holding_up(outbox) if for_time else ())):
                if awaited is goal:
                    return True
                if awaited not in seen:
                    seen.add(awaited)
                    frontier.append(awaited)
        return False

    def _holding_up(self, outbox: Outbox) -> Iterator[Outbox]:
        """Those for whom the client waits, for a grant, in a save or at a synchronization point."""
        if joined := self._gateway.joined(outbox):
            federation, member = joined
            points = federation.synchronization.waiting_for(member).values()
            saving = federation.saves.activity(member)
            awaited = saving[2] if saving else federation.time.waiting_for(member)
            for name in set(awaited).union(*points):
                if name in federation.members:
                    yield federation.members[name].outbox

    def _over_quota(self, receiver: Outbox) -> errors.RTIError:
        joined = self._gateway.joined(receiver)
        name = repr(joined[1].name) if joined else "this client"
        return errors.QuotaExceeded(
            f"Messages of {self._backlog(receiver) / 2**20:,.0f} MiB wait for {name}, and the "
            f"quota is {self._quota / 2**20:,.0f} MiB. Waiting for room would never end. Advance "
            "time and call tick() between sends, or raise the rtig's --quota."
        )
