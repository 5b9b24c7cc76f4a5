"""Real ambassadors on the rules in memory, for scenarios that need no process."""

from pathlib import Path

from federate_sdk.ambassador.connection import connection_of
from tests.support.interleaving import InterleavingRtig

REGIONS, DIRECTED = (Path(__file__).with_name(name) for name in ("regions.xml", "directed.xml"))


class Settled:
    """An ambassador whose every call returns once all frames have arrived."""

    def __init__(self, rtig):
        self._rtig, self.rti = rtig, rtig.connect()

    def __getattr__(self, service):
        async def call(*arguments, **options):
            return (await self._rtig.complete(getattr(self.rti, service)(*arguments, **options)))[0]

        return call

    @property
    def outbox(self):
        connection = connection_of(self.rti)
        return next(key for key, link in self._rtig.links.items() if link.connection is connection)

    async def heard(self, *kinds):
        """Take all its callbacks, and return those of these kinds, or all."""
        await self._rtig.settle()
        taken = []
        while connection_of(self.rti).agent.mailbox:
            taken += await self.rti.tick(0)
        return [each for each in taken if not kinds or isinstance(each, kinds)]

    async def use_time(self, lookahead=1):
        await self.enable_time_regulation(lookahead)
        await self.enable_time_constrained()
        await self.heard()


def with_switches(folder, switches):
    """A module in `folder` that has nothing but these elements."""
    path = folder / "switches.xml"
    path.write_text(
        '<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">'
        f"<switches>{switches}</switches></objectModel>"
    )
    return path


async def joined(names, *modules, coupling="standard", rtig=None):
    """A federate for each name, on regions.xml, directed.xml and these modules."""
    rtig = rtig or InterleavingRtig()
    federates = [Settled(rtig) for _ in names]
    await federates[0].create_federation_execution(
        "f", [REGIONS, DIRECTED, *modules], "integer64", coupling=coupling
    )
    for name, each in zip(names, federates, strict=True):
        await each.join_federation_execution(name, "f")
    return federates
