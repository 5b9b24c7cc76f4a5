"""Declaration management: what federates publish and subscribe to, and the advisories of that.

A subscription may hold as of a logical time. Of the service groups, this folder imports
`ownership`, `objects` and `time`.
"""
