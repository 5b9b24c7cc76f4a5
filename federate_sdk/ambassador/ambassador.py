"""The `Ambassador` class, which puts the service groups together over one connection."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from federate_sdk.ambassador.connection import Connection
from federate_sdk.ambassador.declaration_services import DeclarationServices
from federate_sdk.ambassador.federation_services import FederationServices
from federate_sdk.ambassador.managed import Managed
from federate_sdk.ambassador.object_services import ObjectServices
from federate_sdk.ambassador.ownership_services import OwnershipServices
from federate_sdk.ambassador.region_services import RegionServices
from federate_sdk.ambassador.save_services import SaveServices
from federate_sdk.ambassador.stepping import Stepping
from federate_sdk.ambassador.support_services import SupportServices
from federate_sdk.ambassador.time_services import TimeServices
from federate_sdk.ambassador.typed import TypedAmbassador
from rtia.callbacks import Callback

if TYPE_CHECKING:
    from rti_protocol.encoding import TypeArgument


class Ambassador(
    FederationServices,
    SaveServices,
    DeclarationServices,
    ObjectServices,
    OwnershipServices,
    RegionServices,
    TimeServices,
    SupportServices,
    Stepping,
):
    """One federate's connection to the RTI. Get one from `connect`."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        Managed(self)  # The connection's agent keeps it.

    async def tick(self, timeout: float | None = None) -> list[Callback]:
        """Wait for at least one callback, and return those that are ready.

        A grant is always the last of its list. After `timeout` seconds the list is empty.
        Cancelling the call loses no callback.
        """
        return await self._connection.tick(timeout)

    def typed(
        self,
        types: Mapping[str, "TypeArgument"] | None = None,
        *,
        numpy: bool = False,
        encoders: str | None = None,
    ) -> TypedAmbassador:
        """A view of this joined ambassador that sends and receives Python values.

        Types come from the object model, or from `types`, which maps "Class.member" to a type.
        With `numpy=True`, arrays of numbers are received as NumPy arrays. `encoders` is as for
        `codec_for`; in a run, its default is the federation file's.
        """
        return TypedAmbassador(self, types or {}, numpy, encoders)
