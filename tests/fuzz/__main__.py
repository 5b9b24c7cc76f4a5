"""`python -m tests.fuzz decoder|handlers [libFuzzer's flags]`, which `make fuzz` runs."""

import sys

import atheris

with atheris.instrument_imports(include=["rti_protocol", "rtig"]):
    from tests.fuzz import targets

atheris.Setup([sys.argv[0], *sys.argv[2:]], getattr(targets, sys.argv[1]))
atheris.Fuzz()
