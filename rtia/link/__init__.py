"""A federate's link: to the rtig, or to a sidecar."""
