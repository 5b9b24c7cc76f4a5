from federate_sdk.bindings.float_time import short_lookahead, tick_at_or_after  # noqa: F401 HANDOFF
