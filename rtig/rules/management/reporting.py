"""Service and exception reporting.

Many calls never reach the rtig, and most refusals are an rtia's. So the rtig only tells each rtia
when its federate's calls are wanted, and passes on what the rtia then says of them.
"""

from typing import Final

from rti_protocol.data_types import ArrayType
from rti_protocol.fom.switches import EXCEPTION_REPORTING, SERVICE_REPORTING
from rti_protocol.wire.messages import REPORTING, encode
from rtig.rules.federation import Federation
from rtig.rules.management.speaker import Speaker
from rtig.rules.state.member import Member

_TEXT: Final = "String"
_NOTHING: Final = ("Null", "", "")


class Reporting:
    """A federate is reported on while its switch is on and somebody subscribes to the reports."""

    def __init__(self, federation: Federation, speaker: Speaker) -> None:
        self._model, self._speaker = federation.model, speaker
        self._models = federation.managed.models
        self._invocation = speaker.report_class("ServiceInvocation")
        self._exception = speaker.report_class("Exception")
        self._for_services = federation.switches.members_with(SERVICE_REPORTING)
        self._for_exceptions = federation.switches.members_with(EXCEPTION_REPORTING)
        self._told: dict[Member, tuple[bool, bool]] = {}
        """Those whose rtia reports: whether on services, and whether on exceptions."""
        self._serials: dict[Member, int] = {}

    def review(self) -> None:
        if not (self._for_services or self._for_exceptions or self._told):
            return
        services, exceptions = map(self._speaker.is_heard, (self._invocation, self._exception))
        concerned = {*self._for_services, *self._for_exceptions, *self._told}
        for member in sorted(concerned, key=lambda each: each.number):
            wanted = (
                services and member in self._for_services,
                exceptions and member in self._for_exceptions,
            )
            if wanted != self._told.pop(member, (False, False)):
                member.outbox.answer(encode((REPORTING, *wanted)))
                if member in self._models and any(wanted):
                    caveat = (
                        f"{member.name!r} is a model, whose advances, updates and callbacks are "
                        "not reported. Run it with --trace to see those."
                    )
                    self._speaker.complain(member.name, self._invocation.name, caveat)
            if any(wanted):
                self._told[member] = wanted

    def leave(self, member: Member) -> None:
        self._serials.pop(member, None)

    def report(
        self,
        member: Member,
        service: str,
        group: int,
        supplied: list[str],
        returned: list[str],
        exception: str,
    ) -> None:
        if exception and member in self._for_exceptions:
            said = {"HLAservice": service, "HLAexception": exception}
            self._speaker.report(self._exception, member.name, said)
        if member not in self._for_services:
            return
        serial = self._serials[member] = (self._serials.get(member, -1) + 1) % 2**31
        values = {
            "HLAservice": service,
            "HLAserviceType": group,
            "HLAsuccessIndicator": not exception,
            "HLAsuppliedArguments": self._arguments(supplied),
            "HLAreturnedArguments": self._arguments(returned),
            "HLAreturnedArgument": (_TEXT, "", returned[0]) if returned else _NOTHING,
            "HLAexception": exception,
            "HLAserialNumber": serial,
        }
        # Each report is a callback, which would be reported in its turn, and so on for ever.
        spared = frozenset(self._for_services)
        self._speaker.report(self._invocation, member.name, values, group=group, spared=spared)

    def _arguments(self, texts: list[str]) -> list[object]:
        """A model that lists the 1516-2025 MIM has a record for each, in place of a text."""
        kind = self._model.module.data_types.get("HLAargumentList")
        if isinstance(kind, ArrayType) and kind.element == "HLAargument":
            return [(_TEXT, "", text) for text in texts]
        return [*texts]
