"""Carries the couplings and the tracked state of a DEVS federate.

An output that feeds another federate is a subclass of the interaction class `Coupling`. A model
with tracked state is an instance of its own subclass of the object class `State`.
"""

from typing import Final

from federate_sdk.bindings.base import Bindings
from federate_sdk.bindings.tracing import explain_values
from federate_sdk.cut.fingerprint import Fingerprint
from federate_sdk.cut.values import unpack
from federate_sdk.devs.boundary import Boundary
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actor_of
from federate_sdk.kernel.rewiring import receive
from rti_protocol.encoding import codec_for
from rti_protocol.fom.generate import Fact, generate
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_writer import write_xml
from rtia.callbacks import Callback, ReceiveInteraction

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


class DevsBindings(Bindings):
    """The bindings of one part of a DEVS model. HLA time has no microsteps, so messages do."""

    def __init__(
        self,
        federation: FederationSpec,
        name: str,
        boundary: Boundary,
        director: Director,
        fingerprint: Fingerprint,
    ) -> None:
        modules = {"the DEVS couplings": object_model(boundary, federation.name)}
        super().__init__(federation, name, modules, "integer64")
        self.round = 0
        """The round of its instant that this federate is in. The regulator sets it."""
        self.senders_round = 0
        """The latest round in which a message was sent, since the regulator last reset this."""
        self._boundary, self._director = boundary, director
        self._count, self._value = codec_for(_COUNT), codec_for(_VALUE)
        self._classes = {port: f"Coupling.{boundary.couplings[port]}" for port in boundary.outgoing}
        self._wires = {boundary.couplings[port]: ends for port, ends in boundary.incoming.items()}
        self._fingerprint = fingerprint
        explain_values({("Coupling", "value"): _read_value, ("State", "*"): _read_value})

    async def complete(self) -> None:
        boundary = self._boundary
        for port in boundary.incoming:
            if not await self._is_published(f"Coupling.{boundary.couplings[port]}"):
                raise BadInput(
                    f"No federate sends on {port!r}, so its own has built another model. Give "
                    "every host the same files, and build the same model in each."
                )

    async def send(self) -> None:
        unsent, time = self._boundary.unsent, self._director.time
        for port, microstep, packed, is_state in unsent:
            values = {name: self._value.encode(data) for name, data in packed.items()}
            if is_state:
                await self.rti.update_attribute_values(actor_of(port).name, values, b"", time)
            else:
                values["microstep"] = self._count.encode(microstep)
                values["round"] = self._count.encode(self.round)
                await self.rti.send_interaction(self._classes[port], values, b"", time)
        unsent.clear()

    async def _declare(self) -> None:
        rti = self.rti
        await self._compare_model(self._fingerprint)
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

    def _receive(self, callback: Callback) -> None:
        if not isinstance(callback, ReceiveInteraction):
            return
        if callback.sender not in self.federation.federates:
            return
        assert callback.time is not None
        values = callback.values
        # A coupling ends at a delayed input, which sees the value a microstep after it was sent.
        due = (int(callback.time), self._count.decode(values["microstep"]) + 1)
        assert due > self._director.now
        self.senders_round = max(self.senders_round, self._count.decode(values["round"]))
        value = unpack(self._value.decode(values["value"]))
        for port, number in self._wires[callback.interaction_class.rpartition(".")[2]]:
            self._director.schedule_at(*due, actor_of(port), receive, port, number, value)


def _read_value(data: bytes) -> object:
    return unpack(codec_for(_VALUE).decode(data))
