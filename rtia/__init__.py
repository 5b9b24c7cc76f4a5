"""The rtia: one federate's side of the RTI. Internal.

`agent` is what the federate knows, and always runs in the federate's own process, so that a wrong
call raises without a round trip. `link` is the session with the rtig. It runs in the federate's
process too (inline), or in a `sidecar` that keeps it alive while the federate computes.

The agent and the link do not import each other: the SDK's ambassador joins them. Of our packages,
this one imports only `rti_protocol`.
"""

import rti_protocol  # noqa: F401  (It must be able to load the compiled modules of this one.)
