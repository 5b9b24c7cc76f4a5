"""The management object model of one federation, once one of its classes has been declared."""

from collections import deque
from collections.abc import Callable

from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass
from rti_protocol.names import quoted, suggest
from rtig.rules.federation import Federation
from rtig.rules.management import requests
from rtig.rules.management.attributes import Subject
from rtig.rules.management.commands import Command, Commands, Resign, unknown
from rtig.rules.management.counts import Counts
from rtig.rules.management.objects import ManagementObjects
from rtig.rules.management.reporting import Reporting
from rtig.rules.management.speaker import FEDERATE, FEDERATION, Speaker
from rtig.rules.management.values import ParameterError, Parameters, time_bytes
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage


class Management:
    """The `Manager` of one federation.

    An interaction is carried out once its frame is applied, or before the next call in that frame.
    So the rules are never entered from the middle of a send.
    """

    def __init__(
        self, federation: Federation, resign: Resign, set_alarm: Callable[[float], None]
    ) -> None:
        """`set_alarm` is told the wall time at which `review` must be called, or infinity."""
        self._federation, self._set_alarm = federation, set_alarm
        self._counts = {each: Counts(federation, each) for each in federation.members.values()}
        self._speaker = Speaker(federation)
        self._objects = ManagementObjects(federation, self._speaker, self._counts)
        self._commands = Commands(federation, self._objects, resign)
        self._reporting = Reporting(federation, self._speaker)
        self.report_service = self._reporting.report
        self._received: deque[tuple[Member, InteractionClass, dict[str, bytes]]] = deque()
        federation.sending.watcher = self._note_send
        self._objects.register_missing()

    def subscribers_changed(self) -> None:
        self._speaker.subscribers_changed()

    def join(self, member: Member) -> None:
        self._counts[member] = Counts(self._federation, member)
        self._objects.register(member)

    def leave(self, member: Member) -> None:
        self._speaker.subscribers_changed()
        self._objects.remove(member)
        self._reporting.leave(member)
        del self._counts[member]

    def note_restore(self) -> None:
        self._speaker.subscribers_changed()
        self._objects.note_restore()
        for counts in self._counts.values():
            counts.sent.sweep()
            counts.received.sweep()

    def report_loss(self, member: Member, reason: str) -> None:
        values = {
            "HLAfederateName": member.name,
            "HLAtimeStamp": time_bytes(member.clock.type, member.clock.time),
            "HLAfaultDescription": reason,
        }
        cls = self._speaker.report_class("FederateLost")
        self._speaker.report(cls, member.name, values, spared=frozenset([member]))

    def report_failure(self, sender: str, interaction: str, text: str) -> None:
        self._speaker.complain(sender, interaction, text)

    def carry_out(self) -> None:
        federation = self._federation
        while self._received:
            sender, cls, values = self._received.popleft()
            if sender not in self._counts:
                continue  # An earlier interaction has resigned it.
            given = Parameters(federation.model, federation.time_type, cls, values)
            command = Command(sender.name, f"HLAinteractionRoot.{cls.name}", given)
            try:
                self._act(cls.name.split("."), command)
            except errors.RTIError as error:
                of_parameter = isinstance(error, ParameterError)
                text = str(error) if of_parameter else f"{type(error).__name__}: {error}"
                self._speaker.complain(sender.name, command.interaction, text, of_parameter)

    def review(self) -> None:
        self._reporting.review()
        self._set_alarm(self._objects.review())

    def _note_send(self, member: Member, message: RoutedMessage) -> None:
        self._counts[member].sent.add(message)
        if (cls := message.interaction_class) and cls.is_management:
            self._received.append((member, cls, message.values))

    def _act(self, path: list[str], command: Command) -> None:
        """A class that a module adds below one of the standard's counts as that one."""
        federation, given = self._federation, command.given
        about, kind, name = ".".join(path[:2]), path[2:3], path[:4][-1]
        if about not in (FEDERATE, FEDERATION) or kind == ["HLAreport"]:
            return  # It is for the subscribers alone.
        if about == FEDERATION and name in requests.ABOUT_THE_FEDERATION:
            self._send(requests.ABOUT_THE_FEDERATION[name](federation, given), None, command)
        elif about == FEDERATION:
            self._commands.adjust_federation(name, command)
        elif len(path) < 4:
            raise unknown(name)
        elif name in requests.ABOUT_A_FEDERATE:
            member = self._named(given)
            of = Subject(federation, member, self._counts[member])
            self._send(requests.ABOUT_A_FEDERATE[name](of, given), member.name, command)
        else:
            self._commands.act_on(self._named(given), name, command)

    def _named(self, given: Parameters) -> Member:
        members = self._federation.members
        if (name := given.name("HLAfederate")) not in members:
            raise ParameterError(f"No federate {quoted(name)} has joined. {suggest(name, members)}")
        return members[name]

    def _send(self, reports: requests.Reports, federate: str | None, command: Command) -> None:
        for report in list(reports):
            if isinstance(report, str):
                self._speaker.complain(command.sender, command.interaction, report)
            else:
                cls = self._speaker.report_class(report[0], FEDERATE if federate else FEDERATION)
                self._speaker.report(cls, federate, report[1])
