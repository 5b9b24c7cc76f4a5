"""All the calls, by their numbers in the protocol.

Each names a method of `StandardAmbassador`, and the kinds of its arguments: the fields 1, 2, ...
of the request. The answer to call n is field n + 1, with any result in its own field 1.
"""

from typing import Final, NamedTuple

from tickgate_fedpro.admission import CONFIGURATION, CREDENTIALS, OUTCOME
from tickgate_fedpro.fom_modules import MODULE, MODULES
from tickgate_fedpro.kinds import (
    ATTRIBUTES_AND_REGIONS,
    BYTES,
    DOUBLE,
    FLAG,
    HANDLE,
    HANDLES,
    INTERVAL,
    NUMBER,
    ORDER,
    RANGE,
    RESIGN_ACTION,
    RETRACTION,
    SENT,
    SERVICE_GROUP,
    TEXT,
    TEXTS,
    TIME,
    TIME_QUERY,
    TRANSPORT,
    VALUES,
    Kind,
    record,
)


class Call(NamedTuple):
    """How one numbered call of the protocol is read, served and answered."""

    service: str
    arguments: tuple[Kind, ...]
    result: Kind | None
    given: tuple[str, ...]
    """Arguments that the call's number implies. They go before those of the request."""
    uses_time: bool
    """In a federation file's run, it waits for the start: see `run_start`."""

    @property
    def standard_name(self) -> str:
        """The service's name in the standard, with its words parted as in ours."""
        return _STANDARD_NAMES.get(self.service, self.service)


_STANDARD_NAMES: Final = {
    method: name
    for name, methods in {
        "create_federation_execution": "create create_with_modules create_with_mim",
        "list_federation_execution_members": "list_members",
        "join_federation_execution": "join join_unnamed",
        "resign_federation_execution": "resign",
        "subscribe_object_class_attributes": "subscribe_attributes",
        "subscribe_interaction_class": "subscribe_interaction_passively",
        "subscribe_object_class_directed_interactions": "subscribe_directed_universally",
        "local_delete_object_instance": "local_delete",
        "request_attribute_value_update": "request_instance_update request_class_update",
        "flush_queue_request": "flush_queue",
        "create_region": "create_region_of",
        "subscribe_object_class_attributes_with_regions": "subscribe_attributes_in_regions",
        "subscribe_interaction_class_with_regions": "subscribe_interaction_in_regions",
        "normalize_federate_handle": "normalize_federate",
    }.items()
    for method in methods.split()
}


def _call(service: str, *arguments: Kind, returns: Kind | None = None, of: str = "") -> Call:
    uses_time = TIME in arguments or service == "resign"
    return Call(service, arguments, returns, (of,) if of else (), uses_time)


_JOINED: Final = record(HANDLE, TEXT)
_TAGGED: Final = (HANDLE, HANDLES, BYTES)
_WITH_REGIONS: Final = (HANDLE, ATTRIBUTES_AND_REGIONS)
# By the number of the call that gets each. Up to `_LAST_SETTABLE`, the next number sets it.
_SWITCHES: Final = {
    156: "object_class_relevance_advisory",
    158: "attribute_relevance_advisory",
    160: "attribute_scope_advisory",
    162: "interaction_relevance_advisory",
    164: "convey_region_designator_sets",
    168: "service_reporting",
    170: "exception_reporting",
    172: "send_service_reports_to_file",
    174: "auto_provide",
    175: "delay_subscription_evaluation",
    176: "advisories_use_known_class",
    177: "allow_relaxed_ddm",
    178: "non_regulated_grant",
}
_LAST_SETTABLE: Final = 172

CALLS: Final = {
    # Federation management
    1: _call("connect", returns=OUTCOME),
    2: _call("connect", CREDENTIALS, returns=OUTCOME),
    3: _call("connect", CONFIGURATION, returns=OUTCOME),
    4: _call("connect", CONFIGURATION, CREDENTIALS, returns=OUTCOME),
    5: _call("disconnect"),
    6: _call("create", TEXT, MODULE),
    7: _call("create", TEXT, MODULE, TEXT),
    8: _call("create_with_modules", TEXT, MODULES),
    9: _call("create_with_modules", TEXT, MODULES, TEXT),
    10: _call("create_with_mim", TEXT, MODULES, MODULE),
    11: _call("create_with_mim", TEXT, MODULES, MODULE, TEXT),
    12: _call("destroy_federation_execution", TEXT),
    13: _call("list_federation_executions"),
    14: _call("list_members", TEXT),
    15: _call("join_unnamed", TEXT, TEXT, returns=_JOINED),
    16: _call("join_unnamed", TEXT, TEXT, MODULES, returns=_JOINED),
    17: _call("join", TEXT, TEXT, TEXT, returns=_JOINED),
    18: _call("join", TEXT, TEXT, TEXT, MODULES, returns=_JOINED),
    19: _call("resign", RESIGN_ACTION),
    20: _call("register_federation_synchronization_point", TEXT, BYTES),
    21: _call("register_federation_synchronization_point", TEXT, BYTES, HANDLES),
    22: _call("synchronization_point_achieved", TEXT, FLAG),
    23: _call("request_federation_save", TEXT),
    24: _call("request_federation_save", TEXT, TIME),
    25: _call("federate_save_begun"),
    26: _call("federate_save_complete"),
    27: _call("federate_save_not_complete"),
    28: _call("abort_federation_save"),
    29: _call("query_federation_save_status"),
    30: _call("request_federation_restore", TEXT),
    31: _call("federate_restore_complete"),
    32: _call("federate_restore_not_complete"),
    33: _call("abort_federation_restore"),
    34: _call("query_federation_restore_status"),
    # Declaration management
    35: _call("publish_object_class_attributes", HANDLE, HANDLES),
    36: _call("unpublish_object_class", HANDLE),
    37: _call("unpublish_object_class_attributes", HANDLE, HANDLES),
    38: _call("publish_interaction_class", HANDLE),
    39: _call("unpublish_interaction_class", HANDLE),
    40: _call("publish_object_class_directed_interactions", HANDLE, HANDLES),
    41: _call("unpublish_object_class_directed_interactions", HANDLE),
    42: _call("unpublish_object_class_directed_interactions", HANDLE, HANDLES),
    43: _call("subscribe_attributes", HANDLE, HANDLES, of="active"),
    44: _call("subscribe_attributes", HANDLE, HANDLES, TEXT, of="active"),
    45: _call("subscribe_attributes", HANDLE, HANDLES, of="passive"),
    46: _call("subscribe_attributes", HANDLE, HANDLES, TEXT, of="passive"),
    47: _call("unsubscribe_object_class", HANDLE),
    48: _call("unsubscribe_object_class_attributes", HANDLE, HANDLES),
    49: _call("subscribe_interaction_class", HANDLE),
    50: _call("subscribe_interaction_passively", HANDLE),
    51: _call("unsubscribe_interaction_class", HANDLE),
    52: _call("subscribe_object_class_directed_interactions", HANDLE, HANDLES),
    53: _call("subscribe_directed_universally", HANDLE, HANDLES),
    54: _call("unsubscribe_object_class_directed_interactions", HANDLE),
    55: _call("unsubscribe_object_class_directed_interactions", HANDLE, HANDLES),
    # Object management
    56: _call("reserve_object_instance_name", TEXT),
    57: _call("release_object_instance_name", TEXT),
    58: _call("reserve_multiple_object_instance_names", TEXTS),
    59: _call("release_multiple_object_instance_names", TEXTS),
    60: _call("register_object_instance", HANDLE, returns=HANDLE),
    61: _call("register_object_instance", HANDLE, TEXT, returns=HANDLE),
    62: _call("update_attribute_values", HANDLE, VALUES, BYTES),
    63: _call("update_attribute_values", HANDLE, VALUES, BYTES, TIME, returns=SENT),
    64: _call("send_interaction", HANDLE, VALUES, BYTES),
    65: _call("send_interaction", HANDLE, VALUES, BYTES, TIME, returns=SENT),
    66: _call("send_directed_interaction", HANDLE, HANDLE, VALUES, BYTES),
    67: _call("send_directed_interaction", HANDLE, HANDLE, VALUES, BYTES, TIME, returns=SENT),
    68: _call("delete_object_instance", HANDLE, BYTES),
    69: _call("delete_object_instance", HANDLE, BYTES, TIME, returns=SENT),
    70: _call("local_delete", HANDLE),
    71: _call("request_instance_update", *_TAGGED),
    72: _call("request_class_update", *_TAGGED),
    73: _call("request_attribute_transportation_type_change", HANDLE, HANDLES, TRANSPORT),
    74: _call("change_default_attribute_transportation_type", HANDLE, HANDLES, TRANSPORT),
    75: _call("query_attribute_transportation_type", HANDLE, HANDLE),
    76: _call("request_interaction_transportation_type_change", HANDLE, TRANSPORT),
    77: _call("query_interaction_transportation_type", HANDLE, HANDLE),
    # Ownership management
    78: _call("unconditional_attribute_ownership_divestiture", *_TAGGED),
    79: _call("negotiated_attribute_ownership_divestiture", *_TAGGED),
    80: _call("confirm_divestiture", *_TAGGED),
    81: _call("attribute_ownership_acquisition", *_TAGGED),
    82: _call("attribute_ownership_acquisition_if_available", *_TAGGED),
    83: _call("attribute_ownership_release_denied", *_TAGGED),
    84: _call("attribute_ownership_divestiture_if_wanted", *_TAGGED, returns=HANDLES),
    85: _call("cancel_negotiated_attribute_ownership_divestiture", HANDLE, HANDLES),
    86: _call("cancel_attribute_ownership_acquisition", HANDLE, HANDLES),
    87: _call("query_attribute_ownership", HANDLE, HANDLES),
    88: _call("is_attribute_owned_by_federate", HANDLE, HANDLE, returns=FLAG),
    # Time management
    89: _call("enable_time_regulation", INTERVAL),
    90: _call("disable_time_regulation"),
    91: _call("enable_time_constrained"),
    92: _call("disable_time_constrained"),
    93: _call("time_advance_request", TIME),
    94: _call("time_advance_request_available", TIME),
    95: _call("next_message_request", TIME),
    96: _call("next_message_request_available", TIME),
    97: _call("flush_queue", TIME),
    98: _call("enable_asynchronous_delivery"),
    99: _call("disable_asynchronous_delivery"),
    100: _call("query_galt", returns=TIME_QUERY),
    101: _call("query_logical_time", returns=TIME),
    102: _call("query_lits", returns=TIME_QUERY),
    103: _call("modify_lookahead", INTERVAL),
    104: _call("query_lookahead", returns=INTERVAL),
    105: _call("retract", RETRACTION),
    106: _call("change_attribute_order_type", HANDLE, HANDLES, ORDER),
    107: _call("change_default_attribute_order_type", HANDLE, HANDLES, ORDER),
    108: _call("change_interaction_order_type", HANDLE, ORDER),
    # Data distribution management
    109: _call("create_region_of", HANDLES, returns=HANDLE),
    110: _call("commit_region_modifications", HANDLES),
    111: _call("delete_region", HANDLE),
    112: _call("register_object_instance_with_regions", *_WITH_REGIONS, returns=HANDLE),
    113: _call("register_object_instance_with_regions", *_WITH_REGIONS, TEXT, returns=HANDLE),
    114: _call("associate_regions_for_updates", *_WITH_REGIONS),
    115: _call("unassociate_regions_for_updates", *_WITH_REGIONS),
    116: _call("subscribe_attributes_in_regions", *_WITH_REGIONS, FLAG),
    117: _call("subscribe_attributes_in_regions", *_WITH_REGIONS, FLAG, TEXT),
    118: _call("unsubscribe_object_class_attributes_with_regions", *_WITH_REGIONS),
    119: _call("subscribe_interaction_in_regions", HANDLE, FLAG, HANDLES),
    120: _call("unsubscribe_interaction_class_with_regions", HANDLE, HANDLES),
    121: _call("send_interaction_with_regions", HANDLE, VALUES, HANDLES, BYTES),
    122: _call("send_interaction_with_regions", HANDLE, VALUES, HANDLES, BYTES, TIME, returns=SENT),
    123: _call("request_attribute_value_update_with_regions", *_WITH_REGIONS, BYTES),
    # Support services
    124: _call("get_federate_handle", TEXT, returns=HANDLE),
    125: _call("get_federate_name", HANDLE, returns=TEXT),
    126: _call("get_object_class_handle", TEXT, returns=HANDLE),
    127: _call("get_object_class_name", HANDLE, returns=TEXT),
    128: _call("get_known_object_class_handle", HANDLE, returns=HANDLE),
    129: _call("get_object_instance_handle", TEXT, returns=HANDLE),
    130: _call("get_object_instance_name", HANDLE, returns=TEXT),
    131: _call("get_attribute_handle", HANDLE, TEXT, returns=HANDLE),
    132: _call("get_attribute_name", HANDLE, HANDLE, returns=TEXT),
    133: _call("get_update_rate_value", TEXT, returns=DOUBLE),
    134: _call("get_update_rate_value_for_attribute", HANDLE, HANDLE, returns=DOUBLE),
    135: _call("get_interaction_class_handle", TEXT, returns=HANDLE),
    136: _call("get_interaction_class_name", HANDLE, returns=TEXT),
    137: _call("get_parameter_handle", HANDLE, TEXT, returns=HANDLE),
    138: _call("get_parameter_name", HANDLE, HANDLE, returns=TEXT),
    139: _call("get_order_type", TEXT, returns=ORDER),
    140: _call("get_order_name", ORDER, returns=TEXT),
    141: _call("get_transportation_type_handle", TEXT, returns=TRANSPORT),
    142: _call("get_transportation_type_name", TRANSPORT, returns=TEXT),
    143: _call("get_available_dimensions_for_object_class", HANDLE, returns=HANDLES),
    144: _call("get_available_dimensions_for_interaction_class", HANDLE, returns=HANDLES),
    145: _call("get_dimension_handle", TEXT, returns=HANDLE),
    146: _call("get_dimension_name", HANDLE, returns=TEXT),
    147: _call("get_dimension_upper_bound", HANDLE, returns=NUMBER),
    148: _call("get_dimension_handle_set", HANDLE, returns=HANDLES),
    149: _call("get_range_bounds", HANDLE, HANDLE, returns=RANGE),
    150: _call("set_range_bounds", HANDLE, HANDLE, RANGE),
    151: _call("normalize_service_group", SERVICE_GROUP, returns=NUMBER),
    152: _call("normalize_federate", HANDLE, returns=NUMBER),
    153: _call("normalize_object_class_handle", HANDLE, returns=NUMBER),
    154: _call("normalize_interaction_class_handle", HANDLE, returns=NUMBER),
    155: _call("normalize_object_instance_handle", HANDLE, returns=NUMBER),
    166: _call("get_automatic_resign_directive", returns=RESIGN_ACTION),
    167: _call("set_automatic_resign_directive", RESIGN_ACTION),
    **{n: _call(f"get_{name}_switch", returns=FLAG) for n, name in _SWITCHES.items()},
    **{n + 1: _call(f"set_{s}_switch", FLAG) for n, s in _SWITCHES.items() if n <= _LAST_SETTABLE},
}
