"""The one table of services: what a federate can ask of the RTI, and how each is answered.

The rtig dispatches calls by this table, and checks their arguments against it. The tapped
ambassador learns from it which services never reach the connection. What must be written by hand,
to have static types and docstrings, is tested against it by `tests/test_service_table.py`: the
rtig's handlers, the ambassador, its blocking twin and the manual. So to add a service, add its row,
and that test says what else is missing and where.

The table is plain data. Nothing is learnt from a function's signature, which compiled code lacks.

The name of a row that the rtig answers, and the order of its arguments, are the wire protocol and
are in stored recordings. The names of the arguments appear in error messages.
"""

from collections.abc import Mapping
from enum import Enum
from types import MappingProxyType
from typing import Final, Literal, NamedTuple


class Group(Enum):
    """The service groups of IEEE 1516, by their clauses, and one of Tickgate's own."""

    FEDERATION = 4
    DECLARATION = 5
    OBJECT = 6
    OWNERSHIP = 7
    TIME = 8
    DISTRIBUTION = 9
    SUPPORT = 10
    MONITORING = None


class Route(Enum):
    """Who answers a service, and by which message it gets there."""

    GATEWAY = "a CALL that the rtig takes from any client, joined or not"
    MEMBER = "a CALL that the rtig passes to the caller's federation"
    AGENT = "no message: the federate's own state has the answer"
    SEND = "an UPDATE, INTERACTION or DELETE, which has no answer"
    ADVANCE = "an ADVANCE, which a GRANT answers"
    TICK = "no message: it takes the callbacks that have come"


class Audience(Enum):
    """Who may rely on a service."""

    PUBLIC = "every federate: it is on the ambassador"
    PROTOCOL = "those who speak the wire protocol; the SDK calls it for its users"
    INTERNAL = "Tickgate alone: it may change in any release"


class Service(NamedTuple):
    """One row of the table. Only a service that travels as a CALL states its arguments."""

    name: str
    group: Group
    route: Route
    arguments: Mapping[str, object] = MappingProxyType({})
    """The name and the type of each, in their order on the wire. The handler checks values."""
    optional: int = 0
    """How many of the last arguments may be left off. The handler has their defaults."""
    audience: Audience = Audience.PUBLIC
    offered_as: tuple[str, ...] = ()
    """The ambassador's methods for it, unless there is just one, with the service's name."""

    @property
    def is_call(self) -> bool:
        return self.route in (Route.GATEWAY, Route.MEMBER)

    @property
    def methods(self) -> tuple[str, ...]:
        """The names under which the ambassador has it."""
        return (self.offered_as or (self.name,)) if self.audience is Audience.PUBLIC else ()


RelevanceSwitch = Literal[
    "objectClassRelevanceAdvisory", "interactionRelevanceAdvisory", "attributeRelevanceAdvisory"
]

TIME_NAMES: Final = {"float64": "HLAfloat64Time", "integer64": "HLAinteger64Time"}
"""The standard's names for those of our time types that it has."""
UNSTATED_TYPE: Final = "tickgate"
"""The federate type that the standard's services give for a member that has stated none."""

# What a time is depends on the federation, so the handler checks it.
_TIME: Final = object
# The contents of object model files, by their names.
_MODULES: Final = dict[str, bytes]
# The names of regions, by attribute.
_REGIONS: Final = dict[str, list[str]]
# A class or an instance, and some of its attributes.
_ATTRIBUTES: Final = {"name": str, "names": list[str]}
_TAGGED_ATTRIBUTES: Final = {**_ATTRIBUTES, "tag": bytes}
_ATTRIBUTE_REGIONS: Final = {"name": str, "named": _REGIONS}
# An object class, and some of the interactions that may be directed at it. None stands for all.
_DIRECTED: Final = {"name": str, "names": list[str]}
_DIRECTED_OR_ALL: Final = {"name": str, "names": list[str] | None}

SERVICES: Final = (
    # Federation management
    Service(
        "create_federation_execution",
        Group.FEDERATION,
        Route.GATEWAY,
        {"name": str, "modules": _MODULES, "time": str, "coupling": str},
        optional=1,
    ),
    Service("destroy_federation_execution", Group.FEDERATION, Route.GATEWAY, {"name": str}),
    Service("list_federation_executions", Group.FEDERATION, Route.GATEWAY),
    Service("list_federation_execution_members", Group.FEDERATION, Route.GATEWAY, {"name": str}),
    Service(
        "join_federation_execution",
        Group.FEDERATION,
        Route.GATEWAY,
        {"name": str, "federation": str, "modules": _MODULES, "federate_type": str | None},
        optional=1,
    ),
    Service(
        "list_federate_types",
        Group.FEDERATION,
        Route.GATEWAY,
        {"name": str},
        audience=Audience.INTERNAL,
    ),
    Service(
        "join_run",
        Group.FEDERATION,
        Route.GATEWAY,
        {
            "name": str,
            "federation": str,
            "modules": _MODULES,
            "roster": list[str],
            "resolution": str,
            "time": str,
            "settings": dict[str, str],
            "coupling": str,
        },
        optional=1,
        audience=Audience.INTERNAL,
    ),
    Service("resign_federation_execution", Group.FEDERATION, Route.GATEWAY, {"action": str}),
    Service(
        "abandon",
        Group.FEDERATION,
        Route.GATEWAY,
        {"reason": str, "end": int | None},
        optional=1,
        audience=Audience.INTERNAL,
    ),
    Service(
        "announce_stop",
        Group.FEDERATION,
        Route.MEMBER,
        {"time": int, "reason": str},
        audience=Audience.INTERNAL,
    ),
    Service(
        "control",
        Group.FEDERATION,
        Route.GATEWAY,
        {"federation": str, "verb": str, "argument": object},
        audience=Audience.INTERNAL,
    ),
    Service(
        "plan_pauses",
        Group.FEDERATION,
        Route.GATEWAY,
        {"federation": str | None, "seconds": list[str], "is_driven": bool},
        audience=Audience.INTERNAL,
    ),
    Service(
        "accept_holds",
        Group.FEDERATION,
        Route.MEMBER,
        {"start": _TIME, "stop": _TIME, "holds_back": bool, "stays": bool},
        audience=Audience.INTERNAL,
    ),
    Service(
        "reach_hold", Group.FEDERATION, Route.MEMBER, {"time": _TIME}, audience=Audience.INTERNAL
    ),
    Service(
        "answer_hold",
        Group.FEDERATION,
        Route.MEMBER,
        {"question": int, "answer": object},
        audience=Audience.INTERNAL,
    ),
    Service(
        "compare_model",
        Group.FEDERATION,
        Route.MEMBER,
        {"fingerprint": bytes},
        audience=Audience.INTERNAL,
    ),
    Service(
        "register_federation_synchronization_point",
        Group.FEDERATION,
        Route.MEMBER,
        {"label": str, "tag": bytes, "names": list[str]},
    ),
    Service(
        "synchronization_point_achieved",
        Group.FEDERATION,
        Route.MEMBER,
        {"label": str, "success": bool},
    ),
    Service(
        "meet",
        Group.FEDERATION,
        Route.MEMBER,
        {"label": str, "names": list[str], "again": bool},
        optional=1,
        offered_as=("wait_for_federates",),
    ),
    Service(
        "request_federation_save", Group.FEDERATION, Route.MEMBER, {"label": str, "time": _TIME}
    ),
    Service("federate_save_begun", Group.FEDERATION, Route.MEMBER, {"number": int}),
    Service(
        "federate_save_complete", Group.FEDERATION, Route.MEMBER, {"number": int, "state": bytes}
    ),
    Service(
        "federate_save_not_complete",
        Group.FEDERATION,
        Route.MEMBER,
        {"number": int, "details": str},
    ),
    Service("abort_federation_save", Group.FEDERATION, Route.MEMBER),
    Service("query_federation_save_status", Group.FEDERATION, Route.MEMBER),
    Service("request_federation_restore", Group.FEDERATION, Route.MEMBER, {"label": str}),
    Service("federate_restore_complete", Group.FEDERATION, Route.MEMBER, {"number": int}),
    Service(
        "federate_restore_not_complete",
        Group.FEDERATION,
        Route.MEMBER,
        {"number": int, "details": str},
    ),
    Service("abort_federation_restore", Group.FEDERATION, Route.MEMBER),
    Service("query_federation_restore_status", Group.FEDERATION, Route.MEMBER),
    Service(
        "plan_checkpoint",
        Group.FEDERATION,
        Route.MEMBER,
        {"time": _TIME, "is_periodic": bool},
        audience=Audience.INTERNAL,
    ),
    Service(
        "restore_checkpoint",
        Group.FEDERATION,
        Route.MEMBER,
        {"label": str, "data": bytes},
        audience=Audience.INTERNAL,
    ),
    # Declaration management
    Service("publish_object_class_attributes", Group.DECLARATION, Route.MEMBER, _ATTRIBUTES),
    Service(
        "unpublish_object_class_attributes",
        Group.DECLARATION,
        Route.MEMBER,
        _ATTRIBUTES,
        offered_as=("unpublish_object_class_attributes", "unpublish_object_class"),
    ),
    Service("publish_interaction_class", Group.DECLARATION, Route.MEMBER, {"name": str}),
    Service("unpublish_interaction_class", Group.DECLARATION, Route.MEMBER, {"name": str}),
    Service(
        "subscribe_object_class_attributes",
        Group.DECLARATION,
        Route.MEMBER,
        {
            **_ATTRIBUTES,
            "time": _TIME,
            "order": int | None,
            "passive": bool,
            "rate": str | None,
            "period": _TIME,
        },
        optional=3,
    ),
    Service(
        "unsubscribe_object_class_attributes",
        Group.DECLARATION,
        Route.MEMBER,
        {**_ATTRIBUTES, "time": _TIME},
        offered_as=("unsubscribe_object_class_attributes", "unsubscribe_object_class"),
    ),
    Service(
        "subscribe_interaction_class",
        Group.DECLARATION,
        Route.MEMBER,
        {"name": str, "time": _TIME, "order": int | None, "passive": bool},
        optional=1,
    ),
    Service(
        "unsubscribe_interaction_class",
        Group.DECLARATION,
        Route.MEMBER,
        {"name": str, "time": _TIME},
    ),
    Service(
        "publish_object_class_directed_interactions", Group.DECLARATION, Route.MEMBER, _DIRECTED
    ),
    Service(
        "unpublish_object_class_directed_interactions",
        Group.DECLARATION,
        Route.MEMBER,
        _DIRECTED_OR_ALL,
    ),
    Service(
        "subscribe_object_class_directed_interactions",
        Group.DECLARATION,
        Route.MEMBER,
        {**_DIRECTED, "universally": bool},
    ),
    Service(
        "unsubscribe_object_class_directed_interactions",
        Group.DECLARATION,
        Route.MEMBER,
        _DIRECTED_OR_ALL,
    ),
    Service(
        "confine_to_instances",
        Group.DECLARATION,
        Route.MEMBER,
        {"offered": list[str], "wanted": list[str] | None},
        audience=Audience.INTERNAL,
    ),
    Service(
        "query_is_published",
        Group.DECLARATION,
        Route.MEMBER,
        {"name": str, "attribute": str | None, "instance": str | None},
        audience=Audience.INTERNAL,
    ),
    # Object management
    Service(
        "reserve_object_instance_names",
        Group.OBJECT,
        Route.MEMBER,
        {"names": list[str], "many": bool},
        offered_as=("reserve_object_instance_name", "reserve_multiple_object_instance_names"),
    ),
    Service(
        "release_object_instance_names",
        Group.OBJECT,
        Route.MEMBER,
        {"names": list[str]},
        offered_as=("release_object_instance_name", "release_multiple_object_instance_names"),
    ),
    Service(
        "register_object_instance",
        Group.OBJECT,
        Route.MEMBER,
        {"class_name": str, "name": str | None},
    ),
    Service("update_attribute_values", Group.OBJECT, Route.SEND),
    Service("send_interaction", Group.OBJECT, Route.SEND),
    Service("send_directed_interaction", Group.OBJECT, Route.SEND),
    Service("delete_object_instance", Group.OBJECT, Route.SEND),
    Service("local_delete_object_instance", Group.OBJECT, Route.MEMBER, {"name": str}),
    Service(
        "request_attribute_value_update",
        Group.OBJECT,
        Route.MEMBER,
        {"subject": str, "is_class": bool, "names": list[str], "tag": bytes},
    ),
    Service(
        "note_attribute_transportation",
        Group.OBJECT,
        Route.MEMBER,
        {**_ATTRIBUTES, "best_effort": bool},
        offered_as=("request_attribute_transportation_type_change",),
    ),
    Service(
        "note_interaction_transportation",
        Group.OBJECT,
        Route.MEMBER,
        {"name": str, "best_effort": bool},
        offered_as=("request_interaction_transportation_type_change",),
    ),
    Service(
        "change_default_attribute_transportation_type",
        Group.OBJECT,
        Route.MEMBER,
        {**_ATTRIBUTES, "best_effort": bool},
    ),
    Service(
        "query_attribute_transportation_type",
        Group.OBJECT,
        Route.MEMBER,
        {"name": str, "which": str},
    ),
    Service(
        "query_interaction_transportation_type",
        Group.OBJECT,
        Route.MEMBER,
        {"federate": str, "name": str},
    ),
    Service("accept_bundles", Group.OBJECT, Route.MEMBER, audience=Audience.PROTOCOL),
    Service("set_behind", Group.OBJECT, Route.MEMBER, {"behind": bool}, audience=Audience.PROTOCOL),
    Service("query_shed_count", Group.OBJECT, Route.MEMBER),
    Service(
        "query_recent_senders",
        Group.OBJECT,
        Route.MEMBER,
        {"time": _TIME},
        audience=Audience.INTERNAL,
    ),
    # Ownership management
    Service(
        "unconditional_attribute_ownership_divestiture",
        Group.OWNERSHIP,
        Route.MEMBER,
        _TAGGED_ATTRIBUTES,
    ),
    Service(
        "negotiated_attribute_ownership_divestiture",
        Group.OWNERSHIP,
        Route.MEMBER,
        _TAGGED_ATTRIBUTES,
    ),
    Service("confirm_divestiture", Group.OWNERSHIP, Route.MEMBER, _TAGGED_ATTRIBUTES),
    Service(
        "cancel_negotiated_attribute_ownership_divestiture",
        Group.OWNERSHIP,
        Route.MEMBER,
        _ATTRIBUTES,
    ),
    Service(
        "attribute_ownership_divestiture_if_wanted",
        Group.OWNERSHIP,
        Route.MEMBER,
        _TAGGED_ATTRIBUTES,
    ),
    Service(
        "attribute_ownership_release_denied", Group.OWNERSHIP, Route.MEMBER, _TAGGED_ATTRIBUTES
    ),
    Service("attribute_ownership_acquisition", Group.OWNERSHIP, Route.MEMBER, _TAGGED_ATTRIBUTES),
    Service(
        "attribute_ownership_acquisition_if_available",
        Group.OWNERSHIP,
        Route.MEMBER,
        _TAGGED_ATTRIBUTES,
    ),
    Service("cancel_attribute_ownership_acquisition", Group.OWNERSHIP, Route.MEMBER, _ATTRIBUTES),
    Service("query_attribute_ownership", Group.OWNERSHIP, Route.MEMBER, _ATTRIBUTES),
    Service("is_attribute_owned_by_federate", Group.OWNERSHIP, Route.AGENT),
    # Time management
    Service("enable_time_regulation", Group.TIME, Route.MEMBER, {"lookahead": _TIME}),
    Service("disable_time_regulation", Group.TIME, Route.MEMBER),
    Service("enable_time_constrained", Group.TIME, Route.MEMBER),
    Service("disable_time_constrained", Group.TIME, Route.MEMBER),
    Service("time_advance_request", Group.TIME, Route.ADVANCE),
    Service("time_advance_request_available", Group.TIME, Route.ADVANCE),
    Service(
        "next_message_request",
        Group.TIME,
        Route.ADVANCE,
        offered_as=("next_message_request", "next_event_request"),
    ),
    Service(
        "next_message_request_available",
        Group.TIME,
        Route.ADVANCE,
        offered_as=("next_message_request_available", "next_event_request_available"),
    ),
    Service("flush_queue_request", Group.TIME, Route.ADVANCE),
    Service("advance", Group.TIME, Route.ADVANCE),
    Service(
        "set_asynchronous_delivery",
        Group.TIME,
        Route.MEMBER,
        {"on": bool},
        offered_as=("enable_asynchronous_delivery", "disable_asynchronous_delivery"),
    ),
    Service("query_galt", Group.TIME, Route.MEMBER, offered_as=("query_galt", "query_lbts")),
    Service(
        "query_lits",
        Group.TIME,
        Route.MEMBER,
        offered_as=("query_lits", "query_min_next_event_time"),
    ),
    Service("query_logical_time", Group.TIME, Route.AGENT),
    Service("modify_lookahead", Group.TIME, Route.MEMBER, {"lookahead": _TIME}),
    Service("query_lookahead", Group.TIME, Route.AGENT),
    Service("retract", Group.TIME, Route.MEMBER, {"serial": int, "time": _TIME}),
    Service("change_attribute_order_type", Group.TIME, Route.AGENT),
    Service("change_default_attribute_order_type", Group.TIME, Route.AGENT),
    Service("change_interaction_order_type", Group.TIME, Route.AGENT),
    Service("accept_loans", Group.TIME, Route.MEMBER, audience=Audience.PROTOCOL),
    Service("return_loan", Group.TIME, Route.MEMBER, audience=Audience.PROTOCOL),
    # Data distribution management
    Service("create_region", Group.DISTRIBUTION, Route.MEMBER, {"names": list[str]}),
    Service(
        "commit_region_modifications",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {"ranges": dict[str, dict[str, list[int]]], "when": _TIME},
    ),
    Service("delete_region", Group.DISTRIBUTION, Route.MEMBER, {"name": str}),
    Service(
        "register_object_instance_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {"class_name": str, "named": _REGIONS, "name": str | None},
    ),
    Service("associate_regions_for_updates", Group.DISTRIBUTION, Route.MEMBER, _ATTRIBUTE_REGIONS),
    Service(
        "unassociate_regions_for_updates", Group.DISTRIBUTION, Route.MEMBER, _ATTRIBUTE_REGIONS
    ),
    Service(
        "subscribe_object_class_attributes_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {**_ATTRIBUTE_REGIONS, "passive": bool, "rate": str | None, "period": _TIME},
    ),
    Service(
        "unsubscribe_object_class_attributes_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        _ATTRIBUTE_REGIONS,
    ),
    Service(
        "subscribe_interaction_class_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {"name": str, "regions": list[str], "passive": bool},
    ),
    Service(
        "unsubscribe_interaction_class_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {"name": str, "regions": list[str]},
    ),
    Service("send_interaction_with_regions", Group.DISTRIBUTION, Route.SEND),
    Service(
        "request_attribute_value_update_with_regions",
        Group.DISTRIBUTION,
        Route.MEMBER,
        {**_ATTRIBUTE_REGIONS, "tag": bytes},
    ),
    # Support services
    Service("get_update_rate_value", Group.SUPPORT, Route.AGENT),
    Service(
        "get_update_rate_value_for_attribute",
        Group.SUPPORT,
        Route.MEMBER,
        {"name": str, "which": str},
    ),
    Service("get_available_dimensions_for_class_attribute", Group.SUPPORT, Route.AGENT),
    Service("get_available_dimensions_for_interaction_class", Group.SUPPORT, Route.AGENT),
    Service("get_dimension_upper_bound", Group.SUPPORT, Route.AGENT),
    Service("get_dimension_handle_set", Group.SUPPORT, Route.AGENT),
    Service("get_range_bounds", Group.SUPPORT, Route.AGENT),
    Service("set_range_bounds", Group.SUPPORT, Route.AGENT),
    Service("normalize_service_group", Group.SUPPORT, Route.AGENT),
    Service("normalize_federate_handle", Group.SUPPORT, Route.AGENT),
    Service("normalize_object_class_handle", Group.SUPPORT, Route.AGENT),
    Service("normalize_interaction_class_handle", Group.SUPPORT, Route.AGENT),
    Service("normalize_object_instance_handle", Group.SUPPORT, Route.AGENT),
    Service("get_automatic_resign_directive", Group.SUPPORT, Route.MEMBER),
    Service("set_automatic_resign_directive", Group.SUPPORT, Route.MEMBER, {"action": str}),
    Service(
        "get_switch",
        Group.SUPPORT,
        Route.MEMBER,
        {"switch": str},
        offered_as=(
            "get_object_class_relevance_advisory_switch",
            "get_interaction_relevance_advisory_switch",
            "get_attribute_relevance_advisory_switch",
            "get_attribute_scope_advisory_switch",
            "get_convey_region_designator_sets_switch",
            "get_service_reporting_switch",
            "get_exception_reporting_switch",
            "get_send_service_reports_to_file_switch",
            "get_auto_provide_switch",
            "get_delay_subscription_evaluation_switch",
            "get_advisories_use_known_class_switch",
            "get_allow_relaxed_ddm_switch",
            "get_non_regulated_grant_switch",
        ),
    ),
    Service(
        "set_switch",
        Group.SUPPORT,
        Route.MEMBER,
        {"switch": str, "on": bool},
        offered_as=(
            "set_object_class_relevance_advisory_switch",
            "set_interaction_relevance_advisory_switch",
            "set_attribute_relevance_advisory_switch",
            "set_attribute_scope_advisory_switch",
            "set_convey_region_designator_sets_switch",
            "set_service_reporting_switch",
            "set_exception_reporting_switch",
            "set_send_service_reports_to_file_switch",
        ),
    ),
    Service(
        "set_advisory_switch",
        Group.SUPPORT,
        Route.MEMBER,
        {"switch": RelevanceSwitch, "on": bool},
        offered_as=(
            "enable_object_class_relevance_advisory_switch",
            "disable_object_class_relevance_advisory_switch",
            "enable_interaction_relevance_advisory_switch",
            "disable_interaction_relevance_advisory_switch",
            "enable_attribute_relevance_advisory_switch",
            "disable_attribute_relevance_advisory_switch",
        ),
    ),
    Service(
        "set_scope_advisory_switch",
        Group.SUPPORT,
        Route.MEMBER,
        {"on": bool},
        offered_as=(
            "enable_attribute_scope_advisory_switch",
            "disable_attribute_scope_advisory_switch",
        ),
    ),
    Service("tick", Group.SUPPORT, Route.TICK),
    # Monitoring
    Service(
        "report_service",
        Group.MONITORING,
        Route.GATEWAY,
        {
            "service": str,
            "group": str,
            "supplied": list[str],
            "returned": list[str],
            "exception": str,
        },
        audience=Audience.INTERNAL,
    ),
    Service(
        "report_failed_invocation",
        Group.MONITORING,
        Route.GATEWAY,
        {"sender": str, "interaction": str, "text": str},
        audience=Audience.INTERNAL,
    ),
    Service("status", Group.MONITORING, Route.GATEWAY, {"own": bool}, audience=Audience.INTERNAL),
    Service(
        "park", Group.MONITORING, Route.GATEWAY, {"seconds": float}, audience=Audience.INTERNAL
    ),
    Service(
        "observe", Group.MONITORING, Route.GATEWAY, {"federation": str}, audience=Audience.INTERNAL
    ),
    Service("observed", Group.MONITORING, Route.GATEWAY, audience=Audience.INTERNAL),
    Service("observed_departures", Group.MONITORING, Route.GATEWAY, audience=Audience.INTERNAL),
)

SERVED_DURING_SAVES: Final = frozenset(
    {
        *(service.name for service in SERVICES if service.route is Route.GATEWAY),
        *("federate_save_begun", "federate_save_complete", "federate_save_not_complete"),
        *("federate_restore_complete", "federate_restore_not_complete"),
        *("abort_federation_save", "query_federation_save_status"),
        *("abort_federation_restore", "query_federation_restore_status"),
        *("get_update_rate_value_for_attribute", "query_shed_count"),
        *("accept_loans", "return_loan", "accept_bundles", "set_behind"),
    }
)
"""The calls that a federate may make while it is being saved or restored. Joining is refused by a
rule of its own."""
