"""Runs an instance of an FMU in a process of its own.

    proxy, in the run's process --- a channel for each instance --- child, which loads the FMU
      |                                                                ^
    starter_link --- one socket --- starter ------------- forks -------+

The starter is a fresh interpreter that has imported FMPy and nothing of the user's, so a child is
clean and costs only a fork. It exists while any child does. It is their parent: it reports how each
has ended, and kills them all when the run's process is gone.
"""
