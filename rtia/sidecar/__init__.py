"""The sidecar: the relay, and its process."""
