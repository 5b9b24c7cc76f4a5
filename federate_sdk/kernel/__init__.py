"""The discrete-event kernel: actors, ports, models, and the director that fires them.

It knows nothing of the RTI, of files or of the wall clock, and imports only `federate_sdk.errors`
and `rti_protocol.names`. Other folders read a model through `graph`, and change one through
`rewiring`.
"""

# The compiled director, actors and ports import each other, which works only in this order.
import federate_sdk.kernel.director  # noqa: F401
