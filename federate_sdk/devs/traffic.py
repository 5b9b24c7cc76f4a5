"""A DEVS federate's dealings with the RTI: its object model, its messages and its requests.

An output that feeds another federate is a subclass of the interaction class `Coupling`. A model
with tracked state is an instance of its own subclass of the object class `State`.
"""

from collections import Counter
from collections.abc import Callable, Collection
from time import perf_counter
from typing import Any, Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.cut.values import unpack
from federate_sdk.devs.boundary import Boundary
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.ports import Output
from rti_protocol.encoding import codec_for
from rti_protocol.fom.generate import Fact, generate
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_writer import write_xml
from rti_protocol.time.logical_time import Integer64
from rti_protocol.time.time_state import Request
from rtia.callbacks import FederateLost, ReceiveInteraction, TimeAdvanceGrant

_COUNT: Final = "HLAinteger32BE"
_VALUE: Final = "HLAopaqueData"


def object_model(boundary: Boundary, name: str) -> bytes:
    """The FOM of the whole federation, as XML."""
    parameters: list[Fact] = [
        ("Coupling", "value", _VALUE),
        ("Coupling", "microstep", _COUNT),
        ("Coupling", "round", _COUNT),
        *((f"Coupling.{each}", None, None) for each in boundary.couplings.values()),
    ]
    attributes: list[Fact] = [
        (f"State.{each}", variable, _VALUE)
        for model, each in boundary.tracked.items()
        for variable in model.tracked
    ]
    return write_xml(generate(attributes, parameters), name, XML_2025)


class Traffic:
    def __init__(
        self,
        rti: Ambassador,
        boundary: Boundary,
        director: Director,
        peers: Collection[str],
        on_lost: Callable[[FederateLost], None],
    ) -> None:
        self.rti = rti
        self.calls = Counter[str]()
        """How many times it made an "advance" request, a "query" and a "lookahead" change."""
        self.call_seconds = 0.0
        """The seconds that it has waited for the answers."""
        self._boundary, self._director, self._peers = boundary, director, peers
        self._on_lost = on_lost
        self._count, self._value = codec_for(_COUNT), codec_for(_VALUE)
        self._classes = {port: f"Coupling.{boundary.couplings[port]}" for port in boundary.outgoing}
        self._wires = {boundary.couplings[port]: ends for port, ends in boundary.incoming.items()}
        self._senders_round = 0

    async def declare(self) -> None:
        rti = self.rti
        for name in self._classes.values():
            await rti.publish_interaction_class(name)
            await rti.change_interaction_order_type(name, "timestamp")
            await rti.request_interaction_transportation_type_change(name, "reliable")
        for name in self._wires:
            await rti.subscribe_interaction_class(f"Coupling.{name}")
        for model in self._boundary.own_tracked:
            name = f"State.{self._boundary.tracked[model]}"
            await rti.publish_object_class_attributes(name, model.tracked)
            await rti.register_object_instance(name, model.name)
            # A state changes at the federate's own time, which its lookahead forbids as a stamp
            # in time-stamp order.
            await rti.change_attribute_order_type(model.name, model.tracked, "receive")
        await rti.enable_time_regulation(0)
        await rti.enable_time_constrained()

    async def unpublished(self) -> list[Output[Any]]:
        """Once all have declared: the outputs that should feed this federate, and will not."""
        call, couplings = connection_of(self.rti).call, self._boundary.couplings
        return [
            port
            for port in self._boundary.incoming
            if not await call("query_is_published", f"Coupling.{couplings[port]}", None, None)
        ]

    async def send(self, time: int, round: int) -> None:
        """Send what has reached the boundary, all of which belongs to `time`."""
        posted = self._boundary.posted
        for port, microstep, packed, is_state in posted:
            values = {name: self._value.encode(data) for name, data in packed.items()}
            if is_state:
                await self.rti.update_attribute_values(port._actor.name, values, b"", time)
            else:
                values["microstep"] = self._count.encode(microstep)
                values["round"] = self._count.encode(round)
                await self.rti.send_interaction(self._classes[port], values, b"", time)
        posted.clear()

    async def advance(self, request: Request, time: int) -> tuple[int, int]:
        """Put what comes into the kernel. Return the grant, and the last round that sent any."""
        began, self._senders_round = perf_counter(), 0
        connection_of(self.rti).advance(request, time)
        while True:
            for callback in await self.rti.tick():
                if isinstance(callback, TimeAdvanceGrant):
                    self._count_call("advance", began)
                    return int(callback.time), self._senders_round
                if isinstance(callback, ReceiveInteraction) and callback.sender in self._peers:
                    self._receive(callback)
                elif isinstance(callback, FederateLost):
                    self._on_lost(callback)

    async def query_lits(self) -> int:
        began = perf_counter()
        lits = await self.rti.query_lits()
        self._count_call("query", began)
        return int(Integer64.final if lits is None else lits)

    async def modify_lookahead(self, lookahead: int) -> None:
        began = perf_counter()
        await self.rti.modify_lookahead(lookahead)
        self._count_call("lookahead", began)

    async def recent_senders(self, time: int) -> list[str]:
        senders: list[str] = await connection_of(self.rti).call("query_recent_senders", time)
        return senders

    def _receive(self, message: ReceiveInteraction) -> None:
        assert message.time is not None
        values = message.values
        tag = (int(message.time), self._count.decode(values["microstep"]) + 1)
        assert tag > self._director.tag
        self._senders_round = max(self._senders_round, self._count.decode(values["round"]))
        value = unpack(self._value.decode(values["value"]))
        for port, wire in self._wires[message.interaction_class.rpartition(".")[2]]:
            self._director.schedule_at(*tag, port._actor, port._receive, wire, value)

    def _count_call(self, kind: str, began: float) -> None:
        self.calls[kind] += 1
        self.call_seconds += perf_counter() - began
