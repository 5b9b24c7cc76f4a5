"""The way into the rules: all the federations of one rtig, and the dispatch of messages."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import StringConstraints

from rti_protocol import errors, fom
from rti_protocol.messages import ADVANCE, CALL, DELETE, RAISE, RETURN, UPDATE, Message, encode
from rti_protocol.names import listing, suggest
from rti_protocol.status import FederationStatus
from rti_protocol.time_state import REQUESTS
from rti_protocol.time_types import time_type
from rtig.rules.federation import Federation
from rtig.rules.member import Member
from rtig.rules.services import invoke, service, services_of
from rtig.rules.session import Session
from rtig.rules.status import describe

_Resolution = Annotated[str, StringConstraints(pattern=r"^[0-9]{1,30}(\.[0-9]{1,30})?$")]


class Gateway:
    def __init__(self) -> None:
        self.unflushed: list[Session] = []
        """The sessions that have messages in their outbox. The shell empties both."""
        self._federations: dict[str, Federation] = {}
        self._joined: dict[Session, tuple[Federation, Member]] = {}
        self._services = services_of(self)

    def open(self) -> Session:
        return Session(self.unflushed)

    def close(self, session: Session, reason: str) -> None:
        """The client is gone. If it had not resigned, it is lost."""
        if joined := self._joined.pop(session, None):
            federation, member = joined
            federation.lose(member, reason)
            self._end_if_done(federation)

    def receive(self, session: Session, messages: list[Message]) -> None:
        """Apply one frame. If this raises, the shell must close the session."""
        for message in messages:
            if type(message) is not list or not message or type(kind := message[0]) is not int:
                raise errors.ProtocolError("A message is an array that begins with its kind.")
            if kind == CALL:
                self._call(session, message)
                continue
            federation, member = self._joined.get(session) or self._membership(session)
            if UPDATE <= kind <= DELETE:
                federation.sending.send(member, message)
            elif kind == ADVANCE and len(message) == 3 and type(message[1]) is int:
                if (request := REQUESTS.get(message[1])) is None:
                    raise errors.ProtocolError(f"There is no advance request {message[1]}.")
                federation.time.request(member, request, message[2])
            else:
                raise errors.ProtocolError(f"A message of kind {kind} is unknown or malformed.")
        if joined := self._joined.get(session):
            joined[0].time.settle()

    def describe(self) -> list[FederationStatus]:
        return [describe(federation) for _, federation in sorted(self._federations.items())]

    @service
    def status(self, session: Session, own: bool) -> list[FederationStatus]:
        return [describe(self._membership(session)[0])] if own else self.describe()

    @service
    def create_federation_execution(
        self, session: Session, name: str, modules: dict[str, bytes], time: str
    ) -> None:
        if name in self._federations:
            raise errors.FederationExecutionAlreadyExists(
                f"The federation {name!r} already exists. Join it, or destroy it first."
            )
        self._federations[name] = Federation(name, fom.load(modules.items()), time_type(time))

    @service
    def destroy_federation_execution(self, session: Session, name: str) -> None:
        if members := self._federation(name).members:
            raise errors.FederatesCurrentlyJoined(
                f"The federation {name!r} cannot be destroyed before {listing(members)} resign."
            )
        del self._federations[name]

    @service
    def list_federation_executions(self, session: Session) -> dict[str, str]:
        return {name: each.time_type.name for name, each in sorted(self._federations.items())}

    @service
    def list_federation_execution_members(self, session: Session, name: str) -> list[str]:
        return sorted(self._federation(name).members)

    @service
    def join_federation_execution(
        self, session: Session, name: str, federation: str, modules: dict[str, bytes]
    ) -> list[Any]:
        self._check_not_joined(session)
        target = self._federation(federation)
        target.check_name_is_free(name)
        if modules:
            target.extend(fom.read(modules.items()))
        return self._join(session, name, target)

    @service
    def join_run(
        self,
        session: Session,
        name: str,
        federation: str,
        modules: dict[str, bytes],
        roster: list[str],
        resolution: _Resolution,
        time: str,
    ) -> list[Any]:
        """Join the run of a federation file. Creating and joining in one step leaves no race."""
        self._check_not_joined(session)
        if name not in roster or not Decimal(resolution):
            raise errors.InvalidArgument("A run needs a resolution, and the joiner in its roster.")
        target = self._federations.get(federation)
        if target is None:
            target = Federation(federation, fom.load(()), time_type(time))
            target.transient = True
        elif target.time_type is not time_type(time):
            raise errors.CouldNotCreateLogicalTimeFactory(
                f"The federation {federation!r} exists on {target.time_type.name} time, and this "
                f"federation file needs {time}. Destroy it, or use another name."
            )
        target.check_name_is_free(name)
        target.roster.check(name, frozenset(roster), resolution)
        target.extend(fom.read(modules.items()))
        target.roster.open(frozenset(roster), resolution)
        self._federations[federation] = target
        return self._join(session, name, target)

    @service
    def resign_federation_execution(self, session: Session, action: str) -> None:
        federation, member = self._membership(session)
        federation.resign(member, action)
        del self._joined[session]
        self._end_if_done(federation)

    @service
    def abandon(self, session: Session, reason: str) -> None:
        """Leave as a lost federate, so that the others know the run is incomplete, and why."""
        self.close(session, reason)

    def _call(self, session: Session, message: Message) -> None:
        match message:
            case [_, int(number), str(name), list(arguments)]:
                try:
                    result = self._invoke(session, name, arguments)
                    session.send(encode((RETURN, number, result)))
                except errors.RTIError as error:
                    session.send(encode((RAISE, number, type(error).__name__, str(error))))
            case _:
                raise errors.ProtocolError("A call is [CALL, id, service, [argument...]].")

    def _invoke(self, session: Session, name: str, arguments: list[object]) -> object:
        # Before, so that a query sees all that the frame did so far; after, so that the
        # callbacks that a call causes are with the caller when it returns.
        self._settle(session)
        if method := self._services.get(name):
            return invoke(method, session, arguments)
        federation, member = self._membership(session)
        if name not in federation.services:
            raise errors.RTIinternalError(f"This rtig has no service {name!r:.60}.")
        result = invoke(federation.services[name], member, arguments)
        self._settle(session)
        return result

    def _settle(self, session: Session) -> None:
        if joined := self._joined.get(session):
            joined[0].time.settle()

    def _join(self, session: Session, name: str, federation: Federation) -> list[Any]:
        self._joined[session] = (federation, federation.join(name, session))
        return [federation.time_type.name, federation.model.to_wire()]

    def _end_if_done(self, federation: Federation) -> None:
        if federation.transient and not federation.members:
            del self._federations[federation.name]

    def _federation(self, name: str) -> Federation:
        if name not in self._federations:
            hint = (
                suggest(name, self._federations) + " Or create" if self._federations else "Create"
            )
            raise errors.FederationExecutionDoesNotExist(
                f"This rtig has no federation {name!r}. {hint} it first."
            )
        return self._federations[name]

    def _membership(self, session: Session) -> tuple[Federation, Member]:
        if session not in self._joined:
            raise errors.FederateNotExecutionMember("Call join_federation_execution first.")
        return self._joined[session]

    def _check_not_joined(self, session: Session) -> None:
        if joined := self._joined.get(session):
            raise errors.FederateAlreadyExecutionMember(
                f"This connection has joined {joined[0].name!r} as {joined[1].name!r}. Resign "
                "first, or connect again for a second federate."
            )
