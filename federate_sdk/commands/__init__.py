"""The subcommands of `federate`, one in each module, under the name that `cli` lists.

A module here holds only the command line: the options, their help, what is printed and the exit
status. It may import any layer of the SDK, and imports the costly ones inside the command, so that
help and completion stay quick. Nothing but `cli` imports this folder.
"""
