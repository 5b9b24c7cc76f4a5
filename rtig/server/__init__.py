"""The TCP server around the rules."""
