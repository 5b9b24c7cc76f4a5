"""Keeps a forked child from holding its parent's link open, which would hide the parent's end."""

import os

descriptors: set[int] = set()
"""Of the sockets that belong to this process alone."""


def _let_go() -> None:
    # Replaced, not closed: the child's copies of the socket objects still own these numbers.
    if descriptors:
        nothing = os.open(os.devnull, os.O_RDWR)
        while descriptors:
            os.dup2(nothing, descriptors.pop(), inheritable=False)
        os.close(nothing)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
