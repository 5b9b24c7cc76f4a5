"""The way into the rules: all the federations of one rtig, and the dispatch of messages."""

import contextlib
import functools
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Final

from rti_protocol import errors, fom
from rti_protocol.diagnostics.status import FederateStatistics, FederationStatus
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import Module
from rti_protocol.fom.normalization import normalized_group
from rti_protocol.names import check_name, listing, quoted, suggest
from rti_protocol.services import SERVICES, Route
from rti_protocol.time.time_state import REQUESTS, Request
from rti_protocol.time.time_types import time_type
from rti_protocol.wire.messages import (
    ADVANCE,
    ADVANCED,
    BUNDLE,
    CALL,
    DELETE,
    INTERACTION,
    RAISE,
    RETURN,
    UPDATE,
    Message,
    encode,
)
from rtig.rules.control.orders import Order
from rtig.rules.dispatch import checked, handlers_of
from rtig.rules.federation import Federation
from rtig.rules.limits import Limits, check_count
from rtig.rules.monitoring.description import describe
from rtig.rules.monitoring.observers import Observers, statistics_of
from rtig.rules.saves.store import MemoryStore, Store
from rtig.rules.state.counters import WallTime
from rtig.rules.state.management import Manager
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Outbox

# Of the reason for a loss, and of an error's text.
_TEXT_LIMIT: Final = 10_000
_LONGEST_PARKING: Final = 3600
_RESOLUTION: Final = re.compile(r"[0-9]{1,400}(\.[0-9]{1,400})?")
"""Any float, written out."""
# Service: the place of its modules among the arguments.
_READS_MODULES: Final = {
    service.name: list(service.arguments).index("modules")
    for service in SERVICES
    if "modules" in service.arguments
}


class Gateway:
    """All the rules of one rtig. A client is known by its `Outbox`, which `open` gives.

    The server passes each frame to `receive`, and then sends what the `unflushed` outboxes hold. By
    then every grant that the frame made possible is in them. The gateway itself handles the
    services of `Route.GATEWAY`, which a client may call without having joined.
    """

    def __init__(
        self,
        wall_time: Callable[[], float] = float,
        limits: Limits | None = None,
        store: Store | None = None,
    ) -> None:
        """`wall_time` serves the statistics, `park`, update rates and the ceiling.

        It may delay a grant, but never decides what is granted.
        """
        self.limits = limits or Limits()
        self.store = store or MemoryStore(self.limits)
        self.unflushed: list[Outbox] = []
        """The outboxes that hold messages. The server empties them, and this list."""
        self.grown: dict[Outbox, None] = {}
        """The clients whose large backlog has grown. `Backpressure` empties this."""
        self.keeps_values = False
        """Whether the instances of new federations remember their latest values."""
        self.federations: dict[str, Federation] = {}
        self._joined: dict[Outbox, tuple[Federation, Member]] = {}
        self._resigned_by_rti: set[Outbox] = set()
        """Those whose sends and requests may have crossed their `FederateResigned`."""
        self._plans: dict[Outbox, tuple[str | None, list[str]]] = {}
        """The pauses that launchers have planned for federations that are yet to be created."""
        self.alarm = math.inf
        """The wall time at which the server must call `wake`, while a periodic update is wanted."""
        self._alarms: dict[Federation, float] = {}
        self._read_clock = wall_time
        self._wall = WallTime()
        self._observers = Observers(self.federations, self.limits)
        self._handlers = handlers_of(Route.GATEWAY, self, self._observers)

    @property
    def observers(self) -> Observers:
        return self._observers

    def open(self) -> Outbox:
        return Outbox(self.unflushed, self.grown)

    def joined(self, outbox: Outbox) -> tuple[Federation, Member] | None:
        return self._joined.get(outbox)

    def reading(self, outbox: Outbox, messages: list[Message]) -> Callable[[], None] | None:
        """A job that reads the object models in these messages ahead of `receive`, if any.

        It touches no federation, so it may run in another thread.
        """
        found = []
        for message in messages:
            if type(message) is list and len(message) == 4 and message[0] == CALL:
                _, _, name, arguments = message
                place = _READS_MODULES.get(name) if type(name) is str else None
                if place and type(arguments) is list and len(arguments) > place:
                    modules = arguments[place]
                    if type(modules) is dict and {*map(type, modules.values())} == {bytes}:
                        found.append(
                            (tuple(modules.items()), name == "create_federation_execution")
                        )

        def read() -> None:
            for sources, whole in found:
                if all(type(name) is str for name, _ in sources):
                    try:
                        outbox.modules[sources] = (fom.load if whole else fom.read)(sources)
                    except errors.RTIError as error:
                        outbox.modules[sources] = error.with_traceback(None)

        outbox.modules.clear()
        return read if found else None

    def close(self, outbox: Outbox, reason: str, end: int | None = None) -> None:
        """The client is gone. If it had not resigned, it is lost."""
        self._observers.forget(outbox)
        self._plans.pop(outbox, None)
        self._resigned_by_rti.discard(outbox)
        if joined := self._joined.pop(outbox, None):
            federation, member = joined
            self._wall.now, self._wall.cause = self._read_clock(), member.counters
            self._observers.before_leaving(federation, member, reason, end)
            federation.lose(member, reason)
            self._end_if_done(federation)

    def receive(self, outbox: Outbox, messages: list[Message]) -> None:
        """Apply one frame. If this raises, the server must close the client's session."""
        joined, wall = self._joined.get(outbox), self._wall
        wall.now, wall.cause = self._read_clock(), joined[1].counters if joined else None
        for message in messages:
            if type(message) is not list or not message or type(kind := message[0]) is not int:
                raise errors.ProtocolError("A message is an array that begins with its kind.")
            if kind == CALL:
                self._call(outbox, message)
                joined = self._joined.get(outbox)
                continue
            if joined is None and outbox in self._resigned_by_rti:
                continue
            federation, member = joined or self._membership(outbox)
            if kind == ADVANCE and len(message) == 3:
                federation.time.request(member, _request(message[1]), message[2])
            elif UPDATE <= kind <= INTERACTION:
                federation.sending.send(member, message)
            elif kind == BUNDLE:
                federation.bundles.send(member, message)
            elif kind == DELETE:
                federation.bundles.undo()
                federation.sending.send(member, message)
            elif kind == ADVANCED and len(message) == 4:
                federation.time.advanced(member, _request(message[1]), message[2], message[3])
            else:
                raise errors.ProtocolError(f"A message of kind {kind} is unknown or malformed.")
        if joined:
            federation, member = joined
            federation.settle()
            # A management interaction may have resigned its own sender.
            if federation.history.heavy and outbox in self._joined:
                federation.history.check_quota(member)

    def wake(self) -> None:
        """Send the periodic updates that are due."""
        self._wall.now, self._wall.cause = self._read_clock(), None
        for federation in list(self._alarms):
            assert federation.manager
            federation.manager.review()

    def report_service(
        self,
        outbox: Outbox,
        service: str,
        group: str,
        supplied: list[str],
        returned: list[str],
        exception: str,
    ) -> None:
        """An rtia tells of a call or a callback of its federate, as REPORTING has asked."""
        federation, member = self._membership(outbox)
        if federation.manager:
            number = normalized_group(group)
            federation.manager.report_service(
                member, service, number, supplied, returned, exception
            )

    def report_failed_invocation(
        self, outbox: Outbox, sender: str, interaction: str, text: str
    ) -> None:
        """An rtia could not make the call that an INVOKE has asked for."""
        if manager := self._membership(outbox)[0].manager:
            manager.report_failure(sender, interaction, text)

    def describe(self) -> list[FederationStatus]:
        self._wall.now = self._read_clock()
        return [describe(federation) for _, federation in sorted(self.federations.items())]

    def statistics(self, federation: str) -> dict[str, FederateStatistics]:
        self._wall.now = self._read_clock()
        return statistics_of(self._federation(federation))

    def park(self, outbox: Outbox, seconds: float) -> None:
        """The client says that it will do nothing for so long, unless it gets a callback."""
        if not 0 <= seconds <= _LONGEST_PARKING:
            raise errors.InvalidArgument(f"Park for 0 to {_LONGEST_PARKING} s, not {seconds}.")
        outbox.park(self._wall.now + seconds)

    def status(self, outbox: Outbox, own: bool) -> list[FederationStatus]:
        return [describe(self._membership(outbox)[0])] if own else self.describe()

    def plan_pauses(
        self, outbox: Outbox, federation: str | None, seconds: list[str], is_driven: bool
    ) -> None:
        """Pause the caller's federation at these times. One that has not joined names it.

        With no name, it is whichever is created: a program may choose a name of its own.
        """
        joined = self._joined.get(outbox)
        if target := joined[0] if joined else self.federations.get(federation or ""):
            target.orders.plan(seconds, is_driven=is_driven)
        else:
            self._plans[outbox] = (federation, seconds)

    def control(self, outbox: Outbox, federation: str, verb: str, argument: object) -> Order:
        """An order of `federate control`. It is answered once it has taken effect."""
        return self.order(federation, verb, argument)

    def order(self, federation: str, verb: str, argument: object) -> Order:
        self._wall.now = self._read_clock()
        self._federation(federation).orders.add(order := Order(), verb, argument)
        return order

    def create_federation_execution(
        self,
        outbox: Outbox,
        name: str,
        modules: dict[str, bytes],
        time: str,
        coupling: str = "standard",
    ) -> list[str] | None:
        """Returns the object model's warnings, if it has any."""
        if name in self.federations:
            raise errors.FederationExecutionAlreadyExists(
                f"The federation {name!r} already exists. Join it, or destroy it first."
            )
        self._check_room()
        read = _read(outbox, modules)
        model = read if isinstance(read, ObjectModel) else ObjectModel(read)
        self.federations[name] = created = self._new_federation(name, model, time, coupling)
        created.managed.note_modules(None, modules)
        for planned, seconds in self._plans.values():
            if planned in (name, None):
                with contextlib.suppress(errors.InvalidArgument):  # It is not the creator's fault.
                    created.orders.plan(seconds, is_driven=False)
        return model.warnings or None

    def destroy_federation_execution(self, outbox: Outbox, name: str) -> None:
        if members := self._federation(name).members:
            raise errors.FederatesCurrentlyJoined(
                f"The federation {name!r} cannot be destroyed before {listing(sorted(members))} "
                "resign."
            )
        del self.federations[name]

    def list_federation_executions(self, outbox: Outbox) -> dict[str, str]:
        return {name: each.time_type.name for name, each in sorted(self.federations.items())}

    def list_federation_execution_members(self, outbox: Outbox, name: str) -> list[str]:
        return sorted(self._federation(name).members)

    def list_federate_types(self, outbox: Outbox, name: str) -> dict[str, str | None]:
        return {n: each.federate_type for n, each in sorted(self._federation(name).members.items())}

    def join_federation_execution(
        self,
        outbox: Outbox,
        name: str,
        federation: str,
        modules: dict[str, bytes],
        federate_type: str | None = None,
    ) -> list[Any]:
        self._check_not_joined(outbox)
        if federate_type:
            check_name(federate_type, "type of a federate")
        target = self._federation(federation)
        target.check_can_join(name)
        if modules:
            target.extend(_module(outbox, modules), modules)
        answer = self._join(outbox, name, target, modules, federate_type)
        return [*answer, target.model.warnings] if modules and target.model.warnings else answer

    def join_run(
        self,
        outbox: Outbox,
        name: str,
        federation: str,
        modules: dict[str, bytes],
        roster: list[str],
        resolution: str,
        time: str,
        settings: dict[str, str],
        coupling: str = "standard",
    ) -> list[Any]:
        """Join the run of a federation file. Creating and joining in one step leaves no race."""
        self._check_not_joined(outbox)
        if not (_RESOLUTION.fullmatch(resolution) and Decimal(resolution)):
            raise errors.InvalidArgument(
                f"{quoted(resolution, 70)} is no resolution. Give a plain decimal above 0, with up "
                "to 30 digits on each side of the point."
            )
        if name not in [check_name(each, "name of a federate") for each in roster]:
            raise errors.InvalidArgument("A run needs the joiner in its roster.")
        target = self.federations.get(federation)
        if target is None:
            self._check_room()
            target = self._new_federation(federation, fom.load(()), time, coupling)
            target.transient = True
        target.check_can_join(name)
        target.roster.check(name, settings)
        if target.time_type is not time_type(time):
            raise errors.CouldNotCreateLogicalTimeFactory(
                f"The federation {federation!r} exists on {target.time_type.name} time, and this "
                f"federation file needs {time}. Destroy it, or use another name."
            )
        target.extend(_module(outbox, modules), modules)
        target.roster.open(name, frozenset(roster), resolution, settings)
        self.federations[federation] = target
        answer = self._join(outbox, name, target, modules)
        target.managed.models.add(target.members[name])
        return answer

    def resign_federation_execution(self, outbox: Outbox, action: str) -> None:
        federation, member = self._membership(outbox)
        self._observers.before_leaving(federation, member, None)
        federation.resign(member, action)
        del self._joined[outbox]
        self._end_if_done(federation)

    def resign_by_rti(self, outbox: Outbox, action: str, reason: str) -> None:
        """Resign a federate that has not asked for it, and tell it why. It stays connected."""
        self._membership(outbox)[0].bundles.undo()
        self.resign_federation_execution(outbox, action)
        self._resigned_by_rti.add(outbox)
        outbox.callback("FederateResigned", reason[:_TEXT_LIMIT])

    def abandon(self, outbox: Outbox, reason: str, end: int | None = None) -> None:
        """Leave as a lost federate, so that the others know the run is incomplete, and why.

        With `end`, the run ends before that tick, and the caller has sent all that comes earlier.
        """
        if end is not None and (joined := self._joined.get(outbox)):
            joined[0].roster.announce_end(joined[1], end)
        self.close(outbox, reason[:_TEXT_LIMIT], end)

    def _call(self, outbox: Outbox, message: Message) -> None:
        match message:
            case [_, int(number), str(name), list(arguments)]:
                try:
                    result = self._invoke(outbox, name, arguments)
                except errors.RTIError as error:
                    result = error
                if isinstance(result, Order):
                    result.when_ended(functools.partial(_answer, outbox, number))
                else:
                    _answer(outbox, number, result)
            case _:
                raise errors.ProtocolError("A call is [CALL, id, service, [argument...]].")

    def _invoke(self, outbox: Outbox, name: str, arguments: list[object]) -> object:
        # Before, so that a query sees all that the frame did so far; after, so that the
        # callbacks that a call causes are with the caller when it returns.
        self._grant_ready(outbox)
        if joined := self._joined.get(outbox):
            joined[0].bundles.undo()
            if joined[1].local_grants.window:
                joined[0].time.close_window(joined[1])
        if handler := self._handlers.get(name):
            return handler(outbox, *checked(name, arguments))
        federation, member = self._membership(outbox)
        if name not in federation.handlers:
            raise errors.RTIinternalError(f"This rtig has no service {quoted(name, 60)}.")
        if federation.saves.is_busy:
            federation.saves.check_call(member, name)
        result = federation.handlers[name](member, *checked(name, arguments))
        self._grant_ready(outbox)
        return result

    def _grant_ready(self, outbox: Outbox) -> None:
        if joined := self._joined.get(outbox):
            if joined[0].manager:
                joined[0].manager.carry_out()
            joined[0].update_advisories.review()
            joined[0].time.grant_ready()
            if joined[0].saves.is_busy:
                joined[0].saves.review()
            if joined[0].manager:
                joined[0].manager.review()

    def _join(
        self,
        outbox: Outbox,
        name: str,
        federation: Federation,
        modules: dict[str, bytes],
        federate_type: str | None = None,
    ) -> list[Any]:
        self._resigned_by_rti.discard(outbox)
        self._joined[outbox] = (federation, federation.join(name, outbox, federate_type, modules))
        return [federation.time_type.name, federation.model.to_wire()]

    def _new_federation(
        self, name: str, model: ObjectModel, time: str, coupling: str
    ) -> Federation:
        federation = Federation(
            name,
            model,
            time_type(time),
            coupling,
            self._wall,
            self.limits,
            self.store,
            self._new_manager,
        )
        federation.sending.keeps_values = self.keeps_values
        return federation

    def _new_manager(self, federation: Federation) -> Manager:
        from rtig.rules.management.manager import Management  # Few federations use it.

        set_alarm = functools.partial(self._set_alarm, federation)
        return Management(federation, self.resign_by_rti, set_alarm)

    def _set_alarm(self, federation: Federation, when: float) -> None:
        if self._alarms.pop(federation, math.inf) < math.inf or when < math.inf:
            self._alarms |= {federation: when} if when < math.inf else {}
            self.alarm = min(self._alarms.values(), default=math.inf)

    def _check_room(self) -> None:
        remedy = "Destroy those that have ended"
        check_count(len(self.federations) + 1, self.limits.federations, "federations", remedy)

    def _end_if_done(self, federation: Federation) -> None:
        if federation.transient and not federation.members:
            del self.federations[federation.name]

    def _federation(self, name: str) -> Federation:
        if name not in self.federations:
            hint = (
                suggest(name, sorted(self.federations)) + " Or create"
                if self.federations
                else "Create"
            )
            raise errors.FederationExecutionDoesNotExist(
                f"This rtig has no federation {quoted(name)}. {hint} it first."
            )
        return self.federations[name]

    def _membership(self, outbox: Outbox) -> tuple[Federation, Member]:
        if outbox not in self._joined:
            raise errors.FederateNotExecutionMember("Call join_federation_execution first.")
        return self._joined[outbox]

    def _check_not_joined(self, outbox: Outbox) -> None:
        if joined := self._joined.get(outbox):
            raise errors.FederateAlreadyExecutionMember(
                f"This connection has joined {joined[0].name!r} as {joined[1].name!r}. Resign "
                "first, or connect again for a second federate."
            )


def _answer(outbox: Outbox, number: int, result: object) -> None:
    if isinstance(result, errors.RTIError):
        outbox.answer(encode((RAISE, number, type(result).__name__, str(result)[:_TEXT_LIMIT])))
    else:
        outbox.answer(encode((RETURN, number, result)))


def _request(code: object) -> Request:
    if type(code) is not int or code not in REQUESTS:
        raise errors.ProtocolError(f"There is no advance request {quoted(code, 40)}.")
    return REQUESTS[code]


def _module(outbox: Outbox, modules: dict[str, bytes]) -> Module:
    read = _read(outbox, modules)
    return read.module if isinstance(read, ObjectModel) else read


def _read(outbox: Outbox, modules: dict[str, bytes]) -> Module | ObjectModel:
    sources = tuple(modules.items())
    module = outbox.modules.pop(sources, None) or fom.read(sources)
    if isinstance(module, errors.RTIError):
        raise module
    return module
