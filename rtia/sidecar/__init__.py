"""The sidecar: a process that keeps a federate's link alive while the federate computes.

`relay` is what runs in it. `process` starts and ends one, and `preforked` and `forking` start one
faster on Linux. It imports `rtia.link` and `rti_protocol`. It must not import the agent, or
anything else that it can do without: each federate pays for one sidecar's memory.
"""
