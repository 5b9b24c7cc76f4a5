from federate_sdk.bindings.endpoints import AnyClass as AnyClass  # HANDOFF
