"""Time regulators: they decide how far a kernel may fire, and ask the RTI when they must.

`base` has the interface and the regulator of a kernel that is alone. `hla` regulates a federate
with a model of its own, `cut` a piece of a cut model, and `devs` a DEVS federate. They import
`bindings` and what is below it.
"""
