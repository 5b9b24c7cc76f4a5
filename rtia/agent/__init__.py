"""One federate's state, with no I/O."""
