"""What federates send."""
