"""The standard's switches. Those for what Tickgate lacks are off, and cannot be turned on."""

from typing import Final

from federate_sdk.ambassador.connection import Connection, Services
from tickgate_fedpro.refusals import lacking

_SCOPE: Final = "attributeScopeAdvisory"
_WORKING: Final = (_SCOPE, "objectClassRelevanceAdvisory", "interactionRelevanceAdvisory")
_ON_LOSS: Final = "CANCEL_THEN_DELETE_THEN_DIVEST"


class Switches(Services):
    """One federate's switches. They start as the object model sets them, at each join."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._switched_on: set[str] = set()

    def _reset_switches(self) -> None:
        initial = self._connection.member().model.module.switches
        self._switched_on = {switch for switch in _WORKING if initial.get(switch) is True}

    async def get_switch(self, switch: str) -> bool:
        self._connection.member()
        return switch in self._switched_on

    async def set_switch(self, switch: str, on: bool) -> None:
        if on == await self.get_switch(switch):
            return
        if switch not in _WORKING:
            raise lacking(f"set{switch[0].upper()}{switch[1:]}Switch")
        if switch == _SCOPE:
            await self._connection.call("set_scope_advisory_switch", on)
        else:
            await self._connection.call("set_advisory_switch", switch, on)
        self._switched_on ^= {switch}

    async def get_automatic_resign_directive(self) -> str:
        self._connection.member()
        return _ON_LOSS

    async def set_automatic_resign_directive(self, action: str) -> None:
        if action != await self.get_automatic_resign_directive():
            raise lacking(f"setAutomaticResignDirective, but for {_ON_LOSS}")
