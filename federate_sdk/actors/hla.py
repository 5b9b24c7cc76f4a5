"""Publishers and subscribers. A run binds them to the RTI, or wires them to each other."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.actors.hla_period import UpdatePeriod
from federate_sdk.actors.hla_space import Ranges, Space
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import director_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Traits, declare
from rti_protocol import errors

if TYPE_CHECKING:
    from rti_protocol.encoding import Codec, TypeArgument

Values = dict[str, bytes]
Arrival = tuple[str, Values]
"""The instance's name, or for an interaction the sender's, and the values."""

_PTIDES: Final = {"timestamp": "double", "microstep": "int", "sourceTimestamp": "double"}

Parameters = Mapping[str, "TypeArgument | None"] | Iterable[str]


@dataclass(eq=False)
class Subject:
    """What an HLA actor publishes or subscribes to: attributes, or an interaction class."""

    class_name: str
    types: "dict[str, TypeArgument | None]"
    """The attributes, or the parameters, each with the type stated for it."""
    instance: str | None = None
    is_interaction: bool = False
    codecs: "dict[str, Codec]" = field(default_factory=dict)
    """For each attribute or parameter. The run fills them in from the object model."""
    space: Space | None = None

    def describe(self, member: str | None = None) -> str:
        if not (member or self.is_interaction):
            member = next(iter(self.types))
        name = f"{self.class_name}.{member}" if member else self.class_name
        return f"{name} of {self.instance!r}" if self.instance else name

    def encode(self, member: str, value: object) -> bytes:
        try:
            return self.codecs[member].encode(value)
        except errors.EncoderException as error:
            raise errors.EncoderException(f"{self.describe(member)}: {error}") from None

    def decode(self, values: Values) -> dict[str, Any]:
        decoded = {}
        for member in filter(values.__contains__, self.codecs):
            try:
                decoded[member] = self.codecs[member].decode(values[member])
            except errors.DecoderException as error:
                raise errors.DecoderException(f"{self.describe(member)}: {error}") from None
        return decoded


class HlaActor(Actor):
    """An actor through which values leave a federate or enter it."""

    _subject: Subject


class Publishing(HlaActor):
    """An actor that encodes its events, and hands them to what `publish_through` has named."""

    input = Input[Any]()
    _send: Callable[[Values], None]


class _Arrivals(Input[Arrival]):
    """A subscriber's input. It only decodes what comes, so all subscribers can share that."""

    _needs_copy = False


class Subscribing(HlaActor):
    """An actor that decodes what the run sends to its input `arrivals_of`."""

    _arrivals = _Arrivals(many=True)
    output = Output[Any]()
    _period: UpdatePeriod | None = None

    def _take(self, arrival: Any) -> None:
        """Keep an arrival for the firing that follows, for a subscriber that has a period."""
        assert self._period
        self._period.keep(*arrival)


declare(HlaActor, Traits(rebuilt=("_subject", "_send")))


def subject_of(actor: HlaActor) -> Subject:
    return actor._subject


def publish_through(publisher: Publishing, send: Callable[[Values], None]) -> None:
    publisher._send = send


def arrivals_of(subscriber: Subscribing) -> Input[Arrival]:
    return subscriber._arrivals


def period_of(subscriber: Subscribing) -> UpdatePeriod | None:
    return subscriber._period


def deliver_to(subscriber: Subscribing, arrival: tuple[str, Values | None]) -> None:
    """An event's action. Unlike on a wire, any number of arrivals fit into one microstep."""
    subscriber._take(arrival)
    director_of(subscriber).make_ready(subscriber)


class HlaPublisher(Publishing):
    """Send each event as an update of `attribute` ("Class.attribute") of `instance`.

    The type is `type`, or else the object model's, or else "double". The publishers of one
    instance that fire at one time and microstep make one update.

    With `ptides=True` the value travels as the `payload` of a record that also has the event's own
    `timestamp` and `microstep`, and a `sourceTimestamp`. An event that is such a dict already
    passes as it is, so its times survive any number of federates.

    Timing, at model time t with lookahead L: an NER federate stamps it t + L. A TAR federate at
    HLA time h stamps it max(t, h + L).
    """

    def __init__(
        self,
        attribute: str,
        instance: str,
        type: "TypeArgument | None" = None,
        *,
        ptides: bool = False,
    ) -> None:
        self._ptides = ptides
        self._subject = _attribute_subject(attribute, type, ptides)
        self._subject.instance = _instance_name(attribute, instance)

    def fire(self) -> None:
        (attribute,), value = self._subject.types, self.input.get()
        if self._ptides and not (isinstance(value, dict) and value.keys() == {*_PTIDES, "payload"}):
            times = zip(_PTIDES, (self.time, self.microstep, self.time), strict=True)
            value = {**dict(times), "payload": value}
        self._send({attribute: self._subject.encode(attribute, value)})


class HlaSubscriber(Subscribing):
    """Send each update of `attribute` ("Class.attribute") of `instance` as an event.

    With no `instance` it follows every instance of the class and its subclasses. The output
    `instance` carries the name with each event. `type` and `ptides` are as for the publisher.

    With a `period`, it sends at most one value of each instance in each period: the latest.

    Timing: at its stamp in an NER federate, and at the end of the step that brought it in a TAR
    federate. Updates that come at one time get microsteps 1, 2, ... by stamp, then sender's name,
    then the sender's microstep, then instance's name. With a period, a value then waits for the
    next multiple of that, which may be at once, and ties go by the instance's name.
    """

    instance = Output[str]()

    def __init__(
        self,
        attribute: str,
        instance: str | None = None,
        type: "TypeArgument | None" = None,
        *,
        ptides: bool = False,
        period: float | str | None = None,
    ) -> None:
        self._subject = _attribute_subject(attribute, type, ptides)
        if period is not None:
            self._period = UpdatePeriod(period)
        if instance not in (None, "*"):
            self._subject.instance = _instance_name(attribute, instance)

    def fire(self) -> None:
        arrivals = self._arrivals.values()
        if self._period:
            for arrival in arrivals:
                self._take(arrival)
            arrivals, _ = self._period.due(self)
        for instance, values in arrivals:
            (value,) = self._subject.decode(values).values()
            self.output.send(value)
            self.instance.send(instance)


class HlaInteractionPublisher(Publishing):
    """Send each event, a dict of parameter values, as an interaction.

    `parameters` lists their names or maps them to types; the default is those of the class.

    Timing: as for `HlaPublisher`.
    """

    def __init__(self, interaction_class: str, parameters: Parameters = ()) -> None:
        self._subject = _interaction_subject(interaction_class, parameters)

    def fire(self) -> None:
        codecs = self._subject.codecs
        values = self.input.get() if codecs else {}
        if not isinstance(values, Mapping) or not values.keys() <= codecs.keys():
            raise errors.EncoderException(
                f"{self._subject.describe()}: {values!r:.60} is no dict of the parameters "
                f"{[*codecs]}."
            )
        self._send({name: self._subject.encode(name, value) for name, value in values.items()})


class HlaInteractionSubscriber(Subscribing):
    """Send each interaction of the class or a subclass as an event: a dict of parameter values.

    `parameters` is as for the publisher. The output `sender` carries the federate's name.

    Timing: as for `HlaSubscriber`.
    """

    sender = Output[str]()

    def __init__(self, interaction_class: str, parameters: Parameters = ()) -> None:
        self._subject = _interaction_subject(interaction_class, parameters)

    def fire(self) -> None:
        for sender, values in self._arrivals.values():
            self.output.send(self._subject.decode(values))
            self.sender.send(sender)


def _attribute_subject(attribute: str, type: "TypeArgument | None", ptides: bool) -> Subject:
    class_name, _, name = str(attribute).rpartition(".")
    if not class_name or not name:
        raise ModelError(f'Name the attribute as "Class.attribute", not {attribute!r}.')
    return Subject(class_name, {name: {**_PTIDES, "payload": type or "double"} if ptides else type})


def _interaction_subject(name: str, parameters: Parameters) -> Subject:
    return Subject(name, _types(parameters, f"the parameters of {name!r}"), is_interaction=True)


def object_subject(name: str, attributes: Parameters, space: Ranges | None) -> Subject:
    if not isinstance(name, str) or not name:
        raise ModelError(f"The object class needs a name, not {name!r:.60}.")
    types = _types(attributes, f"the attributes of {name!r}")
    if not types or not all(isinstance(each, str) for each in types):
        raise ModelError(f"Name one or more attributes of {name!r}, not {attributes!r:.60}.")
    return Subject(name, types, space=None if space is None else Space(space))


def _types(members: Parameters, what: str) -> "dict[str, TypeArgument | None]":
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise ModelError(f"Give {what} as a list, or a dict of their types.")
    if isinstance(members, set | frozenset):
        members = sorted(members)  # The order of the keys in each event.
    return dict(members if isinstance(members, Mapping) else dict.fromkeys(members))


def _instance_name(attribute: str, instance: object) -> str:
    if not isinstance(instance, str) or not instance:
        raise ModelError(f"The instance of {attribute!r} needs a name, not {instance!r}.")
    return instance
