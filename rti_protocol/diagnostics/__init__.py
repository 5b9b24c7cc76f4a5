"""The rtig's account of who waits for whom, and its wording."""
