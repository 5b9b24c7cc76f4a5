"""Logical time: its types, and one federate's time state."""
