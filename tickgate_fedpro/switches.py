"""The standard's switches. Those for what Tickgate lacks are off, and cannot be turned on."""

from typing import Final

from federate_sdk.ambassador.connection import Services
from rtig.rules.state.switches import ATTRIBUTE_SCOPE, INTERACTION_RELEVANCE, OBJECT_RELEVANCE
from tickgate_fedpro.refusals import lacking

_ON_LOSS: Final = "CANCEL_THEN_DELETE_THEN_DIVEST"


class Switches(Services):
    """Reads and sets one federate's switches, of which only the rtig keeps a record."""

    async def get_switch(self, switch: str) -> bool:
        self._connection.member()
        on: bool = await self._connection.call("get_switch", switch)
        return on

    async def set_switch(self, switch: str, on: bool) -> None:
        """HLA 4 lets a federate set a switch to what it is already, which the rtig would refuse."""
        if on == await self.get_switch(switch):
            return
        if switch == ATTRIBUTE_SCOPE:
            await self._connection.call("set_scope_advisory_switch", on)
        elif switch in (OBJECT_RELEVANCE, INTERACTION_RELEVANCE):
            await self._connection.call("set_advisory_switch", switch, on)
        else:
            raise lacking(f"set{switch[0].upper()}{switch[1:]}Switch")

    async def get_automatic_resign_directive(self) -> str:
        self._connection.member()
        return _ON_LOSS

    async def set_automatic_resign_directive(self, action: str) -> None:
        if action != await self.get_automatic_resign_directive():
            raise lacking(f"setAutomaticResignDirective, but for {_ON_LOSS}")
