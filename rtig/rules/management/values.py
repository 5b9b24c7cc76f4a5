"""Values as the management classes encode them. A handle is a name, in UTF-8."""

import functools
import struct
from collections.abc import Iterable, Mapping
from typing import Any, Final

from rti_protocol import errors, fom
from rti_protocol.fom.model import InteractionClass, ObjectModel
from rti_protocol.fom.module import BEST_EFFORT, RELIABLE
from rti_protocol.fom.switches import RESIGN_ACTIONS
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import Float64, Time, TimeType
from rtig.rules.state.subscriptions import AnyClass

RESIGN_ENUMERATORS: Final = dict(
    zip(
        RESIGN_ACTIONS.values(),
        (
            "DivestOwnership",
            "DeleteObjectInstances",
            "CancelPendingAcquisitions",
            "DeleteObjectInstancesThenDivestOwnership",
            "CancelPendingAcquisitionsThenDeleteObjectInstancesThenDivestOwnership",
            "NoAction",
        ),
        strict=True,
    )
)
"""By the action as the services spell it. The editions give the enumerators different values."""

# By whether it is best effort: its name, and its handle in the Federate Protocol.
_TRANSPORTS: Final = {False: (RELIABLE, (1).to_bytes(4)), True: (BEST_EFFORT, (2).to_bytes(4))}
_TRANSPORT_HANDLE: Final = "HLAtransportationTypeHandle"


class ParameterError(errors.InvalidArgument):
    """A parameter of a management interaction is missing or malformed."""


def handles(names: Iterable[str]) -> list[bytes]:
    return [name.encode() for name in sorted(names)]


def time_bytes(kind: TimeType, time: Time | None) -> bytes:
    """An undefined time is empty, and a superdense one is its tick."""
    return b"" if time is None else struct.pack(_format(kind), kind.number(time))


def transport(cls: InteractionClass, best_effort: bool) -> str | bytes:
    """The value of `HLAtransportation`, which is a name in 1516-2010 and a handle in 1516-2025."""
    return _TRANSPORTS[best_effort][cls.data_type("HLAtransportation") == _TRANSPORT_HANDLE]


def encoded(model: ObjectModel, cls: AnyClass, values: Mapping[str, object]) -> dict[str, bytes]:
    """In the model's data types, or the standard's where a module's own cannot hold the value."""

    def encode(name: str, value: object) -> bytes:
        try:
            return model.codecs().named(cls.data_type(name) or "").encode(value)
        except errors.RTIError:
            standard = _standard_model()
            is_interaction = isinstance(cls, InteractionClass)
            codec = (standard.parameter_codec if is_interaction else standard.attribute_codec)(
                cls.name, name
            )
            assert codec
            return codec.encode(value)

    return {name: encode(name, value) for name, value in values.items()}


class Parameters:
    """Reads the parameters of one management interaction. Each method raises `ParameterError`."""

    def __init__(
        self,
        model: ObjectModel,
        time_type: TimeType,
        cls: InteractionClass,
        values: dict[str, bytes],
    ) -> None:
        self._model, self._time_type, self._cls, self._values = model, time_type, cls, values

    def has(self, name: str) -> bool:
        return name in self._values

    def value(self, name: str) -> Any:
        if name not in self._values:
            raise ParameterError(f"The parameter {name} is missing.")
        kind = self._cls.data_type(name) or ""
        try:
            return self._model.codecs().named(kind).decode(self._values[name])
        except errors.RTIError as error:
            raise ParameterError(f"The parameter {name} is not an {kind}: {error}") from None

    def typed(self, name: str, kind: type) -> Any:
        if not isinstance(value := self.value(name), kind):
            raise ParameterError(f"The parameter {name} cannot be {quoted(value, 40)}.")
        return value

    def choice(self, name: str, meanings: Mapping[Any, Any]) -> Any:
        value = self.value(name)
        for key, meaning in meanings.items():
            if key == value:
                return meaning
        raise ParameterError(f"The parameter {name} cannot be {quoted(value, 40)}.")

    def flag(self, name: str) -> bool:
        meanings = {True: True, False: False, "Enabled": True, "Disabled": False}
        return bool(self.choice(name, meanings))

    def name(self, name: str) -> str:
        """Also takes a handle with no count before it, as a Java handle's `encode` gives it."""
        data = self._values.get(name, b"")
        is_bare = data[:1] >= b" " and data.decode(errors="replace").isprintable()
        return str((data if is_bare else self.typed(name, bytes)).decode(errors="replace"))

    def names(self, name: str) -> list[str]:
        listed = self.typed(name, list)
        if not all(isinstance(each, bytes) for each in listed):
            raise ParameterError(f"The parameter {name} is not a list of handles.")
        return [each.decode(errors="replace") for each in listed]

    def time(self, name: str) -> Time:
        if len(data := self.typed(name, bytes)) != 8:
            raise ParameterError(f"The time in {name} must take 8 bytes, and not {len(data)}.")
        return struct.unpack(_format(self._time_type), data)[0]

    def resign_action(self, name: str) -> str:
        return str(self.choice(name, {v: k for k, v in RESIGN_ENUMERATORS.items()}))

    def order(self, name: str) -> str:
        return str(self.choice(name, {"Receive": "receive", "TimeStamp": "timestamp"}))

    def transport(self, name: str) -> str:
        return str(self.choice(name, {form: t[0] for t in _TRANSPORTS.values() for form in t}))


def _format(kind: TimeType) -> str:
    return ">d" if kind.name == Float64.name else ">q"


@functools.cache
def _standard_model() -> ObjectModel:
    return fom.load(())
