"""Declaration management."""
