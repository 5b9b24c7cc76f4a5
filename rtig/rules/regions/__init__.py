"""Data distribution management: the services for regions, and the matching of their extents.

Of the service groups, this folder imports `declarations`, `objects` and `time`.
"""
