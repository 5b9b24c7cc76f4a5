"""The services that read and set a federate's switches."""

from typing import Final

from rti_protocol import errors
from rti_protocol.fom.switches import (
    ATTRIBUTE_RELEVANCE,
    ATTRIBUTE_SCOPE,
    INTERACTION_RELEVANCE,
    OBJECT_RELEVANCE,
    RESIGN_ACTIONS,
    SERVICE_REPORTING,
)
from rti_protocol.names import quoted, suggest
from rti_protocol.services import RelevanceSwitch
from rtig.rules.declarations.advisories import Advisories
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.update_advisories import UpdateAdvisories
from rtig.rules.state.management import SERVICE_REPORT
from rtig.rules.state.member import Member
from rtig.rules.state.switches import Switches

# What the services of IEEE 1516-2010 raise if a switch is already off, and if already on.
_REFUSALS: Final[dict[str, tuple[type[errors.RTIError], type[errors.RTIError]]]] = {
    OBJECT_RELEVANCE: (
        errors.ObjectClassRelevanceAdvisorySwitchIsOff,
        errors.ObjectClassRelevanceAdvisorySwitchIsOn,
    ),
    INTERACTION_RELEVANCE: (
        errors.InteractionRelevanceAdvisorySwitchIsOff,
        errors.InteractionRelevanceAdvisorySwitchIsOn,
    ),
    ATTRIBUTE_RELEVANCE: (
        errors.AttributeRelevanceAdvisorySwitchIsOff,
        errors.AttributeRelevanceAdvisorySwitchIsOn,
    ),
    ATTRIBUTE_SCOPE: (
        errors.AttributeScopeAdvisorySwitchIsOff,
        errors.AttributeScopeAdvisorySwitchIsOn,
    ),
}


class SwitchServices:
    """Turns a switch, and then has the advisories that it governs brought up to date."""

    def __init__(
        self,
        switches: Switches,
        advisories: Advisories,
        updates: UpdateAdvisories,
        instances: Instances,
    ) -> None:
        self._switches = switches
        self._advisories = advisories
        self._updates = updates
        self._instances = instances

    def get_switch(self, member: Member, switch: str) -> bool:
        return self._switches.is_on(member, switch)

    def set_switch(self, member: Member, switch: str, on: bool) -> None:
        subscribed = (cls.name for cls in member.subscriptions.ever())
        if on and switch == SERVICE_REPORTING and SERVICE_REPORT in subscribed:
            raise errors.ReportServiceInvocationsAreSubscribed(
                f"The services of {member.name!r} cannot be reported while it subscribes to the "
                "reports. It must unsubscribe from HLAreportServiceInvocation first."
            )
        if not self._switches.turn(member, switch, on):
            return
        if switch == ATTRIBUTE_SCOPE:
            self._instances.scope.switched(member, self._instances.live())
        elif switch == ATTRIBUTE_RELEVANCE:
            self._updates.switched(member, self._instances.live())
        elif switch in (OBJECT_RELEVANCE, INTERACTION_RELEVANCE):
            self._advisories.advise()

    def set_advisory_switch(self, member: Member, switch: RelevanceSwitch, on: bool) -> None:
        self._change(member, switch, on)

    def set_scope_advisory_switch(self, member: Member, on: bool) -> None:
        self._change(member, ATTRIBUTE_SCOPE, on)

    def get_automatic_resign_directive(self, member: Member) -> str:
        return self._switches.resign_directives[member]

    def set_automatic_resign_directive(self, member: Member, action: str) -> None:
        self._switches.resign_directives[member] = check_resign_action(action)

    def _change(self, member: Member, switch: str, on: bool) -> None:
        if self._switches.is_on(member, switch) == on:
            raise _REFUSALS[switch][on](
                f"The switch {switch} of {member.name!r} is already {'on' if on else 'off'}. "
                "The object model sets it at the start."
            )
        self.set_switch(member, switch, on)


def check_resign_action(action: str) -> str:
    if action not in (known := list(RESIGN_ACTIONS.values())):
        raise errors.InvalidResignAction(
            f"{quoted(action)} is not a resign action. {suggest(action, known)}"
        )
    return action
