"""How a process has ended, in words."""

import signal


def describe_exit(status: int) -> str:
    """As a predicate. A negative `status` is the number of a signal."""
    if status >= 0:
        return f"exited with status {status}"
    known = {int(number): number.name for number in signal.Signals}
    return f"was killed by {known.get(-status, f'signal {-status}')}"
