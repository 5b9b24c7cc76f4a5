"""Logical time: its three types, and the time state of one federate.

Whatever involves several federates, such as GALT and grants, is the rtig's. This folder has no I/O
and no wall clock, and imports only `errors` and `names`.
"""
