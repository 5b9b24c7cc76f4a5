"""Runs co-simulation FMUs of FMI 2.0 and 3.0, through FMPy.

`package`, `variables` and `experiment` read an FMU while the model is built, and run none of its
code. `instance` loads it when the run starts, and `actor` steps it in the kernel's time. The folder
may import what `adapters` may.
"""
