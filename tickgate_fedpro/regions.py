"""The region services whose standard form differs from ours, and the look-ups of dimensions."""

from federate_sdk.ambassador.region_services import RegionServices
from rti_protocol import dimensions
from tickgate_fedpro.kinds import LARGEST_BOUND
from tickgate_fedpro.refusals import refused_as


class StandardRegions(RegionServices):
    """Takes the standard's `active` flag, dimension handles and 32-bit bounds."""

    async def create_region_of(self, handles: list[str]) -> str:
        """`create_region`, for dimensions alone: ours would also take a routing space's name."""
        for handle in handles:
            await self.get_dimension_name(handle)
        return await self.create_region(handles)

    async def subscribe_interaction_in_regions(
        self, interaction_class: str, active: bool, regions: list[str]
    ) -> None:
        await self.subscribe_interaction_class_with_regions(interaction_class, regions, not active)

    async def subscribe_attributes_in_regions(
        self, object_class: str, pairs: list[list[list[str]]], active: bool, rate: str = ""
    ) -> None:
        await self.subscribe_object_class_attributes_with_regions(
            object_class, pairs, not active, rate or None
        )

    async def get_dimension_handle(self, name: str) -> str:
        model = self._connection.member().model
        with refused_as("NameNotFound"):
            dimensions.upper_bound(model, name)
        return name

    async def get_dimension_name(self, handle: str) -> str:
        await self.get_dimension_upper_bound(handle)
        return handle

    async def get_dimension_upper_bound(self, dimension: str) -> int:
        return min(await super().get_dimension_upper_bound(dimension), LARGEST_BOUND)

    async def get_available_dimensions_for_object_class(self, object_class: str) -> set[str]:
        """HLA 4 gives dimensions to a class, where we have them for each attribute."""
        model = self._connection.member().model
        with refused_as("InvalidObjectClassHandle"):
            cls = model.object_class(object_class)
        return {each for name in cls.attributes for each in dimensions.available(cls, name)}
