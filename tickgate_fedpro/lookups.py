"""The standard's support services. A handle is a name, so a look-up only has to check it."""

from typing import Final

from federate_sdk.ambassador.connection import Connection, Services
from federate_sdk.ambassador.order_and_transport import TRANSPORTS, is_best_effort, order_number
from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.fom.module import BEST_EFFORT, INTERACTION_ROOT, OBJECT_ROOT, RELIABLE
from rti_protocol.names import quoted, suggest
from rti_protocol.wire.messages import ORDERS
from tickgate_fedpro.refusals import Refusal, refused_as

_ORDER_NAMES: Final = {"receive": "Receive", "timestamp": "TimeStamp"}


class Lookups(Services):
    """Conversions between names and handles, with the refusals that the standard gives them."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._discovered: dict[str, str] = {}
        """The class of each instance until the federate has handled its removal. The ambassador
        forgets one sooner, while callbacks about it may still wait in the client."""

    def forget(self, instance: str) -> None:
        """The federate has handled an instance's removal, so its handle is no longer valid."""
        member = self._connection.agent.membership
        if member is None or instance not in member.instances:
            self._discovered.pop(instance, None)

    def _is_being_removed(self, instance: str) -> bool:
        return instance not in self._connection.joined().instances and instance in self._discovered

    async def get_federate_handle(self, name: str) -> str:
        federation = self._connection.joined().federation
        members = await self._connection.call("list_federation_execution_members", federation)
        if name not in members:
            raise Refusal(
                "NameNotFound", f"No federate {quoted(name)} has joined. {suggest(name, members)}"
            )
        return name

    async def get_federate_name(self, handle: str) -> str:
        """Also of one that has resigned, since its messages may still be arriving."""
        self._connection.joined()
        if not handle:
            raise Refusal("InvalidFederateHandle", "The federate handle is empty.")
        return handle

    async def get_object_class_handle(self, name: str) -> str:
        return self._object_class(name, "NameNotFound").name

    async def get_object_class_name(self, handle: str) -> str:
        return _with_root(OBJECT_ROOT, self._object_class(handle).name)

    async def get_known_object_class_handle(self, instance: str) -> str:
        if self._is_being_removed(instance):
            return self._discovered[instance]
        return self._connection.joined().instance(instance).cls.name

    async def get_object_instance_name(self, handle: str) -> str:
        await self.get_known_object_class_handle(handle)
        return handle

    get_object_instance_handle = get_object_instance_name

    async def get_attribute_handle(self, object_class: str, name: str) -> str:
        cls = self._object_class(object_class)
        with refused_as("NameNotFound"):
            return cls.attribute(name)

    async def get_attribute_name(self, object_class: str, handle: str) -> str:
        return self._object_class(object_class).attribute(handle)

    async def get_interaction_class_handle(self, name: str) -> str:
        return self._interaction_class(name, "NameNotFound").name

    async def get_interaction_class_name(self, handle: str) -> str:
        return _with_root(INTERACTION_ROOT, self._interaction_class(handle).name)

    async def get_parameter_handle(self, interaction_class: str, name: str) -> str:
        cls = self._interaction_class(interaction_class)
        with refused_as("NameNotFound"):
            cls.check_parameters([name])
        return name

    async def get_parameter_name(self, interaction_class: str, handle: str) -> str:
        self._interaction_class(interaction_class).check_parameters([handle])
        return handle

    async def get_order_type(self, name: str) -> str:
        self._connection.joined()
        if (order := ORDERS[order_number(name)]) not in _ORDER_NAMES:
            raise errors.InvalidOrderName(
                f"The standard has no {quoted(name)}: only Receive, TimeStamp."
            )
        return order

    async def get_order_name(self, order: str) -> str:
        self._connection.joined()
        return _ORDER_NAMES[order]

    async def get_transportation_type_handle(self, name: str) -> str:
        """One that the object model defines travels as the standard one that it resembles."""
        defined = self._connection.joined().model.module.transports
        return TRANSPORTS[defined[name] is False if name in defined else is_best_effort(name)]

    async def get_transportation_type_name(self, transport: str) -> str:
        self._connection.joined()
        return BEST_EFFORT if is_best_effort(transport) else RELIABLE

    def _object_class(self, name: str, refusal: str = "InvalidObjectClassHandle") -> ObjectClass:
        model = self._connection.joined().model
        with refused_as(refusal):
            return model.object_class(name)

    def _interaction_class(
        self, name: str, refusal: str = "InvalidInteractionClassHandle"
    ) -> InteractionClass:
        model = self._connection.joined().model
        with refused_as(refusal):
            return model.interaction_class(name)


def _with_root(root: str, name: str) -> str:
    return name if name == root else f"{root}.{name}"
