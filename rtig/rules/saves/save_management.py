"""The save and restore services.

A save is a consistent cut. Each federate saves itself at one place in its stream of callbacks,
`InitiateFederateSave`, and from there on the rtig *withholds* that stream. A call that crosses the
callback is served as usual. Once all have completed, nothing is on its way to the rtig, and all
that is on its way from it is withheld. So the rules' state, the withheld callbacks and each rtia's
own state make up the federation.

While a save is requested, one more bound keeps the constrained federates from being granted past
it: just before its time, or with no time before all times.

A federate quotes the number of the save or restore that it answers. So an answer that has crossed
the failure of one is ignored, and is never taken for an answer to the next.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final

from rti_protocol import errors
from rti_protocol.names import check_name
from rti_protocol.services import SERVED_DURING_SAVES
from rti_protocol.time.logical_time import AT, ROUND, THROUGH, UNBOUNDED, Bound, Time
from rti_protocol.time.time_state import ON
from rtig.rules.limits import Limits
from rtig.rules.saves.image import Images, Restoration
from rtig.rules.saves.store import Store, StoreError
from rtig.rules.state.member import Member
from rtig.rules.time.time_management import TimeManagement

_INSTRUCTED: Final = "FEDERATE_INSTRUCTED_TO_SAVE"
_SAVING: Final = "FEDERATE_SAVING"
_SAVED: Final = "FEDERATE_WAITING_FOR_FEDERATION_TO_SAVE"
_RESTORING: Final = "FEDERATE_RESTORING"
_RESTORED: Final = "FEDERATE_WAITING_FOR_FEDERATION_TO_RESTORE"
_DETAILS_LIMIT: Final = 2000
_AFTER_A_FAILED_RESTORE: Final = (
    "The rtig has not gone back, and some federates may have. Restore again before going on."
)


@dataclass
class Operation:
    """A save or a restore, from its request until its outcome."""

    number: int
    label: str
    requester: Member | None
    time: Time | None = None
    statuses: dict[Member, str] = field(default_factory=dict)
    """Of those who have been told of it. While there are none, a save is merely pending."""
    rtia_states: dict[Member, bytes] = field(default_factory=dict)
    failure: str | None = None
    """What the first federate that could not save has said."""
    restoration: Restoration | None = None
    tell: Callable[[bytes | errors.RTIError], None] | None = None
    """Takes the outcome of a save that is for a checkpoint, and so is not for the store."""
    resumes_a_run: bool = False

    @property
    def bound(self) -> Bound:
        """TAR and NMR may be granted only times below the save's. The others may reach it."""
        return (-math.inf, AT) if self.time is None else (self.time, ROUND)


class SaveManagement:
    """The saves and restores of one federation. `review` must follow each frame while `is_busy`."""

    def __init__(
        self,
        federation: str,
        members: dict[str, Member],
        time: TimeManagement,
        images: Images,
        store: Store,
        limits: Limits,
    ) -> None:
        self.is_busy = False
        """Whether a save is pending or under way, or a restore is."""
        self.last_save: tuple[str, Time | None] | None = None
        """The label and the time of the last save that was made or restored."""
        self._federation, self._members, self._time = federation, members, time
        self._images, self._store, self._limits = images, store, limits
        self._numbers = itertools.count(1)
        self._save: Operation | None = None
        self._restore: Operation | None = None

    @property
    def next_save(self) -> tuple[str, Time | None] | None:
        """The label and the time of the save that is pending or under way."""
        return (self._save.label, self._save.time) if self._save else None

    @property
    def is_under_way(self) -> bool:
        """Whether some federate has been told of a save or a restore, and not of its outcome."""
        return any(each and each.statuses for each in (self._save, self._restore))

    # Saving.

    def request_federation_save(self, member: Member, label: str, time: object) -> None:
        if self._restore and self._restore.resumes_a_run:
            return  # It is void, as is all that a program does before its run resumes.
        self.check_idle()
        check_name(label, "label of a save")
        checked = None if time is None else self._checked_time(member, time)
        self._request(Operation(next(self._numbers), label, member, checked))

    def save_for_checkpoint(
        self, label: str, tell: Callable[[bytes | errors.RTIError], None]
    ) -> None:
        """Save a federation that is held. `tell` gets the save, or why there is none."""
        self.check_idle()
        if self._save:
            raise errors.SaveInProgress(f"The save {self._save.label!r} is pending. Try later.")
        self._request(Operation(next(self._numbers), label, None, tell=tell))
        self.review()

    def federate_save_begun(self, member: Member, number: int) -> None:
        if self._is_outdated(number):
            return
        self._check_no_restore()
        if not (number and self._save and self._save.statuses.get(member) == _INSTRUCTED):
            raise errors.SaveNotInitiated(
                f"{member.name!r} has no save to begin. Call tick() until InitiateFederateSave."
            )
        self._save.statuses[member] = _SAVING

    def federate_save_complete(self, member: Member, number: int, state: bytes) -> None:
        if save := self._finish_saving(member, number):
            save.rtia_states[member] = state

    def federate_save_not_complete(self, member: Member, number: int, details: str) -> None:
        if save := self._finish_saving(member, number):
            save.failure = save.failure or _reported(member, "save", details)

    def abort_federation_save(self, member: Member) -> None:
        if self._save is None:
            raise errors.SaveNotInProgress("There is no save to abort.")
        self._end_save("SAVE_ABORTED", f"{member.name!r} has aborted it.")

    def query_federation_save_status(self, member: Member) -> dict[str, str]:
        self._check_no_restore()
        statuses = self._save.statuses if self._save else {}
        members = sorted(self._members.items())
        return {name: statuses.get(each, "NO_SAVE_IN_PROGRESS") for name, each in members}

    # Restoring.

    def request_federation_restore(self, member: Member, label: str) -> None:
        self.check_idle()
        check_name(label, "label of a save")
        try:
            restoration = self._images.read(label, self._store.read(self._federation, label))
        except StoreError as error:
            member.outbox.callback("RequestFederationRestoreFailed", label, str(error))
            return
        member.outbox.callback("RequestFederationRestoreSucceeded", label)
        self._begin_restore(label, member, restoration)

    def restore_checkpoint(self, member: Member, label: str, data: bytes) -> None:
        """Restore what `save_for_checkpoint` gave, which a model has kept in its checkpoint."""
        self.check_idle()
        try:
            restoration = self._images.read(label, data)
        except StoreError as error:
            raise errors.InvalidArgument(str(error)) from None
        self._begin_restore(label, member, restoration).resumes_a_run = True

    def federate_restore_complete(self, member: Member, number: int) -> None:
        if restore := self._restore_of(member, number):
            restore.statuses[member] = _RESTORED

    def federate_restore_not_complete(self, member: Member, number: int, details: str) -> None:
        if self._restore_of(member, number):
            reason = "FEDERATE_REPORTED_FAILURE_DURING_RESTORE"
            self._fail_restore(reason, _reported(member, "restore", details))

    def abort_federation_restore(self, member: Member) -> None:
        if self._restore is None:
            raise errors.RestoreNotInProgress("There is no restore to abort.")
        self._fail_restore("RESTORE_ABORTED", f"{member.name!r} has aborted it.")

    def query_federation_restore_status(self, member: Member) -> dict[str, list[str]]:
        """For each member, its name after the restore and its status."""
        self._check_no_save()
        restore, members = self._restore, sorted(self._members.items())
        if restore and restore.restoration:
            after = restore.restoration.federates
            return {name: [after[each][0], restore.statuses[each]] for name, each in members}
        return {name: [name, "NO_RESTORE_IN_PROGRESS"] for name, _ in members}

    # What the federation calls.

    def check_idle(self) -> None:
        """Refuse what the whole federation may not do during a save or a restore."""
        self._check_no_save()
        self._check_no_restore()

    def check_call(self, member: Member, service: str) -> None:
        """Refuse the call of a member that is known to have seen the save or the restore begin."""
        status = (each.statuses.get(member) for each in (self._save, self._restore) if each)
        if service not in SERVED_DURING_SAVES and {_SAVING, _SAVED, _RESTORED}.intersection(status):
            self.check_idle()

    def review(self) -> None:
        """Tell those who have become ready, and conclude once all have answered."""
        if restore := self._restore:
            if flooded := self._flooded(restore):
                self._fail_restore("RTI_DETECTED_FAILURE_DURING_RESTORE", flooded)
            elif _RESTORING not in restore.statuses.values():
                self._conclude_restore(restore)
        if (save := self._save) and not self._restore:
            if flooded := self._flooded(save):
                self._end_save("RTI_DETECTED_FAILURE_DURING_SAVE", flooded)
            elif save.failure is None and len(save.statuses) < len(self._members):
                self._instruct_ready(save)
            elif all(status == _SAVED for status in save.statuses.values()):
                self._conclude_save(save)

    def leave(self, member: Member) -> None:
        """The member has left the members. A save that is merely pending stands."""
        details = f"{member.name!r} has left the federation."
        member.outbox.withheld = None
        if self._restore:
            self._fail_restore("FEDERATE_RESIGNED_DURING_RESTORE", details)
        if self._save and (self._save.statuses or not self._members):
            self._end_save("FEDERATE_RESIGNED_DURING_SAVE", details)

    def activity(self, member: Member) -> tuple[str, str, list[str]] | None:
        """If it takes part: "saving" or "restoring", the label, and for whom it waits in that."""
        operation = self._restore or self._save
        if operation is None or member not in operation.statuses:
            return None
        statuses, done = operation.statuses, (_SAVED, _RESTORED)
        late = [each for each in statuses if statuses[each] not in done]
        if operation.failure is None:
            untold = [each for each in self._members.values() if each not in statuses]
            late += [each for each in untold if each.clock.constraint is ON]
        awaited = sorted(each.name for each in late) if statuses[member] in done else []
        return "restoring" if self._restore else "saving", operation.label, awaited

    def _checked_time(self, member: Member, value: object) -> Time:
        clock = member.clock
        time = clock.type.check(value)
        if clock.regulation is ON:
            least, is_late = clock.earliest[0], (time, ROUND) < clock.earliest
            remedy = "Give a time at which it could send a message"
        elif (least := self._time.coupling.galt(member)) is None:
            raise errors.FederateUnableToUseTime(
                f"{member.name!r} cannot ask for a save at {time}: no federate regulates time. "
                "Enable time regulation, or give no time."
            )
        else:
            is_late, remedy = time <= least, "Give a time above its GALT"
        if is_late:
            raise errors.LogicalTimeAlreadyPassed(
                f"{member.name!r} cannot ask for a save at {time}: the others may have reached "
                f"{least}. {remedy}."
            )
        return time

    def _request(self, save: Operation) -> None:
        self._save, self.is_busy = save, True
        self._time.set_save_bound(save.bound)

    def _instruct_ready(self, save: Operation) -> None:
        untold = [each for each in self._members.values() if each not in save.statuses]
        constrained = [each for each in untold if each.clock.constraint is ON]
        if (time := save.time) is not None:
            for member in constrained:
                if member.clock.time > time or member.advance.delivered_bound >= (time, THROUGH):
                    details = f"{member.name!r} has already passed {time}. Ask for a later time."
                    self._end_save("SAVE_TIME_CANNOT_BE_HONORED", details)
                    return
        for member in untold:
            # A model answers wherever it is, since it may wait at a hold or at its end.
            if member.model or (
                member.clock.constraint is ON and self._time.waits_for_save(member, time)
            ):
                self._instruct(save, member)
        if time is None or all(each in save.statuses for each in constrained):
            for member in untold:
                if member.clock.constraint is not ON and member not in save.statuses:
                    self._instruct(save, member)

    def _instruct(self, save: Operation, member: Member) -> None:
        def tell() -> None:
            member.local_grants.revoke()
            member.outbox.callback("InitiateFederateSave", save.label, save.time, save.number)
            member.outbox.withhold()

        save.statuses[member] = _INSTRUCTED
        if save.time is not None and member.clock.constraint is ON and not member.model:
            self._time.serve_through(member, save.time, tell)
        else:
            tell()

    def _finish_saving(self, member: Member, number: int) -> Operation | None:
        if self._is_outdated(number):
            return None
        self._check_no_restore()
        if not (self._save and self._save.statuses.get(member) == _SAVING):
            raise errors.FederateHasNotBegunSave(
                f"{member.name!r} is not saving. Call federate_save_begun first, once for each "
                "InitiateFederateSave."
            )
        self._save.statuses[member] = _SAVED
        member.counters.wait()
        return self._save

    def _conclude_save(self, save: Operation) -> None:
        if save.failure:
            self._end_save("FEDERATE_REPORTED_FAILURE_DURING_SAVE", save.failure)
            return
        try:
            data = self._images.make(save.label, save.time, save.rtia_states)
            if save.tell:
                save.tell(data)
            else:
                self._store.write(self._federation, save.label, data)
        except StoreError as error:
            self._end_save("RTI_UNABLE_TO_SAVE", str(error))
        else:
            self.last_save = (save.label, save.time)
            self._end_save(None, "")

    def _end_save(self, reason: str | None, details: str) -> None:
        save, self._save, self.is_busy = self._save, None, self._restore is not None
        assert save
        if reason and save.tell:
            save.tell(errors.InvalidArgument(f"The federation was not saved: {details}"))
        self._announce(
            save, *(("FederationNotSaved", reason, details) if reason else ("FederationSaved",))
        )
        self._time.set_save_bound(UNBOUNDED)

    def _begin_restore(self, label: str, requester: Member, restoration: Restoration) -> Operation:
        restore = Operation(next(self._numbers), label, requester, restoration=restoration)
        self._restore, self.is_busy = restore, True
        for member in self._members.values():
            name, state = restoration.federates[member]
            restore.statuses[member] = _RESTORING
            member.local_grants.revoke()
            member.outbox.callback("FederationRestoreBegun")
            member.outbox.callback("InitiateFederateRestore", label, name, restore.number, state)
            member.outbox.withhold()
        return restore

    def _restore_of(self, member: Member, number: int) -> Operation | None:
        if self._is_outdated(number):
            return None
        self._check_no_save()
        if not (number and self._restore and self._restore.statuses[member] == _RESTORING):
            raise errors.RestoreNotRequested(
                f"{member.name!r} has no restore to finish. Call tick() until "
                "InitiateFederateRestore."
            )
        return self._restore

    def _conclude_restore(self, restore: Operation) -> None:
        """A pending save is dropped, and so are the callbacks that were withheld meanwhile."""
        assert restore.restoration
        self._save = self._restore = None
        self.is_busy, self.last_save = False, (restore.label, restore.restoration.time)
        restore.restoration.install()
        self._announce(restore, "FederationRestored")
        self._time.set_save_bound(UNBOUNDED)

    def _fail_restore(self, reason: str, details: str) -> None:
        restore, self._restore, self.is_busy = self._restore, None, self._save is not None
        assert restore
        details = f"{details} {_AFTER_A_FAILED_RESTORE}"
        self._announce(restore, "FederationNotRestored", reason, details)

    def _announce(self, operation: Operation, outcome: str, *fields: object) -> None:
        """The requester hears too, even if it has not been told to save."""
        for member in self._members.values():
            if member in operation.statuses:
                member.outbox.release(outcome, *fields)
                if member.advance.wait is None:
                    member.counters.go_on()
            elif member is operation.requester:
                member.outbox.release(outcome, *fields)

    def _flooded(self, operation: Operation) -> str | None:
        """No sender can be made to wait for room, since the save may be waiting for that sender."""
        for member in operation.statuses:
            if member.outbox.withheld_bytes > self._limits.quota:
                return (
                    f"More than the quota of {self._limits.quota / 2**20:,.0f} MiB was sent to "
                    f"{member.name!r} meanwhile. Have the senders advance and call tick() sooner."
                )
        return None

    def _is_outdated(self, number: int) -> bool:
        return bool(number) and all(e.number != number for e in (self._save, self._restore) if e)

    def _check_no_save(self) -> None:
        if self._save and self._save.statuses:
            raise errors.SaveInProgress(
                f"The federation is being saved as {self._save.label!r}. Try again after that."
            )

    def _check_no_restore(self) -> None:
        if self._restore:
            raise errors.RestoreInProgress(
                f"The federation is being restored to {self._restore.label!r}. Try again later."
            )


def _reported(member: Member, verb: str, details: str) -> str:
    return f"{member.name!r} could not {verb}" + (
        f": {details[:_DETAILS_LIMIT]}" if details else "."
    )
