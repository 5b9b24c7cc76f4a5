"""Running federation files: reading them, and starting, regulating and watching their federates."""
