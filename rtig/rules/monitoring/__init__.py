"""A federation's status and statistics as plain values, and the clients that follow them.

It reads a `Federation` and its groups, and changes nothing that a federate could notice. Of the
rules, only the gateway imports it.
"""
