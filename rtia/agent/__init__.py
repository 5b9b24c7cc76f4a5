"""One federate's state, with no I/O and no clock: calls in and frames out, and the reverse.

`agent` keeps the messages on their way out and the callbacks on their way in. `membership` and
`own_regions` check each call against what the federate knows. `bundle` and `local_grants` save
messages and round trips, and change no result. It imports `rtia.callbacks` and `rti_protocol`,
except `rti_protocol.net`.
"""
