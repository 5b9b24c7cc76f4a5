"""`federate cut`: chooses the cut that should be fastest. Every cut gives the same result.

`profile` runs a short stretch in one kernel. `estimate` plays its firings again as a cut
would, with their waits. `search` proposes cuts, and keeps the one with the least estimate.

A graph partitioner such as METIS would balance the work and cut few wires. That does not decide the
speed here: two equal halves that wait for each other within an instant gain nothing.
"""
