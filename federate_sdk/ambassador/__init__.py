"""The RTI ambassador: the services of HLA as coroutines.

Each `*_services` module has one of the standard's service groups, and `ambassador` puts them
together. A service checks its arguments against the federate's own state, which the rtia agent
keeps, and then uses the `connection`, which decides when to write and how to wait. `stepping` and
`typed` are conveniences that the standard lacks. `federate_sdk.connecting` opens a connection.

This folder imports `rtia`, `rti_protocol` and the SDK's leaf modules. It knows nothing of the
kernel, nor of recording and replay.
"""

from typing import TYPE_CHECKING

from federate_sdk.ambassador.ambassador import Ambassador

__all__ = ["Ambassador"]

# HANDOFF: federate_sdk.ambassador.connect -> federate_sdk.connecting.connect
if TYPE_CHECKING:
    from federate_sdk.connecting import connect as connect
else:

    def __getattr__(name):
        if name != "connect":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from federate_sdk.connecting import connect

        return connect
