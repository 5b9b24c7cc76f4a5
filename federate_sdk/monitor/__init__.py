"""What a user is told while a run is under way: its progress, its log, and why it stands still.

The monitor only watches, and changes no result. It may import the federation file's plain data and
all that is below that, but neither the results nor the runtime.
"""
