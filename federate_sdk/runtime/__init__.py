"""What runs in one federate."""
