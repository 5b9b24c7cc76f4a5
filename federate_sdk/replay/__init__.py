"""`federate replay`: running one federate of a federation file alone, from its recording.

`federate_sdk.taps` replays a connection. This folder finds the recording, runs the federate's model
or program on such a connection, and compares the outcome and the recorders' files with the recorded
run's. It imports the runtime and the layers below it, and nothing of the launcher.
"""
