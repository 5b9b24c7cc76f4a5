"""The exchange of values among simulators that are wired to each other, within one time.

Each simulator is one ordinary actor, a `member`, and all that passes between two of them passes on
wires. So a cut, a checkpoint and a replay know nothing of what follows.

Once the model is built, `planning` gives each member its *turns*: the microsteps at which it reads
and sends outputs. All FMUs step at microstep 1, side by side. An output that depends directly on
inputs has its turn once those must have come, so nobody has to be told that a value will not come.
`ordering` works these microsteps out.

An algebraic loop gets a range of microsteps, of which it uses as many as it needs. One of its
members runs the `solver`, and tries values on all of them over wires of the loop's own (`loop`).

The consistent start is the same thing once more: on wires of its own, by the dependencies that hold
in initialization mode, and at the microsteps before 1 (`kernel.start_phase`).

The folder may import what `adapters` may, and knows nothing of FMI.
"""
