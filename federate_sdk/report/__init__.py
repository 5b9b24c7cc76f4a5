"""What people read after a run: its report, its trace, and the comparison of two runs.

The pages are single HTML files that load nothing. This folder may import the results and all that
is below them, but not the launcher, the checks, the export or the replay.
"""

from federate_sdk.report.writing import write, write_unfinished

__all__ = ["write", "write_unfinished"]
