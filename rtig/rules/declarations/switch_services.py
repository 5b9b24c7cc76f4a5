"""The services that read and set a federate's switches."""

from rti_protocol.services import RelevanceSwitch
from rtig.rules.declarations.advisories import Advisories
from rtig.rules.objects.instances import Instances
from rtig.rules.state.member import Member
from rtig.rules.state.switches import ATTRIBUTE_SCOPE, Switches


class SwitchServices:
    """Turns a switch, and then has the advisories that it governs brought up to date."""

    def __init__(self, switches: Switches, advisories: Advisories, instances: Instances) -> None:
        self._switches = switches
        self._advisories = advisories
        self._instances = instances

    def get_switch(self, member: Member, switch: str) -> bool:
        return self._switches.is_on(member, switch)

    def set_advisory_switch(self, member: Member, switch: RelevanceSwitch, on: bool) -> None:
        self._switches.turn(member, switch, on)
        self._advisories.advise()

    def set_scope_advisory_switch(self, member: Member, on: bool) -> None:
        self._switches.turn(member, ATTRIBUTE_SCOPE, on)
        self._instances.scope.switched(member, self._instances.live())
