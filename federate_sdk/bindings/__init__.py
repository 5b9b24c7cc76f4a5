"""How a kernel's events become HLA messages, and the reverse. Each kind of federate has its own.

`hla` binds publishers and subscribers, `cut` the wires of a cut, and `devs` the couplings of DEVS
federates; `one_kernel` joins publishers to subscribers with no RTI. When time advances is the
business of `regulators`. It imports the federation file, the ambassador, and the modelling folders.
"""
