"""The switches, the resign directive, and the values that stand for names in dimensions."""

from federate_sdk.ambassador.connection import Services
from rti_protocol.fom.normalization import normalized, normalized_group
from rti_protocol.names import check_name


class SupportServices(Services):
    """The object model sets each switch at the start. Setting one to what it is does nothing."""

    async def get_automatic_resign_directive(self) -> str:
        """The action with which the federate is resigned if it is lost."""
        action: str = await self._connection.call("get_automatic_resign_directive")
        return action

    async def set_automatic_resign_directive(self, action: str) -> None:
        """Choose that action. Whatever it does not delete is left unowned."""
        await self._connection.call("set_automatic_resign_directive", str(action))

    async def get_object_class_relevance_advisory_switch(self) -> bool:
        """Whether `StartRegistrationForObjectClass` and its opposite come."""
        return await self._get_switch("objectClassRelevanceAdvisory")

    async def set_object_class_relevance_advisory_switch(self, on: bool) -> None:
        """Choose whether `StartRegistrationForObjectClass` and its opposite come."""
        await self._connection.call("set_switch", "objectClassRelevanceAdvisory", on)

    async def get_interaction_relevance_advisory_switch(self) -> bool:
        """Whether `TurnInteractionsOn` and `TurnInteractionsOff` come."""
        return await self._get_switch("interactionRelevanceAdvisory")

    async def set_interaction_relevance_advisory_switch(self, on: bool) -> None:
        """Choose whether `TurnInteractionsOn` and `TurnInteractionsOff` come."""
        await self._connection.call("set_switch", "interactionRelevanceAdvisory", on)

    async def get_attribute_relevance_advisory_switch(self) -> bool:
        """Whether `TurnUpdatesOnForObjectInstance` and its opposite come."""
        return await self._get_switch("attributeRelevanceAdvisory")

    async def set_attribute_relevance_advisory_switch(self, on: bool) -> None:
        """Choose whether `TurnUpdatesOnForObjectInstance` and its opposite come."""
        await self._connection.call("set_switch", "attributeRelevanceAdvisory", on)

    async def get_attribute_scope_advisory_switch(self) -> bool:
        """Whether `AttributesInScope` and `AttributesOutOfScope` come."""
        return await self._get_switch("attributeScopeAdvisory")

    async def set_attribute_scope_advisory_switch(self, on: bool) -> None:
        """Choose whether `AttributesInScope` and `AttributesOutOfScope` come."""
        await self._connection.call("set_switch", "attributeScopeAdvisory", on)

    async def get_convey_region_designator_sets_switch(self) -> bool:
        """Whether reflections and interactions come with their `sent_regions`."""
        return await self._get_switch("conveyRegionDesignatorSets")

    async def set_convey_region_designator_sets_switch(self, on: bool) -> None:
        """Choose whether reflections and interactions come with their `sent_regions`."""
        await self._connection.call("set_switch", "conveyRegionDesignatorSets", on)

    async def get_service_reporting_switch(self) -> bool:
        """Whether the federate's calls are reported."""
        return await self._get_switch("serviceReporting")

    async def set_service_reporting_switch(self, on: bool) -> None:
        """Choose whether the federate's calls are reported."""
        await self._connection.call("set_switch", "serviceReporting", on)

    async def get_exception_reporting_switch(self) -> bool:
        """Whether the refusals of the federate's calls are reported."""
        return await self._get_switch("exceptionReporting")

    async def set_exception_reporting_switch(self, on: bool) -> None:
        """Choose whether the refusals of the federate's calls are reported."""
        await self._connection.call("set_switch", "exceptionReporting", on)

    async def get_send_service_reports_to_file_switch(self) -> bool:
        """Whether reports of its calls are meant for a file."""
        return await self._get_switch("sendServiceReportsToFile")

    async def set_send_service_reports_to_file_switch(self, on: bool) -> None:
        """Choose whether reports of its calls are meant for a file."""
        await self._connection.call("set_switch", "sendServiceReportsToFile", on)

    async def get_auto_provide_switch(self) -> bool:
        """Whether a discovery asks the owners for an update."""
        return await self._get_switch("autoProvide")

    async def get_delay_subscription_evaluation_switch(self) -> bool:
        """Whether a subscription also takes stamped messages that are already sent."""
        return await self._get_switch("delaySubscriptionEvaluation")

    async def get_advisories_use_known_class_switch(self) -> bool:
        """Whether only subscriptions to the known class turn updates on."""
        return await self._get_switch("advisoriesUseKnownClass")

    async def get_allow_relaxed_ddm_switch(self) -> bool:
        """Whether the object model allows deliveries beyond a strict overlap."""
        return await self._get_switch("allowRelaxedDDM")

    async def get_non_regulated_grant_switch(self) -> bool:
        """Whether a constrained federate advances while nobody regulates. It always does."""
        return await self._get_switch("nonRegulatedGrant")

    async def normalize_service_group(self, group: str) -> int:
        """The value of a group, such as `"TIME_MANAGEMENT"`, in the dimension HLAserviceGroup."""
        self._connection.joined()
        return normalized_group(group)

    async def normalize_federate_handle(self, federate: str) -> int:
        """The value of a federate's name in the dimension HLAfederate."""
        self._connection.joined()
        return normalized(check_name(federate, "name of a federate"))

    async def normalize_object_class_handle(self, object_class: str) -> int:
        """The value of a class in the dimension HLAobjectClass."""
        return normalized(self._connection.joined().model.object_class(object_class).name)

    async def normalize_interaction_class_handle(self, interaction_class: str) -> int:
        """The value of a class in the dimension HLAinteractionClass."""
        return normalized(self._connection.joined().model.interaction_class(interaction_class).name)

    async def normalize_object_instance_handle(self, instance: str) -> int:
        """A value for a known instance, which is the same for every federate."""
        self._connection.joined().instance(instance)
        return normalized(instance)

    async def _get_switch(self, switch: str) -> bool:
        on: bool = await self._connection.call("get_switch", switch)
        return on
