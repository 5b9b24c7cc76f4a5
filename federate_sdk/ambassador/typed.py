"""The typed layer: sending and receiving Python values in place of bytes."""

import dataclasses
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.stepping import Step
from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import Time
from rtia.agent.own_regions import Names
from rtia.callbacks import (
    Callback,
    MessageRetractionHandle,
    ReceiveDirectedInteraction,
    ReceiveInteraction,
    ReflectAttributeValues,
    TimeAdvanceGrant,
)

if TYPE_CHECKING:
    from federate_sdk.ambassador.ambassador import Ambassador
    from rti_protocol.encoding import Codec, TypeArgument

_Class = ObjectClass | InteractionClass


class TypedAmbassador:
    """The services of a joined ambassador that carry values. Get one from its `typed()`.

    A value whose type nobody states stays `bytes`.
    """

    def __init__(
        self,
        rti: "Ambassador",
        types: Mapping[str, "TypeArgument"],
        numpy: bool,
        encoders: str | None = None,
    ) -> None:
        from rti_protocol.encoding import codec_for, form_of

        self._rti = rti
        self._connection = connection_of(rti)
        self._numpy = numpy
        # A run tells its programs the federation file's choice.
        self._encoders = encoders or os.environ.get("TICKGATE_ENCODERS") or "standard"
        form_of(self._encoders)  # A wrong name is refused here, and not at the first value.
        self._model = model = self._connection.member().model
        self._stated: dict[tuple[_Class, str], Codec] = {}
        """The types given to `typed`, by class and attribute or parameter."""
        self._codecs: dict[tuple[_Class, str], Codec | None] = {}
        """A cache of `_codec`."""
        for name, kind in types.items():
            cls, member = self._parse_key(name)
            chosen = cls.encoders(self._encoders)
            self._stated[cls, member] = codec_for(kind, model, numpy=numpy, encoders=chosen)

    async def update_attribute_values(
        self, instance: str, values: Mapping[str, Any], tag: bytes = b"", time: Time | None = None
    ) -> MessageRetractionHandle | None:
        """Encode each value by its attribute's type, and send them."""
        cls = self._connection.member().instance(instance).cls
        encoded = {name: self._encode(cls, cls.attribute(name), values[name]) for name in values}
        return await self._rti.update_attribute_values(instance, encoded, tag, time)

    async def send_interaction(
        self,
        interaction_class: str,
        values: Mapping[str, Any],
        tag: bytes = b"",
        time: Time | None = None,
    ) -> MessageRetractionHandle | None:
        """Encode each value by its parameter's type, and send them."""
        encoded = self._parameters(interaction_class, values)
        return await self._rti.send_interaction(interaction_class, encoded, tag, time)

    async def send_directed_interaction(
        self,
        interaction_class: str,
        instance: str,
        values: Mapping[str, Any],
        tag: bytes = b"",
        time: Time | None = None,
    ) -> MessageRetractionHandle | None:
        """Encode each value by its parameter's type, and send them to the instance."""
        encoded = self._parameters(interaction_class, values)
        return await self._rti.send_directed_interaction(
            interaction_class, instance, encoded, tag, time
        )

    async def send_interaction_with_regions(
        self,
        interaction_class: str,
        values: Mapping[str, Any],
        regions: Names,
        tag: bytes = b"",
        time: Time | None = None,
    ) -> MessageRetractionHandle | None:
        """Encode each value by its parameter's type, and send them through the regions."""
        encoded = self._parameters(interaction_class, values)
        return await self._rti.send_interaction_with_regions(
            interaction_class, encoded, regions, tag, time
        )

    async def tick(self, timeout: float | None = None) -> list[Callback]:
        """Like the ambassador's, with values decoded.

        A message that cannot be decoded raises. The next call returns the other callbacks.
        """
        return self._decode_all(await self._rti.tick(timeout), [])

    async def advance(self, time: Time, request: str = "TAR") -> Step:
        """Like the ambassador's. After a message that cannot be decoded, `tick()` has the rest."""
        granted, callbacks = await self._rti.advance(time, request)
        return Step(granted, self._decode_all(callbacks, [TimeAdvanceGrant(granted)]))

    def _parameters(self, interaction_class: str, values: Mapping[str, Any]) -> dict[str, bytes]:
        cls = self._model.interaction_class(interaction_class)
        cls.check_parameters(values)
        return {name: self._encode(cls, name, value) for name, value in values.items()}

    def _decode_all(self, callbacks: list[Callback], after: list[Callback]) -> list[Callback]:
        """If one cannot be decoded, the others and `after` go back to the mailbox, undecoded."""
        decoded = []
        for place, callback in enumerate(callbacks):
            try:
                decoded.append(self._decode(callback))
            except errors.RTIError:
                others = [*callbacks[:place], *callbacks[place + 1 :], *after]
                self._connection.agent.give_back(others)
                raise
        return decoded

    def _decode(self, callback: Callback) -> Callback:
        cls: _Class
        if isinstance(callback, ReflectAttributeValues):
            cls = self._model.object_class(callback.object_class)
        elif isinstance(callback, ReceiveInteraction | ReceiveDirectedInteraction):
            cls = self._model.interaction_class(callback.interaction_class)
        else:
            return callback
        values = {}
        for name, data in callback.values.items():
            try:
                values[name] = codec.decode(data) if (codec := self._codec(cls, name)) else data
            except errors.DecoderException as error:
                raise errors.DecoderException(
                    f"{cls.name}.{name} from {callback.sender!r}: {error}"
                ) from None
        return dataclasses.replace(callback, values=values)

    def _encode(self, cls: _Class, name: str, value: object) -> bytes:
        if codec := self._codec(cls, name):
            try:
                return codec.encode(value)
            except errors.EncoderException as error:
                raise errors.EncoderException(f"{cls.name}.{name}: {error}") from None
        if isinstance(value, bytes | bytearray | memoryview):
            return bytes(value)
        raise errors.EncoderException(
            f"{cls.name}.{name}: the object model gives no type for {quoted(value, 40)}. State "
            "one, as "
            f'in typed({{"{cls.name}.{name}": "double"}}), or give bytes.'
        )

    def _codec(self, cls: _Class, name: str) -> "Codec | None":
        """The type stated for the class or its nearest ancestor, or else the object model's."""
        if (codec := self._codecs.get((cls, name))) is None:
            stated = (self._stated.get((each, name)) for each in cls.lineage())
            model = self._model
            declared = (
                model.attribute_codec if isinstance(cls, ObjectClass) else model.parameter_codec
            )
            codec = next(filter(None, stated), None) or declared(
                cls.name, name, numpy=self._numpy, encoders=self._encoders
            )
            self._codecs[cls, name] = codec
        return codec

    def _parse_key(self, name: str) -> tuple[_Class, str]:
        """The class and the attribute or parameter that "Class.member" names."""
        class_name, _, member = str(name).rpartition(".")
        if not class_name:
            raise errors.ObjectClassNotDefined(
                f"The key {quoted(name, 60)} of the types names no class. Write it as "
                '"Class.attribute" or "Interaction.parameter".'
            )
        try:
            cls = self._model.object_class(class_name)
            return cls, cls.attribute(member)
        except errors.RTIError as no_attribute:
            try:
                interaction = self._model.interaction_class(class_name)
            except errors.InteractionClassNotDefined:
                raise no_attribute from None
        interaction.check_parameters([member])
        return interaction, member
