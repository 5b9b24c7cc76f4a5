"""The RTI ambassador: the services of HLA as coroutines.

Each `*_services` module has one of the standard's service groups, and `ambassador` puts them
together. A service checks its arguments against the federate's own state, which the rtia agent
keeps, and then uses the `connection`, which decides when to write and how to wait. `stepping` and
`typed` are conveniences that the standard lacks. `federate_sdk.connecting` opens a connection.

This folder imports `rtia`, `rti_protocol` and the SDK's leaf modules. It knows nothing of the
kernel, nor of recording and replay.
"""

import importlib

from federate_sdk.ambassador.ambassador import Ambassador

__all__ = ["Ambassador"]


def __getattr__(name: str) -> object:
    """Programs may import `connect` from here too."""
    if name != "connect":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("federate_sdk.connecting").connect
