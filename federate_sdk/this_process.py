"""What this process has run, which decides whether an FMU may run in it too."""

is_ours = False
"""Whether it is a command or a worker of Tickgate's, and not a user's program."""
has_foreign_code = False
"""Whether it has imported a user's model, or loaded an FMU. Neither can be undone for sure."""
has_unisolated_fmu = False
"""Whether it has loaded an FMU that has `isolate = false`."""
isolates_every_fmu = False
"""Set in those runs of `federate verify` that overrule `isolate = false`."""
