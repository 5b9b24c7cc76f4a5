"""Object management."""
