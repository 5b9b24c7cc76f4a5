"""The management object model: the RTI's own objects and interactions.

docs/reference/management.md describes it for users.

A federation builds its `manager` when a federate first declares a management class. `objects`
keeps the instances, whose values `attributes` reads. `requests` and `commands` act on what
federates send, and `reporting` on what their rtias tell. All of them send through `speaker`.

Reading changes nothing, and all that the RTI sends goes in receive order, to the subscribers of
management classes alone. So watching a federation never changes a result or a grant.
"""
