"""The actors at a federate's edge. The run wires them to the RTI, or straight to each other."""

from collections.abc import Callable
from typing import Any

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from rti_protocol import errors
from rti_protocol.encoding import codec_for


class HlaActor(Actor):
    def __init__(self, attribute: str, instance: str, type: str = "double") -> None:
        self._class_name, _, self._attribute = str(attribute).rpartition(".")
        if not self._class_name or not self._attribute:
            raise ModelError(f'Name the attribute as "Class.attribute", not {attribute!r}.')
        if not isinstance(instance, str) or not instance:
            raise ModelError(f"The instance of {attribute!r} needs a name, not {instance!r}.")
        try:
            self._codec = codec_for(type)
        except errors.UnusableDataType as error:
            raise ModelError(f"{attribute!r} cannot have the type {type!r}. {error}") from None
        self._instance = instance

    @property
    def _subject(self) -> str:
        return f"{self._class_name}.{self._attribute} of {self._instance!r}"


class HlaPublisher(HlaActor):
    """Send each event as an update of `attribute` ("Class.attribute") of `instance`.

    Timing, at model time t with lookahead L: an NER federate stamps it t + L. A TAR federate at
    HLA time h stamps it max(t, h + L).
    """

    input = Input[Any]()
    _send: Callable[[bytes], None]

    def fire(self) -> None:
        try:
            self._send(self._codec.encode(self.input.get()))
        except errors.EncoderException as error:
            raise errors.EncoderException(f"{self._subject}: {error}") from None


class HlaSubscriber(HlaActor):
    """Send each update of `attribute` ("Class.attribute") of `instance` as an event.

    Timing: at its stamp in an NER federate, and at the end of the step that brought it in a TAR
    federate. Updates that come at one time get microsteps 1, 2, ... in delivery order.
    """

    _updates = Input[bytes](many=True)
    output = Output[Any]()

    def fire(self) -> None:
        try:
            for data in self._updates.values():
                self.output.send(self._codec.decode(data))
        except errors.DecoderException as error:
            raise errors.DecoderException(f"{self._subject}: {error}") from None
