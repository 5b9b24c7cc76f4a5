"""What the rules keep of federates, instances and messages."""
