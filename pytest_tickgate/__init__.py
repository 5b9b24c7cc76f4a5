"""Tickgate's pytest plugin: an rtig, joined federates and runs, for the tests of a simulation.

`plugin` has the fixtures and hooks. pytest imports it into every test suite of the environment, so
this is a package of its own, and neither it nor this file imports anything else of Tickgate until a
test asks for a fixture. The other modules may import the SDK and the rtig.
"""
