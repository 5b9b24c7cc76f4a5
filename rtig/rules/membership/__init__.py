"""Federation management: synchronization points, and the roster of a run.

Joining and resigning touch every group, and so are in `federation`. Of the rules, this folder
imports only `state` and `limits`.
"""
