"""Time regulators."""
