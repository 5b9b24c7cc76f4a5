"""How a forked process appears to the user."""

import sys

import psutil
import pytest

from tests.support.commands import descendants, read_until, started

PARENT = """
import sys, time
from rtia.sidecar.forking import fork_detached
if not fork_detached(sys.argv[1], 0, 1, 2):
    print("forked", flush=True)
time.sleep(60)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks them")
@pytest.mark.parametrize(
    ("name", "shown"), [("aircraft", "aircraft"), ("flight_control_computer", "flight_control_")]
)
def test_a_child_has_its_own_name_and_its_parents_command_line(name, shown):
    with started(sys.executable, "-c", PARENT, name) as parent:
        read_until(parent, "forked")
        (child,) = descendants(parent)
        assert child.name() == shown
        assert child.cmdline() == psutil.Process(parent.pid).cmdline()
