"""Closes a federate's link in any child that its model forks.

A child that kept the socket open would hide the federate's death from the rtig.
"""

import os

descriptors: set[int] = set()
"""The file descriptors of the sockets that no child may keep."""


def _release_in_child() -> None:
    # Replaced, not closed: the child's copies of the socket objects still own these numbers.
    if descriptors:
        devnull = os.open(os.devnull, os.O_RDWR)
        while descriptors:
            os.dup2(devnull, descriptors.pop(), inheritable=False)
        os.close(devnull)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)
