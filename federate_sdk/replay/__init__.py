"""Running one federate alone, from its recording."""
