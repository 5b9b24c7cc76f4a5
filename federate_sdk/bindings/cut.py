"""Carries the values of a cut's wires. Each group of wires, or bundle, is an interaction class."""

import math

from federate_sdk.bindings.base import Bindings
from federate_sdk.bindings.tracing import explain_subjects, explain_values
from federate_sdk.cut.fingerprint import Fingerprint
from federate_sdk.cut.piece import Piece
from federate_sdk.cut.plan import NEXT_DEPTH, Plan
from federate_sdk.cut.values import unpack
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol.fom.generate import generate
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_writer import write_xml
from rtia.callbacks import Callback, ReceiveInteraction


class CutBindings(Bindings):
    """The bindings of one piece of a cut model, on superdense time."""

    def __init__(
        self,
        federation: FederationSpec,
        name: str,
        plan: Plan,
        piece: Piece,
        fingerprint: Fingerprint,
    ) -> None:
        self._piece = piece
        self._inputs, self._outputs = (
            list(dict.fromkeys(group.bundle or group for group in groups))
            for groups in (plan.inputs(name), plan.outputs(name))
        )
        facts = [(group.name, "value", None) for group in (*self._inputs, *self._outputs)]
        module = write_xml(generate(parameters=facts), name, XML_2025)
        super().__init__(federation, name, {f"the cut of {name!r}": module}, "superdense")
        self._fingerprint = fingerprint
        explain_values({(None, "value"): unpack})
        explain_subjects((group.name, group) for group in (*self._inputs, *self._outputs))

    async def complete(self) -> None:
        for group in self._inputs:
            if not await self._is_published(group.name):
                raise BadInput(
                    f"{group.source[0]!r} does not send on the wire {group}, so it has built "
                    "another model. Give every host the same files, and build the same model in "
                    "each."
                )

    async def send(self) -> None:
        if not (waiting := self._piece.unsent):
            return
        unsent, waiting[:] = waiting[:], []
        for group, stamp, data in unsent:
            await self.rti.send_interaction(group.name, {"value": data}, b"", stamp)

    async def _declare(self) -> None:
        rti = self.rti
        if self.federation.replays_format_1:
            # Its release sent without bound, and a replay must too.
            self._piece.reach.buffer_bytes = math.inf
        await self._compare_model(self._fingerprint)
        for group in self._outputs:
            await rti.publish_interaction_class(group.name)
        for group in self._inputs:
            await rti.subscribe_interaction_class(group.name)
        if self._outputs:
            await rti.enable_time_regulation(NEXT_DEPTH)
        if self._inputs:
            await rti.enable_time_constrained()

    def _receive(self, callback: Callback) -> None:
        if isinstance(callback, ReceiveInteraction) and callback.time:
            self._piece.receive(callback.interaction_class, callback.time, callback.values["value"])
