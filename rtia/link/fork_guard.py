"""Keeps a forked child from holding its parent's link open, which would hide the parent's end."""

import os

descriptors: set[int] = set()
"""Of the sockets that belong to this process alone."""


def _release_in_child() -> None:
    # Replaced, not closed: the child's copies of the socket objects still own these numbers.
    if descriptors:
        devnull = os.open(os.devnull, os.O_RDWR)
        while descriptors:
            os.dup2(devnull, descriptors.pop(), inheritable=False)
        os.close(devnull)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
