"""What runs in one federate's process: building its model, joining, and the federate loop.

`federate` is the way in, and `centralized` is for a run in one kernel. Both assemble a
`loop.FederateLoop` from a kernel, a regulator and bindings. It imports `regulators`, `bindings`,
`results`, `monitor` and what is below them, and starts no process but a file's `command`.
"""
