"""One hash seed for all our processes, so that a loop over a set of names has one order."""

import os
import sys

_VARIABLE = "PYTHONHASHSEED"


def seed_variable() -> dict[str, str]:
    """What a new process needs in its environment: the user's number, or else 0."""
    given = os.environ.get(_VARIABLE, "")
    return {_VARIABLE: given if given.isdecimal() else "0"}


def is_seeded() -> bool:
    """Whether this interpreter hashes as the processes that it starts will."""
    seed = seed_variable()[_VARIABLE]
    if not int(seed):
        return not sys.flags.hash_randomization
    return not sys.flags.ignore_environment
