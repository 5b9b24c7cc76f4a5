"""What the rtig, the rtia and the SDK share. Internal: programs import `federate_sdk`."""

__version__ = "0.1.0"
