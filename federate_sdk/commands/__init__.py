"""The subcommands of `federate`."""
