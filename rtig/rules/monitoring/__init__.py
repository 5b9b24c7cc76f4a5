"""Status and statistics."""
